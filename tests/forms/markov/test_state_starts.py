"""The actions that teams are taken to have played before their first visit."""

import jax
import numpy as np
import pytest
import scipy.sparse

import jteamfp as jt
from jteamfp.engine.rollout import prepare
from jteamfp.forms.markov.layout import Layout
from jteamfp.forms.markov.state import first_state
from jteamfp.seam.loop import split_key
from tests.support.markov_games import game_of


@pytest.mark.parametrize("horizon", [1, None])
def test_a_random_start_is_uniform_over_the_allowed_actions(horizon):
    states = 3000
    rows = np.arange(4 * states)
    staying = scipy.sparse.csr_array((np.ones(len(rows)), (rows, rows // 4)))
    allowed = [np.tile([True, False, True, True], (states, 1))]
    game = game_of(np.zeros((states, 4)), staying, horizon=horizon, allowed=allowed)
    learner = jt.ModelBased(jt.TeamFP())
    trial, given, start, _ = prepare(jax.random.key(0), game, learner, 1, None, None)
    given = given._replace(keys=split_key(given.keys, teams=1))

    state = jax.jit(first_state, static_argnums=2)(given, start, Layout(trial.loop.teams))

    shares = np.bincount(state.live.last[:, 0]) / states
    assert shares[1] == 0
    np.testing.assert_allclose(shares[[0, 2, 3]], 1 / 3, atol=0.035)  # four standard deviations
