"""The command's own folder of compiled programs: JAX fills it, and we keep it sound and bounded."""

import contextlib
import glob
import os
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

CAP = 500 * 10**6  # bytes
_TROUBLE = "Error (reading|writing) persistent compilation cache"  # how JAX's warnings begin
_UNREADABLE = re.compile(r"Error reading persistent compilation cache entry for '([^'/\\]+)'")


@contextlib.contextmanager
def kept() -> Iterator[None]:
    """Use JAX's persistent cache in the user's cache folder, unless they chose a folder, or had loaded JAX."""
    if (
        "jax" in sys.modules
        or "JAX_COMPILATION_CACHE_DIR" in os.environ
        or not (folder := _folder())
    ):
        yield
        return
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    try:
        with _mending(folder):
            yield
    finally:
        trim(folder, CAP)


def _folder() -> Path | None:
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jteamfp"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@contextlib.contextmanager
def _mending(folder: Path) -> Iterator[None]:
    """Remove what JAX can't read, as it warns of it. It then compiles and writes anew, but never over an entry.

    The warning names only the function, so all of that function's entries go.
    """
    show = warnings.showwarning

    def hear(message: Warning | str, *rest: object, **options: object) -> None:
        if unreadable := _UNREADABLE.match(str(message)):
            for entry in folder.glob(f"{glob.escape(unreadable[1])}-*-cache"):
                _remove(entry)
        elif not re.match(_TROUBLE, str(message)):
            show(message, *rest, **options)  # type: ignore[arg-type]

    warnings.filterwarnings("always", _TROUBLE)
    warnings.showwarning = hear
    try:
        yield
    finally:
        warnings.showwarning = show


def trim(folder: Path, cap: int) -> None:
    """Remove the entries that were used longest ago, until the rest fit in `cap` bytes.

    JAX's own cap needs file locks, and stops all writing in a folder that was filled without it.
    """
    entries = []
    for entry in folder.glob("*-cache"):
        with contextlib.suppress(OSError):  # another run may be trimming too
            status = entry.stat()
            entries.append((max(status.st_atime, status.st_mtime), status.st_size, entry))
    total = 0
    for _, size, entry in sorted(entries, reverse=True):
        total += size
        if total > cap:
            _remove(entry)


def _remove(entry: Path) -> None:
    with contextlib.suppress(OSError):
        entry.unlink()
