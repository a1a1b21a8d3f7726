"""The matrices in a .mat file of MATLAB's or Octave's."""

import io
import math
import struct
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jteamfp.files.tables.cells import check_payoffs
from jteamfp.files.text import MAX_UNPACKED, library_errors
from jteamfp.numerics.indexing import round_up

_UNREADABLE = (
    "the file is damaged, or is of MATLAB's version 7.3 or in Octave's text format; "
    "save it again with save(..., '-v7')"
)
_CONTAINERS = ("cell", "struct", "object")
_NOT_NUMBERS = (*_CONTAINERS, "char", "function")

# A file of version 5 to 7 is a header, and then an element for each variable. An element is a tag,
# which gives its type and its size, and then its data. A variable's data are elements again.
_HEADER_BYTES = 128
_TAG_BYTES = 8
_COMPRESSED = 15  # the type of an element that holds another, packed by zlib
_SPARSE_CLASS = 5  # the lowest byte of a sparse variable's flags
_PARTS_OF_SPARSE = 6  # flags, shape, name, row indices, starts of the columns, values


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    kind: str


def read_matrices(path: Path, chosen: str | int | None, doubts: list[str]) -> list[np.ndarray]:
    """Return a file's only table, or its A and B, or those that `chosen` names as in "A,B"."""
    import scipy.io

    with library_errors(_UNREADABLE):
        listed = scipy.io.whosmat(path, appendmat=False)
    variables = {name: _Variable(shape, kind) for name, shape, kind in listed}
    names = _choose(variables, chosen)
    if len({variables[name].shape for name in names}) > 1:
        raise ValueError(
            f"{names} differ in shape; save both with the first player's actions as rows"
        )
    check_payoffs(len(names) * math.prod(variables[names[0]].shape))

    containers = [name for name, variable in variables.items() if variable.kind in _CONTAINERS]
    if containers and chosen is None:
        doubts.append(
            f"{names} was read, and the cells or structs {containers!r:.200} were passed over; "
            f"pass sheet={','.join(names)!r} (--sheet) to confirm it"
        )
    with library_errors(_UNREADABLE):
        return [_load(path, name, variables[name].kind) for name in names]


def _choose(variables: dict[str, _Variable], chosen: str | int | None) -> list[str]:
    numeric = [name for name, variable in variables.items() if variable.kind not in _NOT_NUMBERS]
    tables = sorted(name for name in numeric if math.prod(variables[name].shape) > 1)
    if chosen is None:
        if len(tables) == 1 or tables == ["A", "B"]:
            return tables
    else:
        names = [name.strip() for name in str(chosen).split(",")]
        if set(names).issubset(numeric):
            return names
    raise ValueError(
        f"the file's tables are {tables!r:.200}; "
        "pass sheet= (--sheet) with one's name, or two as 'A,B'"
    )


def _load(path: Path, name: str, kind: str) -> np.ndarray:
    import scipy.io
    import scipy.sparse

    with open(path, "rb") as file:
        if kind == "logical":
            alone = dict(scipy.io.matlab.varmats_from_mat(file))[name]
            value = scipy.io.loadmat(io.BytesIO(_marked_as_sparse(alone.getvalue())))[name]
        else:
            value = scipy.io.loadmat(file, variable_names=[name])[name]
    if not scipy.sparse.issparse(value):
        return value
    if value.format == "csc":
        value.check_format(full_check=True)  # `toarray` trusts the indices
    return value.toarray()


def _marked_as_sparse(file: bytes) -> bytes:
    """Return a file of one logical variable, with the class of a sparse one put right.

    Octave writes a sparse logical with the parts of a sparse matrix, but with the class of a full
    one. SciPy then takes its row indices for its values. That fails, unless every entry is true.
    """
    header = file[:_HEADER_BYTES]
    byte_order = ">"
    if header.endswith(b"IM"):
        byte_order = "<"
    element = file[_HEADER_BYTES:]
    (element_type,) = struct.unpack_from(f"{byte_order}I", element)
    if element_type == _COMPRESSED:
        element = zlib.decompressobj().decompress(element[_TAG_BYTES:], MAX_UNPACKED)
    if _count_parts(element, byte_order) < _PARTS_OF_SPARSE:
        return file

    mended = bytearray(element)
    flags_at = 2 * _TAG_BYTES  # after the variable's tag, and that of its first part
    (flags,) = struct.unpack_from(f"{byte_order}I", mended, flags_at)
    struct.pack_into(f"{byte_order}I", mended, flags_at, (flags & ~0xFF) | _SPARSE_CLASS)
    return header + mended


def _count_parts(variable: bytes, byte_order: str) -> int:
    """Return how many elements a variable is made of, up to those that a sparse one has."""
    count = 0
    position = _TAG_BYTES
    while count < _PARTS_OF_SPARSE and position + _TAG_BYTES <= len(variable):
        element_type, size = struct.unpack_from(f"{byte_order}II", variable, position)
        position += _TAG_BYTES
        # Up to four bytes of data may lie within the tag, with their size beside the type.
        lies_within_tag = element_type > 0xFFFF
        if not lies_within_tag:
            position += round_up(size, _TAG_BYTES)
        count += 1
    return count
