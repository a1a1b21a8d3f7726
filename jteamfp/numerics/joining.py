"""Joining and multiplying arrays without a concatenation.

XLA's GPU compiler can crash, or give wrong numbers, when a concatenation lands in a Triton fusion (JAX issues 39157,
39486 and 40588). So what may run there uses these in place of `jnp.concatenate`, `jnp.stack` and `@`.
"""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jteamfp.numerics.indexing import spans
from jteamfp.numerics.types import Tree


def end_to_end(parts: Sequence[Array], axis: int = 0) -> Array:
    """`jnp.concatenate(parts, axis)`, as a sum of padded parts."""
    places, padded = spans([part.shape[axis] for part in parts]), []
    for part, place in zip(parts, places):
        margins = [(0, 0, 0)] * part.ndim
        margins[axis] = place.start, places[-1].stop - place.stop, 0
        padded.append(lax.pad(part, np.zeros((), part.dtype), margins))
    return functools.reduce(jnp.add, padded)


def stacked(rows: Sequence[Array]) -> Array:
    """`jnp.stack(rows)`, by way of `end_to_end`."""
    return end_to_end([row[None] for row in rows])


@jax.jit
def times(matrix: Array, vector: Array) -> Array:
    """`matrix @ vector`, written out off the CPU, where XLA would concatenate the vectors that share a matrix."""
    return lax.platform_dependent(
        matrix,
        vector,
        cpu=lambda m, v: jnp.matmul(v, m.T, precision="highest"),
        default=lambda m, v: (m * v[None, :]).sum(1),
    )


@jax.custom_jvp
def _behind_a_barrier(a: Array, b: Array) -> tuple[Array, Array]:
    return lax.optimization_barrier((a, b))


@functools.partial(_behind_a_barrier.defjvp, symbolic_zeros=True)
def _(primals: Tree, tangents: Tree) -> tuple[Tree, Tree]:
    # Each tangent has its own barrier: JAX 0.12 can't transpose one that also holds a constant.
    apart = tuple(
        x if isinstance(x, SymbolicZero) else lax.optimization_barrier(x) for x in tangents
    )
    return _behind_a_barrier(*primals), apart


def matmul(a: Array, b: Array) -> Array:
    """`a @ b`, behind a barrier that keeps XLA from concatenating it with a product that shares an operand."""
    return jnp.matmul(*_behind_a_barrier(a, b), precision="highest")


def largest(numbers: Sequence[Array]) -> Array:
    """The largest of a few numbers, without stacking them."""
    return functools.reduce(jnp.maximum, numbers)
