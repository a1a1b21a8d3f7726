"""Several sets of payoffs are followed together."""

import numpy as np
from scipy import special

import jteamfp as jt
from jteamfp.learning import mixing
from jteamfp.seam.learners import long_runs
from tests import paper
from tests.support.markov_games import game_of, random_model


def test_each_row_is_followed_for_its_own_number_of_steps():
    random = np.random.default_rng(0)
    q = random.normal(size=(4, 4))
    play = random.dirichlet(np.ones(4), 4)
    steps = np.array([0, 1, 6, 13])
    game = game_of(*random_model(2, 4), actions=[[2, 2]])
    (chain,) = long_runs(game, [jt.TeamFP(tau=0.5)])

    exact = []
    for payoffs, start, count in zip(q, play, steps):
        one_step = paper.chain(paper.team_fp, payoffs, (2, 2), tau=0.5)
        reached = start @ np.linalg.matrix_power(one_step, count)
        exact.append(np.abs(reached - special.softmax(payoffs / 0.5)).sum())

    np.testing.assert_allclose(mixing.distances_left(chain, q, play, steps), exact, atol=1e-7)
