"""Opening a netCDF-4 file that may be damaged, without a hang or a stray traceback."""

import mmap
import struct
from typing import IO, TYPE_CHECKING

from jteamfp.numerics.indexing import round_up

if TYPE_CHECKING:
    import h5netcdf

# HDF5 keeps text in global heaps, which have no checksum. A heap is a header and then objects.
_HEAP_OPENING = b"GCOL\x01\0\0\0"
_HEADER_BYTES = 16  # of a heap, and of each object in it; the last eight are a size
_OBJECT_HEADER = "<H6xQ"  # the object's number, and its size
_ALIGNMENT = 8
_FREE_SPACE = 0  # the number of the object that fills the rest of a heap


def open_netcdf(file: IO[bytes]) -> "h5netcdf.File":
    """Return a file on the disk, opened for reading."""
    import h5netcdf
    import h5py

    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = data.find(_HEAP_OPENING, 0)
        while start >= 0:
            _check_heap(data, start)
            start = data.find(_HEAP_OPENING, start + 1)
    # h5netcdf prints a traceback of its own if the attributes are damaged, so h5py goes first.
    with h5py.File(file, "r") as raw:
        list(raw.attrs)
    return h5netcdf.File(file, "r")


def _check_heap(data: mmap.mmap, start: int) -> None:
    """Refuse a heap that has an object of no length, on which HDF5 would loop for ever."""
    position = start + _HEADER_BYTES
    heap_size = int.from_bytes(data[start + len(_HEAP_OPENING) : position], "little")
    end = min(len(data), start + heap_size)
    while position + _HEADER_BYTES <= end:
        number, size = struct.unpack_from(_OBJECT_HEADER, data, position)
        if number == _FREE_SPACE:
            length = size  # which counts its header too
        else:
            length = _HEADER_BYTES + round_up(size, _ALIGNMENT)
        if length == 0:
            raise ValueError("a size in the file's heap of text is wrong")
        position += length
