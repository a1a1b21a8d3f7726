"""Where a command may write: to a new file, or over one whose content is of the same kind."""

import mmap
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO

from jteamfp.files.atomic import UsersPath, check_writable
from jteamfp.files.hdf5 import open_netcdf
from jteamfp.files.run import FORMAT

# The first bytes of each kind of file.
_HDF5 = b"\x89HDF\r\n\x1a\n"
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
# PNG, JPEG, and PDF as matplotlib begins it: any other PDF is likelier a document than a picture.
_PICTURES = b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"%PDF-1.4\n%\xac\xdc \xab\xba"
_SVG = re.compile(
    rb"(?:\xef\xbb\xbf)?(?>\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE svg[^>]*>)*+<svg[\s>]", re.DOTALL
)
_SVG_PROLOGUE_BYTES = 2**14  # room for the comments and declarations before <svg>
_OUR_ATTRIBUTE = "game_numbers"  # which only a result has


def check_result_path(path: UsersPath) -> Path:
    """Return the path, or refuse it now if a result may not be written there."""
    return _check(path, "result of jteamfp", _is_result)


def check_picture_path(path: UsersPath) -> Path:
    """Return the path, or refuse it now if a picture may not be written there."""
    return _check(path, "plot", _is_picture)


def _check(given: UsersPath, kind: str, is_of_kind: Callable[[IO[bytes]], bool]) -> Path:
    path = check_writable(given)
    try:
        # An empty file, such as mktemp's, has nothing to lose.
        if not path.exists() or path.stat().st_size == 0:
            return path
        with open(path, "rb") as file:
            if is_of_kind(file):
                return path
    except OSError as error:
        raise ValueError(
            f"won't replace {path}, which can't be read: {error.strerror}; choose another name"
        ) from None
    raise ValueError(
        f"won't replace {path}, which is no {kind}; choose another name, or delete that file first"
    )


def _is_picture(file: IO[bytes]) -> bool:
    opening = file.read(_SVG_PROLOGUE_BYTES)
    return opening.startswith(_PICTURES) or _SVG.match(opening) is not None


def _is_result(file: IO[bytes]) -> bool:
    """Return whether a file is a result, or was one before it was damaged."""
    opening = file.read(len(_HDF5))
    right_bytes = sum(found == expected for found, expected in zip(opening, _HDF5))
    is_nearly_hdf5 = right_bytes >= len(_HDF5) - 1  # one byte may be damaged
    if not is_nearly_hdf5 and not opening.startswith(_CLASSIC_NETCDF):
        return False
    try:
        with open_netcdf(file) as opened:
            return _OUR_ATTRIBUTE in list(opened.attrs) or opened.attrs.get("format") == FORMAT
    except Exception:  # HDF5 reports damage in many ways
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return any(data.find(mark.encode()) >= 0 for mark in (FORMAT, _OUR_ATTRIBUTE))
