"""The sum of a short vector, in the form that a CPU's loop does in vector registers."""

import functools

import jax.numpy as jnp
from jax import Array

_LANES = 8  # float32 numbers in a register
_MOST_WRITTEN_OUT = 512  # numbers in a sum that is written out register by register


def total(vector: Array) -> Array:
    """Return `vector.sum()`. XLA would add the numbers one by one, several times slower."""
    if not 2 * _LANES <= len(vector) <= _MOST_WRITTEN_OUT:
        return vector.sum()
    in_registers = len(vector) // _LANES * _LANES
    registers = [vector[first : first + _LANES] for first in range(0, in_registers, _LANES)]
    by_lane = functools.reduce(jnp.add, registers)
    if in_registers == len(vector):
        return by_lane.sum()
    return by_lane.sum() + vector[in_registers:].sum()
