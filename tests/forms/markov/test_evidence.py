"""What a verdict measures in a Markov game."""

import numpy as np
import pytest
import scipy.sparse

import jteamfp as jt
from jteamfp.seam.registry import form_of
from tests.support.markov_games import game_of


def test_relaxation_is_measured_where_every_state_is_rare():
    """Two agents who earn nothing relax in two visits, and a state has one in 2,000 episodes."""
    rows = np.arange(8000)
    staying = scipy.sparse.csr_array((np.ones(8000), (rows, rows // 4)))
    game = game_of(np.zeros((2000, 4)), staying, horizon=1, actions=[[2, 2]])
    evidence = form_of(game).evidence([np.full((1, 1, 2000, 4), 0.25)])

    times, _ = evidence.relaxation((jt.TeamFP(),), 100)

    np.testing.assert_allclose(times, [[4000]])


def test_a_forbidden_action_changes_no_relaxation_time():
    """One agent of two allowed actions, which earn nothing, forgets its last in one visit."""
    rewards = np.array([[0.0, 0.0, 5.0]])
    game = game_of(rewards, np.ones((1, 3, 1)), horizon=1, allowed=[[True, True, False]])
    evidence = form_of(game).evidence([np.array([0.5, 0.5, 0]).reshape(1, 1, 1, 3)])

    times, is_bound = evidence.relaxation((jt.TeamFP(),), 100)

    np.testing.assert_allclose(times, [[1]])
    assert not is_bound.any()
    np.testing.assert_allclose(evidence.gaps(), [0], atol=1e-12)


@pytest.mark.slow
def test_a_lagging_model_based_run_is_told_to_lengthen_its_q_steps():
    game = jt.catalog.random_markov(agents=1, actions=4, horizon=3)
    rule = jt.TeamFP(tau=0.01)

    def reports(learner):
        return jt.diagnose(jt.simulate(game, learner, steps=200, trials=2), tolerance=1e-3)

    before = reports(jt.ModelBased(rule))
    assert (before["verdict"] == "moving").all()
    assert before["advice"].str.contains("q_step_size=jt.Decay(scale=4)", regex=False).all()

    after = reports(jt.ModelBased(rule, q_step_size=jt.Decay(scale=4)))
    assert (after["verdict"] == "moving").all()
    assert not after["advice"].str.contains("q_step_size").any()
