"""Revision chains and relaxation times, against the transcription's eigendecomposition."""

import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support.verdicts import ALL_ONES, TRAP, time_of


@pytest.mark.parametrize(
    ("learner", "rule", "numbers"),
    [
        (jt.TeamFP(tau=0.2), paper.team_fp, {}),
        (jt.TeamFP(tau=0.2, groups=[[0, 2], [1]]), paper.team_fp, {"groups": [[0, 2], [1]]}),
        (jt.IndependentTeamFP(tau=0.2, delta=0.9), paper.independent, {"delta": 0.9}),
    ],
)
def test_chains_and_times_match_an_eigendecomposition(learner, rule, numbers):
    for seed in range(4):
        game = jt.catalog.random_zero_sum(actions=[[2, 3, 2]] * 2, seed=seed)
        play = examples.random_strategies(game, seed)
        payoffs = game.potentials[0, 1] @ play[1]
        matrix = paper.chain(rule, payoffs, [2, 3, 2], tau=0.2, **numbers)
        chain = jt.revision_chain(game, learner, play)[0]
        np.testing.assert_allclose(chain.transition, matrix, atol=1e-12)
        np.testing.assert_allclose(chain.stationary, paper.stationary_law(matrix), atol=1e-10)
        time = jt.relaxation_time(game, learner, play)[0]
        assert time == pytest.approx(time_of(matrix), rel=0.02)


def test_a_billion_steps_come_out_right_and_far_more_are_flagged():
    payoffs = TRAP.potentials[0, 1][:, 7]
    exact = time_of(paper.chain(paper.team_fp, payoffs, [2, 2, 2], tau=0.095))
    assert exact > 1e9
    times = jt.relaxation_time(TRAP, jt.TeamFP(tau=0.095), ALL_ONES)
    np.testing.assert_allclose(times, exact, rtol=0.02)
    with pytest.warns(RuntimeWarning, match="more than float64 can resolve"):
        assert np.isinf(jt.relaxation_time(TRAP, jt.TeamFP(tau=0.02), ALL_ONES)).all()
