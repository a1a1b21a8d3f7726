"""Games whose features are users' functions, so that no team's joint actions need be listed."""
