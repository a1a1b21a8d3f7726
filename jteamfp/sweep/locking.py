"""Keeping a second run off a checkpoint, where the file system can."""

import contextlib
import errno
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from jteamfp.files.atomic import remove_leftovers

# A lock that is busy, or a disk that is full, doesn't show that the file system lacks locks.
_NOT_ABOUT_SUPPORT = (errno.EAGAIN, errno.ENOSPC, errno.EDQUOT)


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Return a context that holds the checkpoint's lock.

    Where there are no locks the run goes on, with a warning, since each save replaces the file
    whole.
    """
    import filelock

    reason = _why_no_locks(path.parent)
    if reason:
        warnings.warn(
            f"the file system of {path} has no locks ({reason}), so a second run on this "
            "checkpoint won't be refused; start none, or put checkpoint= (--checkpoint) on another "
            "disk",
            RuntimeWarning,
            stacklevel=2,
        )
        yield
        return

    lock = filelock.FileLock(f"{path}.lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ValueError(
            f"the checkpoint {path} is in use by another run; wait for it, or use another path"
        ) from None
    except OSError as error:
        raise ValueError(
            f"can't lock {lock.lock_file}: {error.strerror or error}; remove it if no run uses it, "
            "or use another path"
        ) from None
    try:
        remove_leftovers(path)
        yield
    finally:
        with contextlib.suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


def _why_no_locks(folder: Path) -> str:
    """Return the system's reason for not locking a new file in `folder`; "" if it does lock it.

    We ask the system ourselves, because filelock's answer varies with its version and the errno.
    It may be an error, "in use", or a marker file that outlives a killed job.
    """
    if sys.platform == "win32":
        return ""
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno not in _NOT_ABOUT_SUPPORT:
            return error.strerror or str(error)
    return ""
