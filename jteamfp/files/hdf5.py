"""Opening a netCDF-4 file that may be damaged, without a hang or a stray traceback."""

import mmap
import struct
from typing import IO

from jteamfp.numerics.types import Unchecked

_HEAP = b"GCOL\x01\0\0\0"  # opens a global heap, where HDF5 keeps text with no checksum
_HEADER = 16  # bytes, of a heap and of each object in it; the last eight are a size


def open_netcdf(file: IO[bytes]) -> Unchecked:
    """A file on the disk as an `h5netcdf.File`, for reading."""
    import h5netcdf
    import h5py

    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = -1
        while (start := data.find(_HEAP, start + 1)) >= 0:
            _check_heap(data, start)
    with h5py.File(
        file, "r"
    ) as raw:  # h5netcdf prints a traceback of its own if it meets damage here
        list(raw.attrs)
    return h5netcdf.File(file, "r")


def _check_heap(data: mmap.mmap, start: int) -> None:
    """Walk a heap as HDF5 does, which loops for ever if a wrong size leads it to an object of no length."""
    at, end = (
        start + _HEADER,
        min(len(data), start + int.from_bytes(data[start + 8 : start + _HEADER], "little")),
    )
    while at + _HEADER <= end:
        number, size = struct.unpack_from("<H6xQ", data, at)
        length = (
            _HEADER + -(-size // 8) * 8 if number else size
        )  # object 0 is the free space, header and all
        if not length:
            raise ValueError("a size in the file's heap of text is wrong")
        at += length
