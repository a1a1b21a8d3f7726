"""Writing a file so that a failure never damages the one that was there."""

import contextlib
import glob
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from jteamfp.numerics.types import Unchecked


def as_path(path: Unchecked) -> Path:
    """A user's path, with `~` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"expected the path of a file, not {path!r:.60}")
    return Path(os.path.expanduser(path))


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(6)}.part")


def check_writable(path: Unchecked) -> Path:
    """Find out now, before the work, whether `path` can be written."""
    path = as_path(path)
    try:
        if path.exists() and not path.is_file():
            raise ValueError(f"can't write {path}: it is a folder or a device; give a file's name")
        if path.exists() and not os.access(path, os.W_OK):
            raise ValueError(f"can't write {path}: it is read-only; choose another path")
        trial = _beside(path.resolve())
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise ValueError(
            f"can't write {path}: {error.strerror}; choose a folder that exists and is writable"
        ) from None
    return path


@contextlib.contextmanager
def replacing(path: Unchecked) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole and on the disk."""
    target = check_writable(path).resolve()
    partial = _beside(target)
    try:
        with open(partial, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        os.replace(partial, target)
    except OSError as error:
        raise ValueError(
            f"can't write {path}: {error.strerror or error}; it is unchanged, so free some space or choose another path"
        ) from error
    finally:
        partial.unlink(missing_ok=True)
    _sync_folder(target.parent)


def _sync_folder(folder: Path) -> None:
    """Put a renaming on the disk too. Windows and some file systems can't, and the file is in place all the same."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_leftovers(path: Path) -> None:
    """Remove the partial files of writers that were killed. Call it only while holding the path's lock."""
    target = path.resolve()
    for leftover in target.parent.glob(f".{glob.escape(target.name[:100])}.{'[0-9a-f]' * 12}.part"):
        leftover.unlink(missing_ok=True)
