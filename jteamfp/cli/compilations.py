"""The command's own folder of compiled programs. JAX fills it, and we keep it sound and bounded."""

import contextlib
import glob
import os
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

CAP = 500 * 10**6  # bytes

# How JAX's warnings about its cache begin, and the one that names a damaged entry's function.
_TROUBLE = "Error (reading|writing) persistent compilation cache"
_UNREADABLE = re.compile(r"Error reading persistent compilation cache entry for '([^'/\\]+)'")


class _Entry(NamedTuple):
    """One compiled program. Entries sort by when they were last used."""

    last_used: float
    size: int
    path: Path


@contextlib.contextmanager
def kept() -> Iterator[None]:
    """Use JAX's persistent cache, in the user's cache folder.

    Nothing is done if the user chose a folder, or if JAX is loaded and so has read its settings.
    """
    folder = None
    if "jax" not in sys.modules and "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = cache_folder()
    if folder is None:
        yield
        return
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    try:
        with _mending(folder):
            yield
    finally:
        trim(folder, CAP)


def cache_folder() -> Path | None:
    """Return our folder within the user's cache folder; None if we can't write there."""
    try:
        caches = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(caches) / "jteamfp"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # RuntimeError: the user has no home
        return None
    if not os.access(folder, os.W_OK):
        return None
    return folder


@contextlib.contextmanager
def _mending(folder: Path) -> Iterator[None]:
    """Remove what JAX can't read, as it warns of it.

    JAX then compiles the program again and writes it, which it would never do over an entry. The
    warning names only the function, so all of that function's entries go.
    """
    show_warning = warnings.showwarning

    def mend_or_show(message: Warning | str, *rest: Any, **options: Any) -> None:
        unreadable = _UNREADABLE.match(str(message))
        if unreadable:
            function_name = glob.escape(unreadable[1])
            for path in folder.glob(f"{function_name}-*-cache"):
                _remove(path)
        elif not re.match(_TROUBLE, str(message)):
            show_warning(message, *rest, **options)

    warnings.filterwarnings("always", _TROUBLE)
    warnings.showwarning = mend_or_show
    try:
        yield
    finally:
        warnings.showwarning = show_warning


def trim(folder: Path, cap: int) -> None:
    """Remove the entries that were used longest ago, until the rest fit in `cap` bytes.

    JAX's own cap needs file locks, and stops all writing in a folder that was filled without it.
    """
    entries = []
    for path in folder.glob("*-cache"):
        with contextlib.suppress(OSError):  # another run may be trimming too
            status = path.stat()
            last_used = max(status.st_atime, status.st_mtime)
            entries.append(_Entry(last_used, status.st_size, path))
    total = 0
    for entry in sorted(entries, reverse=True):
        total += entry.size
        if total > cap:
            _remove(entry.path)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
