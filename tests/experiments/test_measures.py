"""The measures behind the claims."""

import pytest

import jteamfp as jt
from experiments import measures
from tests import examples


def test_settling_is_the_last_step_far_from_the_limit():
    game = examples.small()
    rule = jt.TeamFP()
    ds = jt.simulate(game, rule, steps=1000, trials=2)
    ds["team_tng"][:] = jt.predicted_limit(game, rule).team_tng
    ds["team_tng"].loc[{"trial": 0, "step": [1, 100]}] += 1
    ds["team_tng"].loc[{"trial": 1, "step": 1000}] += 1
    # The trials settle after 10^2 and 10^3 steps.
    assert measures.settling(ds) == pytest.approx((2 + 3) / 2)
