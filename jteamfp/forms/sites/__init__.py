"""Games between crowds that spread over sites, whose payoffs add up site by site."""
