"""Holding back Ctrl-C and SIGTERM, so that they never cut into bookkeeping or a save."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

_USUAL_HANDLERS: dict[int, Callable[..., object] | signal.Handlers] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}
_KILLED = 128  # a shell reports the end of a process by a signal as this plus the signal's number


@contextlib.contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Return a context that gives the list of signals caught so far, and acts on one as it ends.

    A signal that the caller's program handles itself is left alone.
    """
    caught: list[int] = []

    def note(number: int, _: FrameType | None) -> None:
        caught.append(number)

    taken_over = []
    if threading.current_thread() is threading.main_thread():  # no other may set a handler
        for number, usual in _USUAL_HANDLERS.items():
            if signal.getsignal(number) == usual:
                signal.signal(number, note)
                taken_over.append(number)
    try:
        yield caught
    finally:
        for number in taken_over:
            signal.signal(number, _USUAL_HANDLERS[number])

    if not caught:
        return
    if caught[0] == signal.SIGINT:
        raise KeyboardInterrupt
    raise SystemExit(_KILLED + caught[0])
