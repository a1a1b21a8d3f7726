"""What all rules share: how they see a game, how they are run, and what theory says of them.

The rules themselves are in `jteamfp.rules`.
"""
