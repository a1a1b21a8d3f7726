"""Random draws, against JAX's generator and the laws that they should have."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from numpy.testing import assert_array_equal
from scipy import stats

from jteamfp.numerics import random_stream
from jteamfp.numerics.random_stream import RandomStream

KEY = np.array([7, 11], np.uint32)
RARE = 1e-6  # the chance that a test of a law fails on right draws


@pytest.fixture(scope="module")
def words():
    return RandomStream(jnp.asarray(KEY), jnp.arange(20_000)).words(3)


@pytest.mark.parametrize("as_array", [np.asarray, jnp.asarray])
def test_threefry_is_jaxs_own(as_array):
    counters = np.arange(8, dtype=np.uint32)
    hashed = random_stream.threefry(as_array(KEY), as_array(counters[:4]), as_array(counters[4:]))
    assert_array_equal(np.concatenate(hashed), threefry_2x32(KEY, counters))


def test_a_draw_depends_on_its_step_and_lane_alone(words):
    later = RandomStream(jnp.asarray(KEY), jnp.arange(100, 104)).words(2, first=1)
    assert_array_equal(later, words[1:, 100:104])


def test_draws_have_their_laws(words):
    assert stats.kstest(random_stream.uniform(words[0]), "uniform").pvalue > RARE
    assert stats.kstest(random_stream.gumbel(words[0]), "gumbel_r").pvalue > RARE
    assert stats.chisquare(np.bincount(random_stream.below(words[0], 5), minlength=5)).pvalue > RARE


def test_spacings_are_the_gaps_between_sorted_words(words):
    cuts = np.sort(np.asarray(words, float), axis=0)
    gaps = np.diff(cuts, axis=0, prepend=0, append=2.0**32 - 1)
    np.testing.assert_allclose(random_stream.spacings(words), gaps + 0.5, rtol=2e-7)


@pytest.mark.parametrize("outcomes", [6, 300])
def test_pick_inverts_the_sums_and_skips_impossible_outcomes(outcomes):
    probabilities = np.random.default_rng(0).dirichlet(np.ones(outcomes)).astype(np.float32)
    probabilities[[0, 2, -1]] = 0
    sums = jax.jit(random_stream.cumulative)(probabilities)
    np.testing.assert_allclose(sums, probabilities.cumsum() / probabilities.sum(), atol=1e-6)
    draws = np.linspace(0, 1 - 2.0**-24, 500, dtype=np.float32)
    picked = jax.jit(jax.vmap(random_stream.pick, (None, 0)))(sums, draws)
    assert_array_equal(picked, np.searchsorted(sums, draws, side="right"))
    assert probabilities[picked].min() > 0


def test_anything_but_one_key_is_refused():
    with pytest.raises(ValueError, match="must be a PRNG key"):
        random_stream.key_words(3)
    with pytest.raises(ValueError, match="give one PRNG key"):
        random_stream.key_words(jax.random.split(jax.random.key(0)))
