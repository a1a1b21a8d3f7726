"""Keep a second run off a checkpoint, where the file system can."""

import contextlib
import errno
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from jteamfp.files.atomic import remove_leftovers


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the checkpoint's lock. Without locks the run goes on, since each save replaces the file whole."""
    import filelock

    if reason := _why_no_locks(path.parent):
        warnings.warn(
            f"the file system of {path} has no locks ({reason}), so a second run on this checkpoint won't be refused; "
            "start none, or put checkpoint= (--checkpoint) on another disk",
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
            f"can't lock {lock.lock_file}: {error.strerror or error}; remove it if no run uses it, or use another path"
        ) from None
    try:
        remove_leftovers(path)
        yield
    finally:
        with contextlib.suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


def _why_no_locks(folder: Path) -> str:
    """The system's reason for not locking a new file in `folder`; empty if it does.

    We ask it ourselves because filelock's answer varies with its version and the errno: an error, "in use", or a
    marker file that outlives a killed job.
    """
    if sys.platform == "win32":
        return ""
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno not in (errno.EAGAIN, errno.ENOSPC, errno.EDQUOT):
            return error.strerror or str(error)
    return ""
