"""Team-FP, on games small enough to follow by hand."""

import collections

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper


def test_three_steps_by_hand():
    """Two lone agents, so cold that they best respond. The first wins the table from the second.

    Step 0: beliefs are (.5, .5). Rows pay (1, .5), so row 0. Columns cost (1.5, 0), so column 1.
    Step 1: rows pay (-1, 1) against column 1, so row 1. Columns cost (3, -1), so column 1.
    Step 2: row 1 again. Columns cost (1.5, 0) against rows (.5, .5), so column 1.
    """
    game = examples.duel(np.array([[3.0, -1], [0, 1]]))
    record = jt.Record(steps=[1, 2, 3], beliefs=True, payoffs=True)
    run = jt.rollout(jax.random.key(0), game, jt.TeamFP(tau=1e-3), steps=3, record=record)
    np.testing.assert_allclose(run.beliefs[0], [[1, 0], [1 / 2, 1 / 2], [1 / 3, 2 / 3]], atol=1e-6)
    np.testing.assert_allclose(run.beliefs[1], [[0, 1]] * 3, atol=1e-6)
    np.testing.assert_allclose(run.team_tng, [[2, 0], [1, 0], [2 / 3, 0]], atol=1e-6)
    np.testing.assert_allclose(run.payoffs, [[-1, 1], [0, 0], [1 / 3, -1 / 3]], atol=1e-6)


def test_three_steps_by_hand_with_teammates():
    """A pair is paid 0, 1, 2 and 4 at 00, 01, 10 and 11, and starts at 00.

    Whoever revises turns to 1, so step 0 gives 01 or 10. Each later step reaches 11 if the other
    agent is drawn, which is half of the time.
    """
    game = jt.TeamGame.from_potentials([[2, 2]], {(0,): [0, 1, 2, 4]})
    trials = 4000
    ds = jt.simulate(game, jt.TeamFP(tau=1e-3), steps=3, trials=trials, start=jt.Start(actions=[0]))

    plays = (3 * ds["strategy"].values[:, 0]).round().astype(int)
    seen = collections.Counter(tuple(row) for row in plays.tolist())
    eighths = {outcome: 8 * count / trials for outcome, count in seen.items()}
    expected = {
        (0, 3, 0, 0): 1,
        (0, 0, 3, 0): 1,
        (0, 2, 0, 1): 1,
        (0, 0, 2, 1): 1,
        (0, 1, 0, 2): 2,
        (0, 0, 1, 2): 2,
    }
    assert eighths == pytest.approx(expected, abs=0.25)


@jax.tree_util.register_static
class Delegate:
    """A user's rule that leaves each step to a built-in one."""

    def init(self, view):
        return jt.TeamFP().init(view)

    def step(self, key, state, view):
        return jt.TeamFP(tau=0.5).step(key, state, view)


def test_the_public_step_draws_from_the_rules_law():
    game = jt.catalog.potential_game(agents=2)
    run = jt.rollout(jax.random.key(0), game, Delegate(), steps=200_000)
    law = paper.br(game.potentials[0,], 0.5)
    assert np.abs(run.strategies[0] - law).sum() < 0.02
