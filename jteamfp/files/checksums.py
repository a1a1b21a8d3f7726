"""Checksums of a result file's variables and attributes.

They lie in a netCDF group of their own, which xarray neither reads nor writes back. So a selection
that a user saves carries no stale ones. HDF5's Fletcher filter wouldn't do: it covers neither text
nor attributes.
"""

import json
import zlib
from typing import IO, TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from jteamfp.files.hdf5 import open_netcdf

if TYPE_CHECKING:
    import h5netcdf

GROUP = "checksums"


def add_checksums(buffer: IO[bytes]) -> None:
    """Give a netCDF file a checksum for each of its variables and attributes."""
    import h5netcdf

    with h5netcdf.File(buffer, "r+") as file:
        parts = [f"variable {name}" for name in file.variables]
        # xarray rewrites "coordinates" when it adds to a file.
        parts += [f"attribute {name}" for name in file.attrs if name != "coordinates"]
        group = file.create_group(GROUP)
        for part in parts:
            group.attrs[part] = np.int64(_checksum(file, part))


def find_damage(buffer: IO[bytes]) -> str | None:
    """Return, in words, the first part of a file that isn't as it was written.

    Returns None if all parts are, or if the file has no checksums.
    """
    with open_netcdf(buffer) as file:
        if GROUP not in file.groups:
            return None
        for part, written in file.groups[GROUP].attrs.items():
            try:
                if _checksum(file, part) != written:
                    return f"its {part} doesn't match its checksum"
            except Exception:  # HDF5 reports damage in many ways
                return f"its {part} is lost or unreadable"
    return None


def _checksum(file: "h5netcdf.File", part: str) -> int:
    """Return the checksum of a part such as "variable tng" or "attribute seed"."""
    kind, _, name = part.partition(" ")
    if kind == "attribute":
        return _crc(file.attrs[name])
    variable = file.variables[name]
    coordinates = sorted(variable.attrs.get("coordinates", "").split())
    return _crc(variable[...], before=_crc(coordinates))


def _crc(given: ArrayLike, before: int = 0) -> int:
    """Return the CRC-32 of numbers or text, going on from that of what came `before`."""
    values = np.asarray(given)
    if values.dtype.kind in "OSU":
        texts = [_as_text(value) for value in values.ravel().tolist()]
        return zlib.crc32(json.dumps(texts).encode(), before)
    little_endian = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    return zlib.crc32(little_endian.data, before)


def _as_text(value: str | bytes) -> str:
    if isinstance(value, bytes):
        return value.decode()
    return value
