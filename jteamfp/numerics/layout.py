"""Laying large tables out in the host's memory, so that XLA reads them quickly and where they are."""

import math

import numpy as np

from jteamfp.numerics.types import Numbers

_ALIGNMENT = (
    64  # bytes; an argument that starts elsewhere is copied at every call of a CPU's program
)
_STRIP = 16  # columns


def contiguous(table: Numbers) -> Numbers:
    """A NumPy matrix in C order, copied in strips that stay in the cache. A traced one is left as it is."""
    if not isinstance(table, np.ndarray) or table.flags.c_contiguous:
        return table
    strips = [table[:, column : column + _STRIP] for column in range(0, table.shape[1], _STRIP)]
    return np.concatenate(strips, 1, out=np.empty(table.shape, table.dtype))


def aligned_stack(*arrays: np.ndarray) -> np.ndarray:
    """`np.stack(arrays)`, in memory that a CPU's program reads without copying it."""
    shape, dtype = (len(arrays), *arrays[0].shape), arrays[0].dtype
    room = np.empty(math.prod(shape) * dtype.itemsize + _ALIGNMENT, np.uint8)
    return np.stack(arrays, out=np.ndarray(shape, dtype, room, -room.ctypes.data % _ALIGNMENT))
