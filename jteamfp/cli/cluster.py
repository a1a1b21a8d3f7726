"""Connecting to the Dask scheduler that `jteamfp run --scheduler` names."""

import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor

_CONNECT_SECONDS = 10


def _is_no_lost_connection(record: logging.LogRecord) -> bool:
    return not record.exc_info or not isinstance(record.exc_info[1], OSError)


@contextlib.contextmanager
def _without_lost_connections() -> Iterator[None]:
    """Return a context in which Dask's event loop logs no traceback for a lost connection.

    It would for each result that is on its way as the scheduler dies. The command says so itself.
    """
    event_loop_log = logging.getLogger("tornado.application")
    event_loop_log.addFilter(_is_no_lost_connection)
    try:
        yield
    finally:
        event_loop_log.removeFilter(_is_no_lost_connection)


@contextlib.contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    """Yield an executor for the workers of a scheduler, or None if there is no address.

    A failure of the cluster becomes a ValueError, which the command reports in one line.
    """
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise ValueError(
            '--scheduler needs Dask; in the project\'s folder, run pip install ".[cluster]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"can't reach a scheduler at {address} ({error}); start one with `dask scheduler`"
        ) from None
    with _without_lost_connections(), client:
        if not client.nthreads():
            log = logging.getLogger("jteamfp")
            log.info("waiting for a worker; start one with `dask worker %s`", address)
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, distributed.KilledWorker, ImportError, RuntimeError) as error:
            raise ValueError(
                f"the cluster failed ({error!r:.300}); mend it, and the same command goes on"
            ) from error
