"""`TeamGame`: a table, dense or factored, for each pair of teams."""
