"""Reads and writes at indices known to be in range, in the forms that XLA compiles tightest."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Protocol, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jteamfp.numerics.types import AnyArray, Integer

Whole = TypeVar("Whole", int, np.ndarray, Array)

_SHORT_AXIS = 8  # up to this length, a reduction under vmap is quicker written out
_SIGN_BIT = 31  # of a float32 number


class Ufunc(Protocol):
    """An operation on two arrays that can also reduce an axis, such as `jnp.add`."""

    def __call__(self, x: ArrayLike, y: ArrayLike, /) -> Array: ...

    def reduce(self, a: ArrayLike, /, *, axis: int) -> Array: ...


def ceil_divide(count: Whole, size: int) -> Whole:
    """Return how many groups of `size` it takes to hold `count` things."""
    return -(-count // size)


def round_up(count: Whole, multiple: int) -> Whole:
    """Return the smallest multiple of `multiple` that is at least `count`."""
    return ceil_divide(count, multiple) * multiple


def spans(sizes: Sequence[int]) -> list[slice]:
    """Return where each of several vectors lies when they are laid end to end."""
    ends = itertools.accumulate(int(size) for size in sizes)
    return [slice(end - size, end) for end, size in zip(ends, sizes)]


def strides(counts: Sequence[int]) -> list[int]:
    """Return what one step in each agent's action adds to the number of the joint action.

    `counts` holds each agent's number of actions. The first agent varies slowest.
    """
    return [math.prod(counts[agent + 1 :]) for agent in range(len(counts))]


def _unsigned(index: Integer) -> Array:
    """Return an index as unsigned. XLA clamps every index, and such a one on one side only."""
    return lax.convert_element_type(index, jnp.uint32)


def at(array: AnyArray, index: Integer, axis: int = 0) -> Array:
    """Return `array[index]`: for one index along `axis`, or for several along the first axis."""
    if jnp.ndim(index) > 0:
        entries = jnp.asarray(array).at[index]
        return entries.get(mode="promise_in_bounds", wrap_negative_indices=False)
    return lax.dynamic_index_in_dim(
        array, _unsigned(index), axis % array.ndim, keepdims=False, allow_negative_indices=False
    )


def window(array: AnyArray, start: Integer, size: int) -> Array:
    """Return `array[start : start + size]`."""
    return lax.dynamic_slice_in_dim(array, _unsigned(start), size, allow_negative_indices=False)


def one_hot(index: Integer, size: int) -> Array:
    """Return `size` float32 zeros, with a 1 at `index` if that is in range.

    It reads a window of a constant, because comparisons would compile to branches. A window that
    is out of range is clamped to the zeros at the constant's end.
    """
    spike = np.zeros(2 * size, np.float32)
    spike[size - 1] = 1
    return window(jnp.asarray(spike), size - 1 - index, size)


def put(array: AnyArray, index: Integer, value: ArrayLike) -> Array:
    """Return `array` with `value` at one index of its first axis.

    `array.at[index].set(value)` would be a scatter, which keeps a CPU's loop from being fused.
    """
    entry = jnp.asarray(value, array.dtype)
    return lax.dynamic_update_index_in_dim(
        array, entry, _unsigned(index), 0, allow_negative_indices=False
    )


def add(array: AnyArray, index: Integer, value: ArrayLike) -> Array:
    """Return `array` with `value` added at one index of its first axis."""
    return put(array, index, at(array, index) + value)


def paste(array: AnyArray, corner: Sequence[Integer], block: AnyArray) -> Array:
    """Return `array` with `block` written into it. `corner` is where the block's start goes."""
    starts = [_unsigned(index) for index in corner]
    return lax.dynamic_update_slice(array, block, starts, allow_negative_indices=False)


def exceeds(a: Array, b: Array) -> Array:
    """Return int32 masks with all bits set where `a > b`, and with none set elsewhere.

    The two numbers must not both be infinite. The mask is the sign bit of `b - a`, spread over the
    word. A comparison would compile to a branch, which a CPU mispredicts at every random choice.
    """
    difference = (b - a).astype(jnp.float32)
    return lax.bitcast_convert_type(difference, jnp.int32) >> _SIGN_BIT


def fold(operation: Ufunc, array: Array) -> Array:
    """Return `array` with its last axis reduced by one of `jax.numpy`'s ufuncs."""
    length = array.shape[-1]
    if length > _SHORT_AXIS:
        return operation.reduce(array, axis=-1)
    slices = [array[..., position] for position in range(length)]
    return functools.reduce(operation, slices)
