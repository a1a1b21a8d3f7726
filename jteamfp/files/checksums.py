"""Checksums of a result file's variables and attributes.

They lie in a netCDF group of their own, which xarray neither reads nor writes back. So a selection that a user saves
carries no stale ones. HDF5's Fletcher filter wouldn't do: it covers neither text nor attributes.
"""

import json
import zlib
from typing import IO

import numpy as np

from jteamfp.files.hdf5 import open_netcdf
from jteamfp.numerics.types import Unchecked

GROUP = "checksums"


def add_checksums(buffer: IO[bytes]) -> None:
    """Give a netCDF file a checksum for each of its variables and attributes."""
    import h5netcdf

    with h5netcdf.File(buffer, "r+") as file:
        parts = [f"variable {name}" for name in file.variables]
        parts += [
            f"attribute {name}" for name in file.attrs if name != "coordinates"
        ]  # which is xarray's to rewrite
        group = file.create_group(GROUP)
        for part in parts:
            group.attrs[part] = np.int64(_checksum(file, part))


def find_damage(buffer: IO[bytes]) -> str | None:
    """In words, the first part of a file that isn't as it was written. None if all are, or it has no checksums."""
    with open_netcdf(buffer) as file:
        for part, written in (file.groups[GROUP].attrs if GROUP in file.groups else {}).items():
            try:
                if _checksum(file, part) != written:
                    return f"its {part} doesn't match its checksum"
            except Exception:  # HDF5 reports damage in many ways
                return f"its {part} is lost or unreadable"
    return None


def _checksum(file: Unchecked, part: str) -> int:
    kind, _, name = part.partition(" ")
    if kind == "attribute":
        return _crc(file.attrs[name])
    variable = file.variables[name]
    return _crc(variable[...], _crc(sorted(variable.attrs.get("coordinates", "").split())))


def _crc(given: Unchecked, before: int = 0) -> int:
    values = np.asarray(given)
    if values.dtype.kind in "OSU":
        texts = [
            text.decode() if isinstance(text, bytes) else text for text in values.ravel().tolist()
        ]
        return zlib.crc32(json.dumps(texts).encode(), before)
    return zlib.crc32(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data, before)
