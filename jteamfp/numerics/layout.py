"""Laying large tables out in the host's memory, so that XLA reads them quickly and in place."""

import math
from typing import TypeVar

import numpy as np

from jteamfp.numerics.types import AnyArray

Table = TypeVar("Table", bound=AnyArray)

# In bytes. A CPU's program copies, at every call, an argument that starts at any other address.
_ALIGNMENT = 64
_STRIP = 16  # columns that are copied together: few enough to stay in the cache


def contiguous(table: Table) -> Table | np.ndarray:
    """Return a NumPy matrix in C order. One that already is, or a JAX array, comes back itself."""
    if not isinstance(table, np.ndarray) or table.flags.c_contiguous:
        return table
    columns = table.shape[1]
    strips = [table[:, first : first + _STRIP] for first in range(0, columns, _STRIP)]
    return np.concatenate(strips, axis=1, out=np.empty(table.shape, table.dtype))


def aligned_stack(*arrays: np.ndarray) -> np.ndarray:
    """Return `np.stack(arrays)`, in memory that a CPU's program reads without copying it."""
    shape = (len(arrays), *arrays[0].shape)
    dtype = arrays[0].dtype
    memory = np.empty(math.prod(shape) * dtype.itemsize + _ALIGNMENT, np.uint8)
    bytes_to_boundary = -memory.ctypes.data % _ALIGNMENT
    aligned = np.ndarray(shape, dtype, buffer=memory, offset=bytes_to_boundary)
    return np.stack(arrays, out=aligned)
