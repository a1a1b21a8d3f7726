"""`MarkovGame`: a repeated game at each stage and state, with Q as its table."""
