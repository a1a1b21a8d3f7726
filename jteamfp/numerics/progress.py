"""Progress bars for a long backward induction, and for long verdicts."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

_PATIENCE = 2.0  # seconds before the bar appears
_TICK = 0.5  # seconds between its redrawings, while nothing is finished


def stages_backward(horizon: int) -> Any:
    """A context that gives the stages from the last to the first, and counts them on a terminal once they take long."""
    from tqdm import tqdm

    return tqdm(
        range(horizon)[::-1], unit="stage", delay=_PATIENCE, leave=False, disable=not _on_terminal()
    )


@contextlib.contextmanager
def verdicts_counted(total: int) -> Iterator[Callable[[], None]]:
    """A context that gives a function to call after each verdict, and counts them on a terminal once they take long.

    One verdict may be all the wait, so a thread keeps the bar's clock running.
    """
    from tqdm import tqdm

    if not _on_terminal():
        yield lambda: None
        return
    over, turn = threading.Event(), threading.Lock()
    options: dict[str, Any] = {"delay": _PATIENCE, "leave": False, "miniters": 0, "smoothing": 0}
    with tqdm(total=total, desc="judging", unit="point", **options) as bar:

        def advance(count: int = 1) -> None:
            with turn:
                bar.update(count)

        def tick() -> None:
            while not over.wait(_TICK):
                advance(0)

        clock = threading.Thread(target=tick, name="jteamfp-progress", daemon=True)
        clock.start()
        try:
            yield advance
        finally:
            over.set()
            clock.join()


def _on_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())
