"""Where a command may write: to a new file, or over one of the same kind, judged by its content."""

import mmap
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO

from jteamfp.files.atomic import check_writable
from jteamfp.files.hdf5 import open_netcdf
from jteamfp.files.run import FORMAT
from jteamfp.numerics.types import Unchecked

_HDF5, _CLASSIC_NETCDF = b"\x89HDF\r\n\x1a\n", (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_OUR_ATTRIBUTE = "game_numbers"
# PNG, JPEG, and PDF as matplotlib begins it: any other PDF is likelier a document than a picture.
_PICTURES = b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"%PDF-1.4\n%\xac\xdc \xab\xba"
_SVG = re.compile(
    rb"(?:\xef\xbb\xbf)?(?>\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE svg[^>]*>)*+<svg[\s>]", re.DOTALL
)


def check_result_path(path: Unchecked) -> Path:
    """Find out now whether a result may be written there."""
    return _check(path, "result of jteamfp", _is_result)


def check_picture_path(path: Unchecked) -> Path:
    """Find out now whether a picture may be written there."""
    return _check(path, "plot", _is_picture)


def _check(given: Unchecked, kind: str, is_of_kind: Callable[[IO[bytes]], bool]) -> Path:
    path = check_writable(given)
    try:
        if (
            not path.exists() or not path.stat().st_size
        ):  # an empty file, such as mktemp's, has nothing to lose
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
    head = file.read(2**14)
    return head.startswith(_PICTURES) or bool(_SVG.match(head))


def _is_result(file: IO[bytes]) -> bool:
    """Whether a file is a result, or was one before it was damaged."""
    head = file.read(len(_HDF5))
    nearly_hdf5 = sum(a == b for a, b in zip(head, _HDF5)) >= len(_HDF5) - 1
    if not (nearly_hdf5 or head.startswith(_CLASSIC_NETCDF)):
        return False
    try:
        with open_netcdf(file) as opened:
            return _OUR_ATTRIBUTE in list(opened.attrs) or opened.attrs.get("format") == FORMAT
    except Exception:  # HDF5 reports damage in many ways
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return any(data.find(mark.encode()) >= 0 for mark in (FORMAT, _OUR_ATTRIBUTE))
