"""Progress bars for a long backward induction or search, long verdicts and slow payoff functions.

A bar appears only on a terminal, and only once the work has taken a while.
"""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

_PATIENCE = 2.0  # seconds before the bar appears
_TICK = 0.5  # seconds between its redrawings, while nothing is finished


def stages_backward(horizon: int) -> contextlib.AbstractContextManager[Iterable[int]]:
    """Return a context that gives the stages from the last to the first, and counts them."""
    from tqdm import tqdm

    stages = range(horizon)[::-1]
    return tqdm(stages, unit="stage", delay=_PATIENCE, leave=False, disable=not _on_terminal())


def iterations_counted(most: int) -> contextlib.AbstractContextManager[Iterable[int]]:
    """Return a context that counts a search's iterations, of which few of `most` may be needed."""
    from tqdm import tqdm

    numbers = iter(range(most))  # which has no length, so the bar foretells no end
    return tqdm(
        numbers, unit=" iterations", delay=_PATIENCE, leave=False, disable=not _on_terminal()
    )


@contextlib.contextmanager
def verdicts_counted(total: int) -> Iterator[Callable[[], None]]:
    """Return a context that gives a function to call after each verdict, and counts the calls.

    One verdict may be all of the wait, so a thread keeps the bar's clock running.
    """
    from tqdm import tqdm

    if not _on_terminal():
        yield _count_nothing
        return

    finished = threading.Event()
    bar_lock = threading.Lock()
    bar = tqdm(
        total=total,
        desc="judging",
        unit="point",
        delay=_PATIENCE,
        leave=False,
        miniters=0,  # redraw even if the count hasn't moved
        smoothing=0,
    )

    def advance(count: int = 1) -> None:
        with bar_lock:
            bar.update(count)

    def tick() -> None:
        while not finished.wait(_TICK):
            advance(0)

    with bar:
        clock = threading.Thread(target=tick, name="jteamfp-progress", daemon=True)
        clock.start()
        try:
            yield advance
        finally:
            finished.set()
            clock.join()


def payoffs_counted(total: int) -> "tqdm":
    """Return a bar for the calls of a user's payoff function. A notebook shows it too."""
    from tqdm import tqdm

    hidden = not has_audience()
    return tqdm(
        total=total, unit="payoff", unit_scale=True, delay=_PATIENCE, leave=False, disable=hidden
    )


def has_audience() -> bool:
    """Return whether standard error goes to a terminal or to a notebook."""
    return type(sys.stderr).__module__.startswith("ipykernel") or _on_terminal()


def _count_nothing() -> None:
    pass


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
