"""Running averages that hold more bits than one float32 number."""

from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np

from jteamfp.numerics.average import Average, shares, two_sum


def test_two_sum_loses_nothing():
    rng = np.random.default_rng(0)
    scales = 10.0 ** rng.integers(-9, 9, size=(2, 100))
    a, b = (rng.normal(size=(2, 100)) * scales).astype(np.float32)
    total, lost = jax.jit(two_sum)(a, b)
    np.testing.assert_array_equal(total, a + b)
    for numbers in zip(a.tolist(), b.tolist(), total.tolist(), lost.tolist()):
        first, second, rounded, rest = map(Fraction, numbers)
        assert first + second == rounded + rest


def test_shares_are_correctly_rounded_quotients():
    parts = np.arange(1, 50, dtype=np.float32)
    total = np.float32(49)
    np.testing.assert_array_equal(jax.jit(shares)(parts, total), parts / total)


def test_an_average_takes_steps_that_float32_would_lose():
    step = np.float32(2.0**-27)
    assert np.float32(1) + step == 1

    def update(_, average):
        return Average(average.base, average.toward(jnp.float32(2), step)).settled()

    average = jax.lax.fori_loop(0, 1024, update, Average.of(1.0))
    expected = 2 - (1 - 2.0**-27) ** 1024
    assert abs(float(average.base) + float(average.delta) - expected) < 1e-11
    assert average.value == np.float32(expected)
