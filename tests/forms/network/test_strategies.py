"""A network's strategies go by their labels."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.engine.options import as_start
from tests import examples


def test_a_results_local_beliefs_may_be_in_any_order():
    game = examples.ring()
    beliefs = jt.simulate(game, jt.TeamFP(), steps=200, trials=2)["local_belief"][0]
    shuffled = beliefs.isel(cell=np.random.default_rng(0).permutation(beliefs.size))
    np.testing.assert_array_equal(jt.team_nash_gap(game, shuffled), jt.team_nash_gap(game, beliefs))
    opening = as_start(game, jt.Start(beliefs=shuffled))
    np.testing.assert_array_equal(np.concatenate(opening.beliefs), beliefs)

    by_team = [shuffled[shuffled["cell_team"] == team] for team in range(3)]
    np.testing.assert_array_equal(jt.team_values(game, by_team), jt.team_values(game, beliefs))
    with pytest.raises(ValueError, match="is missing"):
        jt.team_nash_gap(game, shuffled[1:])
