"""`jteamfp solve` on networks that are too large for dense tables."""


def test_the_command_prints_a_large_networks_marginals(command):
    poker = command("solve team-kuhn").out
    assert "pair: value 0.0378788" in poker
    assert "seat 1 with card 4: " in poker
    assert "and 5 more agents" in command("solve ring --param agents=25").out
