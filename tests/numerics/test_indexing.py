"""Reads and writes at indices, against NumPy's."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jteamfp.numerics import indexing

TABLE = np.arange(12, dtype=np.float32).reshape(4, 3)


@pytest.mark.parametrize(("count", "groups"), [(0, 0), (1, 1), (16, 1), (17, 2)])
def test_rounding_up(count, groups):
    assert indexing.ceil_divide(count, 16) == groups
    assert indexing.round_up(count, 16) == 16 * groups


def test_spans_lie_end_to_end():
    assert indexing.spans([2, 0, 3]) == [slice(0, 2), slice(2, 2), slice(2, 5)]


def test_strides_number_joint_actions_in_c_order():
    counts = (2, 3, 4)
    actions = (1, 2, 3)
    assert np.dot(indexing.strides(counts), actions) == np.ravel_multi_index(actions, counts)


def test_reads():
    assert_array_equal(indexing.at(TABLE, 2), TABLE[2])
    assert_array_equal(indexing.at(TABLE, 1, axis=-1), TABLE[:, 1])
    assert_array_equal(indexing.at(TABLE, np.array([3, 0])), TABLE[[3, 0]])
    assert_array_equal(indexing.window(TABLE, 1, 2), TABLE[1:3])


def test_writes():
    row = np.array([-1, -2, -3], np.float32)
    expected = TABLE.copy()
    expected[2] = row
    assert_array_equal(indexing.put(TABLE, 2, row), expected)
    assert_array_equal(indexing.paste(TABLE, (2, 0), row[None]), expected)
    expected[2] += TABLE[2]
    assert_array_equal(indexing.add(TABLE, 2, row), expected)


@pytest.mark.parametrize("index", [-1, 0, 3, 4, 100])
def test_one_hot_is_all_zeros_out_of_range(index):
    assert_array_equal(indexing.one_hot(jnp.int32(index), 4), np.arange(4) == index)


def test_exceeds_sets_every_bit_or_none():
    a = jnp.array([2.0, 1.0, 1.0, -np.inf, 0.0])
    b = jnp.array([1.0, 2.0, 1.0, 0.0, -np.inf])
    assert_array_equal(indexing.exceeds(a, b), [-1, 0, 0, 0, -1])


@pytest.mark.parametrize("length", [2, 12])
def test_fold_reduces_short_and_long_axes(length):
    array = TABLE.reshape(-1, length)
    assert_array_equal(indexing.fold(jnp.add, jnp.asarray(array)), array.sum(-1))
