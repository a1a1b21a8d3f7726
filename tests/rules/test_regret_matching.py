"""Regret matching meets its known bound."""

import numpy as np

import jteamfp as jt


def test_it_closes_the_gap_of_two_lone_agents_as_its_bound_says():
    steps = 100_000
    ds = jt.simulate(jt.catalog.oneill(), jt.RegretMatching(), steps=steps, trials=8)

    # The gap is the sum of the two agents' mean regrets.
    payoff_range = 2
    actions = 4
    most_regret = payoff_range * np.sqrt(actions / steps)
    assert ds["tng"][:, -1].mean() < 2 * most_regret
