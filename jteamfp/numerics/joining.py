"""Joining and multiplying arrays without a concatenation.

XLA's GPU compiler can crash, or give wrong numbers, when a concatenation lands in a Triton fusion
(JAX issues 39157, 39486 and 40588). So code that may run on a GPU uses these functions in place of
`jnp.concatenate`, `jnp.stack` and `@`.
"""

import functools
from collections.abc import Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jteamfp.numerics.indexing import spans
from jteamfp.numerics.types import AnyArray

_Tangent: TypeAlias = Array | SymbolicZero


def end_to_end(parts: Sequence[AnyArray], axis: int = 0) -> Array:
    """Return `jnp.concatenate(parts, axis)`, as a sum of parts that are padded with zeros."""
    places = spans([part.shape[axis] for part in parts])
    length = places[-1].stop
    padded = []
    for part, place in zip(parts, places):
        # For each axis: the zeros before the entries, after them, and between them.
        margins = [(0, 0, 0)] * part.ndim
        margins[axis] = (place.start, length - place.stop, 0)
        padded.append(lax.pad(part, np.zeros((), part.dtype), margins))
    return functools.reduce(jnp.add, padded)


def stacked(rows: Sequence[AnyArray]) -> Array:
    """Return `jnp.stack(rows)`, by way of `end_to_end`."""
    return end_to_end([row[None] for row in rows])


def largest(numbers: Sequence[Array]) -> Array:
    """Return the largest of a few numbers, without stacking them."""
    return functools.reduce(jnp.maximum, numbers)


@jax.jit
def times(matrix: Array, vector: Array) -> Array:
    """Return `matrix @ vector`.

    Off the CPU it is written as a sum, since XLA would concatenate the vectors that share a matrix.
    """
    return lax.platform_dependent(matrix, vector, cpu=_as_product, default=_as_sum)


def _as_product(matrix: Array, vector: Array) -> Array:
    return jnp.matmul(vector, matrix.T, precision="highest")


def _as_sum(matrix: Array, vector: Array) -> Array:
    return (matrix * vector[None, :]).sum(1)


def matmul(a: AnyArray, b: AnyArray) -> Array:
    """Return `a @ b`.

    A barrier keeps XLA from concatenating it with another product that shares an operand.
    """
    a, b = _behind_a_barrier(a, b)
    return jnp.matmul(a, b, precision="highest")


@jax.custom_jvp
def _behind_a_barrier(a: AnyArray, b: AnyArray) -> tuple[AnyArray, AnyArray]:
    return lax.optimization_barrier((a, b))


@functools.partial(_behind_a_barrier.defjvp, symbolic_zeros=True)  # type: ignore[arg-type]
def _behind_a_barrier_jvp(
    primals: tuple[Array, Array], tangents: tuple[_Tangent, _Tangent]
) -> tuple[tuple[AnyArray, AnyArray], tuple[_Tangent, ...]]:
    # Each tangent has its own barrier: JAX 0.12 can't transpose one that also holds a constant.
    guarded: list[_Tangent] = []
    for tangent in tangents:
        if isinstance(tangent, SymbolicZero):
            guarded.append(tangent)
        else:
            guarded.append(lax.optimization_barrier(tangent))
    return _behind_a_barrier(*primals), tuple(guarded)
