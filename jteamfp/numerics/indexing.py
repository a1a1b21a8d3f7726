"""Reads and writes at indices known to be in range, in the forms that XLA compiles tightest."""

import functools
import math
from collections.abc import Sequence
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.numerics.types import Index, Numbers

Whole = TypeVar("Whole", int, np.ndarray, Array)


def ceil_divide(count: Whole, size: int) -> Whole:
    """Return how many groups of `size` it takes to hold `count` things."""
    return -(-count // size)


def round_up(count: Whole, multiple: int) -> Whole:
    """Return the smallest multiple of `multiple` that is at least `count`."""
    return ceil_divide(count, multiple) * multiple


def spans(sizes: Sequence[int]) -> list[slice]:
    """Where each of several vectors lies when they are laid end to end."""
    ends = np.cumsum(sizes).tolist()
    return [slice(end - size, end) for end, size in zip(ends, sizes)]


def strides(counts: Sequence[int]) -> list[int]:
    """What one step in each agent's action adds to the joint action. The first agent varies slowest."""
    return [math.prod(counts[i + 1 :]) for i in range(len(counts))]


def _unsigned(index: Index) -> Array:
    """XLA clamps every index, and an unsigned one needs clamping on one side only."""
    return lax.convert_element_type(index, jnp.uint32)


def at(array: Numbers, index: Index, axis: int = 0) -> Array:
    """`array[index]` along `axis`, for one index, or for an array of them along the first axis."""
    if jnp.ndim(index):
        return (
            jnp.asarray(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
        )
    return lax.dynamic_index_in_dim(
        array, _unsigned(index), axis % array.ndim, keepdims=False, allow_negative_indices=False
    )


def window(array: Array, start: Index, size: int) -> Array:
    """`array[start : start + size]`."""
    return lax.dynamic_slice_in_dim(array, _unsigned(start), size, allow_negative_indices=False)


def one_hot(index: Index, size: int) -> Array:
    """Float32 zeros, with a 1 at `index` if that is in range. It is a read, as comparisons would be branches."""
    spike = (np.arange(2 * size) == size - 1).astype(np.float32)
    return window(
        jnp.asarray(spike), size - 1 - index, size
    )  # out of range, it is clamped to the zeros at the end


def put(array: Array, index: Index, value: Numbers) -> Array:
    """`array` with `value` at one index of its first axis. This is no scatter, so a CPU loop stays whole."""
    return lax.dynamic_update_index_in_dim(
        array, jnp.asarray(value, array.dtype), _unsigned(index), 0, allow_negative_indices=False
    )


def paste(array: Array, corner: tuple[Index, ...], block: Array) -> Array:
    """`array` with `block` written from `corner` on."""
    return lax.dynamic_update_slice(
        array, block, [_unsigned(i) for i in corner], allow_negative_indices=False
    )


def exceeds(a: Array, b: Array) -> Array:
    """All bits set where a > b, and none elsewhere, for float32 numbers that aren't both infinite.

    A comparison would compile to a branch, which a CPU mispredicts at every random choice.
    """
    return lax.bitcast_convert_type((b - a).astype(jnp.float32), jnp.int32) >> 31


def add(array: Array, index: Index, value: Numbers) -> Array:
    """`array` with `value` added at one index of its first axis."""
    return put(array, index, at(array, index) + value)


def fold(operation: Numbers, array: Array) -> Array:
    """Reduce the last axis by one of `jax.numpy`'s ufuncs. A short one is quicker written out, under vmap."""
    if array.shape[-1] > 8:
        return operation.reduce(array, axis=-1)
    return functools.reduce(operation, [array[..., i] for i in range(array.shape[-1])])
