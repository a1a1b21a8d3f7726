"""Writing a file so that a failure never damages the one that was there."""

import contextlib
import glob
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TypeAlias

UsersPath: TypeAlias = str | os.PathLike[str]

_RANDOM_BYTES = 6  # in the name of a partial file, as two hexadecimal digits each
_MOST_CHARACTERS = 100  # that a partial file's name takes from its target's


def as_path(path: UsersPath) -> Path:
    """Return a user's path, with `~` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"expected the path of a file, not {path!r:.60}")
    return Path(os.path.expanduser(path))


def _partial_file(target: Path) -> Path:
    """Return a new hidden name beside `target`, for a file that isn't whole yet."""
    stem = target.name[:_MOST_CHARACTERS]
    return target.with_name(f".{stem}.{secrets.token_hex(_RANDOM_BYTES)}.part")


def check_writable(path: UsersPath) -> Path:
    """Return the path, or refuse it now, before the work, if it can't be written."""
    path = as_path(path)
    try:
        if path.exists() and not path.is_file():
            raise ValueError(f"can't write {path}: it is a folder or a device; give a file's name")
        if path.exists() and not os.access(path, os.W_OK):
            raise ValueError(f"can't write {path}: it is read-only; choose another path")
        trial = _partial_file(path.resolve())
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise ValueError(
            f"can't write {path}: {error.strerror}; choose a folder that exists and is writable"
        ) from None
    return path


@contextlib.contextmanager
def replacing(path: UsersPath) -> Iterator[IO[bytes]]:
    """Yield a file that takes the place of `path` only once it is whole and on the disk."""
    target = check_writable(path).resolve()
    partial = _partial_file(target)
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
            f"can't write {path}: {error.strerror or error}; "
            "it is unchanged, so free some space or choose another path"
        ) from error
    finally:
        partial.unlink(missing_ok=True)
    _sync_folder(target.parent)


def _sync_folder(folder: Path) -> None:
    """Put a renaming on the disk too, where that can be done: Windows and some disks can't."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_leftovers(path: Path) -> None:
    """Remove the partial files of killed writers. Call it only while holding the path's lock."""
    target = path.resolve()
    stem = glob.escape(target.name[:_MOST_CHARACTERS])
    random_part = "[0-9a-f]" * (2 * _RANDOM_BYTES)
    for leftover in target.parent.glob(f".{stem}.{random_part}.part"):
        leftover.unlink(missing_ok=True)
