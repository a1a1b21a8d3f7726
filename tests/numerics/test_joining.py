"""Joining and multiplying arrays without a concatenation."""

import jax
import jax.numpy as jnp
import numpy as np
from numpy.testing import assert_array_equal

from jteamfp.numerics import joining

LEFT = np.arange(6, dtype=np.float32).reshape(2, 3)
RIGHT = np.arange(12, dtype=np.float32).reshape(3, 4)


def test_joins_match_numpys_and_hold_no_concatenation():
    def join(a, b):
        return joining.end_to_end([a.T, b], axis=1), joining.stacked([a, -a])

    side_by_side, stacked = jax.jit(join)(LEFT, RIGHT)
    assert_array_equal(side_by_side, np.concatenate([LEFT.T, RIGHT], axis=1))
    assert_array_equal(stacked, np.stack([LEFT, -LEFT]))
    assert "concatenate" not in jax.jit(join).lower(LEFT, RIGHT).as_text()


def test_products_match_numpys():
    assert_array_equal(joining.times(LEFT, RIGHT[:, 1]), LEFT @ RIGHT[:, 1])
    assert_array_equal(joining.matmul(LEFT, RIGHT), LEFT @ RIGHT)


def test_a_product_with_a_constant_has_its_gradient():
    def total(left):
        return joining.matmul(left, RIGHT).sum()

    assert_array_equal(jax.jit(jax.grad(total))(LEFT), np.ones((2, 4)) @ RIGHT.T)


def test_largest():
    assert joining.largest([jnp.float32(1), jnp.float32(3), jnp.float32(2)]) == 3
