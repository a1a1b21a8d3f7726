"""SciPy sparse arrays as input. SciPy is imported only if one arrives."""

from typing import Any

import numpy as np


def is_sparse(value: object) -> bool:
    """Return whether this is a SciPy sparse array or matrix, or a game's sparse transitions."""
    return hasattr(value, "tocsr")


def is_sparse_list(value: object) -> bool:
    """Return whether this is a list, or an array of objects, that holds a sparse array."""
    is_object_array = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    if not (isinstance(value, list | tuple) or is_object_array):
        return False
    return any(is_sparse(entry) for entry in value)  # type: ignore[attr-defined]


def check_sparse(array: Any, what: str, axis_names: tuple[str, str] = ("row", "column")) -> None:
    """Refuse a sparse array that isn't real, or whose stored indices lie outside its shape.

    SciPy doesn't check the indices of a compressed array that is built from its three parts, and
    its conversions then read or write past the end of a buffer. So this must come first.
    """
    layout = getattr(array, "format", None)
    if layout is None:
        return
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} holds numbers of type {array.dtype}; give real numbers")
    if layout == "coo":
        names = [*[axis_names[0]] * (array.ndim - 1), axis_names[1]]
        for indices, length, name in zip(array.coords, array.shape, names):
            _check_indices(indices, length, what, name)
    elif layout in ("csr", "csc", "bsr"):
        _check_compressed(array, what, axis_names)


def _check_compressed(array: Any, what: str, axis_names: tuple[str, str]) -> None:
    """Check `indptr`, which says where each row starts, and `indices`, which holds the columns.

    In the format "csc", rows and columns swap their roles. In "bsr", both count blocks.
    """
    rows, columns = (1, *array.shape)[-2:]
    name = axis_names[1]
    if array.format == "csc":
        rows, columns = columns, rows
        name = axis_names[0]
    elif array.format == "bsr":
        rows //= array.blocksize[0]
        columns //= array.blocksize[1]
        name = "block column"
    starts = array.indptr
    stored = min(len(array.indices), len(array.data))
    if len(starts) != rows + 1 or not _rise_from_zero(starts, stored):
        raise ValueError(
            f"{what} is a damaged sparse array: its indptr must hold {rows + 1:,} numbers that "
            f"rise from 0 to at most {stored:,}; build it from (data, (rows, columns)) instead"
        )
    _check_indices(array.indices[: starts[-1]], columns, what, name)


def _rise_from_zero(starts: np.ndarray, most: int) -> bool:
    never_fall = np.all(starts[:-1] <= starts[1:])
    return bool(starts[0] == 0 and never_fall and starts[-1] <= most)


def _check_indices(indices: np.ndarray, length: int, what: str, name: str) -> None:
    outside = indices[(indices < 0) | (indices >= length)]
    if outside.size:
        raise ValueError(
            f"{what} has an entry at {name} {outside[0]}, but there are only {length:,}; "
            f"number them from 0 to {length - 1}"
        )
