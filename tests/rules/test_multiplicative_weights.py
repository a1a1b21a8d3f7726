"""Multiplicative weights, and what optimism does for them."""

import numpy as np
import pytest

import jteamfp as jt


def test_optimism_draws_the_last_iterate_in_where_plain_weights_spiral_out():
    """Among many pennies the sampling noise averages out, which leaves the known spirals."""
    agents = 8
    share_of_heads = np.indices((2,) * agents).mean(axis=0).ravel()
    lean = 2 * share_of_heads - 1  # of each joint action, from -1 to 1
    table = np.outer(lean, lean)
    game = jt.TeamGame.from_payoffs([[2] * agents] * 2, [table] * agents + [-table] * agents)

    ds = jt.simulate(
        game,
        jt.MultiplicativeWeights(rate=2),
        steps=2000,
        trials=4,
        grid={"optimism": [0, 1]},
        record=jt.Record(steps=range(1900, 2001), beliefs=True),
    )
    counts = (ds["belief"] * ds["step"]).sel(team=0)
    plain, optimistic = counts.diff("step").values @ lean**2
    assert optimistic.mean() < plain.mean() - 0.2


def test_optimism_is_not_negative():
    with pytest.raises(ValueError, match="optimism"):
        jt.MultiplicativeWeights(optimism=-1)
