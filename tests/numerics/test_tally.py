"""Beliefs as weighted counts, against the update that they stand for."""

import jax
import jax.numpy as jnp
import numpy as np

from jteamfp.numerics import tally
from jteamfp.numerics.tally import Tally

FIRST_BELIEF = np.array([0.5, 0.25, 0.25], np.float32)
PLAYED = np.eye(3, dtype=np.float32)[[0, 2, 2, 1, 2]]
NO_PLAY = np.zeros(3, np.float32)


def test_weighted_counts_follow_the_step_size():
    alpha = 0.3

    @jax.jit
    def count(counts, played, step):
        weight = counts.total * tally.odds(alpha, step)
        return counts.plus(weight * played, weight, exact=False)

    counts = Tally.begin(FIRST_BELIEF, exact=False)
    expected = FIRST_BELIEF.astype(float)
    for step, played in enumerate(PLAYED):
        counts = count(counts, played, step)
        expected += alpha * (played - expected)
    np.testing.assert_allclose(counts.beliefs(NO_PLAY, 0, exact=False), expected, rtol=1e-6)


def test_exact_counts_forget_the_first_belief_once_there_is_play():
    counts = Tally.begin(FIRST_BELIEF, exact=True)
    np.testing.assert_array_equal(counts.beliefs(NO_PLAY, 0, exact=True), FIRST_BELIEF)
    np.testing.assert_array_equal(counts.beliefs(PLAYED[0], 1, exact=True), PLAYED[0])


def test_exact_counts_go_beyond_float32():
    counts = Tally.begin(FIRST_BELIEF, exact=True)
    for weight in (2.0**30, 1.0, 1.0, 1.0):
        counts = counts.plus(weight * PLAYED[0], jnp.float32(weight), exact=True)
    assert float(counts.high[0]) + float(counts.low[0]) == 2**30 + 3


def test_the_odds_of_a_full_step_are_finite():
    assert np.isfinite(tally.odds(jnp.ones(2), jnp.arange(2))).all()
