"""Tasks on Dask's workers: a large game travels once, and a lost scheduler is named."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from typing import TYPE_CHECKING

import jax

from jteamfp.sweep import task
from jteamfp.sweep.program import Common

if TYPE_CHECKING:
    import distributed

_SMALL = 2**16  # bytes of games that cost less to send with each task than to keep track of


class _Parcel:
    """What tasks share, in a plain object so that Dask doesn't look inside."""

    def __init__(self, common: Common) -> None:
        self.common = common


def _deliver(parcel: _Parcel) -> _Parcel:
    return parcel


def _run_with(work: task.Task, parcel: _Parcel) -> task.Outcome:
    return task.run(work.with_games(parcel.common))


class Cluster:
    """One sweep's use of the executor of a Dask client.

    The games are the result of a task of their own, on which the other tasks depend. So Dask copies
    them to each worker that needs them. It makes them again if all the workers that had them die,
    which it can't do for scattered data. It drops them when the sweep ends, or the caller dies.

    Attributes:
        options: those that the executor was made with, such as `workers=`.
    """

    def __init__(
        self, executor: Executor, client: "distributed.Client", options: dict[str, object]
    ) -> None:
        self.executor = executor
        self.client = client
        self.options = options
        self._parcels: dict[range, distributed.Future] = {}  # by the games that they hold

    @classmethod
    def of(cls, executor: Executor | None) -> "Cluster | None":
        """Return the cluster behind an executor; None if the executor isn't Dask's."""
        module = sys.modules.get("distributed.cfexecutor")  # loaded already if it is Dask's
        if executor is None or not isinstance(executor, getattr(module, "ClientExecutor", ())):
            return None
        # Dask's executor has no public way to show its client and its options. Should these names
        # change, it is used like any other executor.
        client = getattr(executor, "_client", None)
        options = getattr(executor, "_kwargs", None)
        if client is None or options is None:
            return None
        return cls(executor, client, options)

    def submit(self, work: task.Task) -> Future[task.Outcome]:
        """Start a task, and return its future."""
        common_bytes = sum(leaf.nbytes for leaf in jax.tree.leaves(work.common))
        if common_bytes <= _SMALL:
            return self.executor.submit(task.run, work)
        if work.games not in self._parcels:
            self._parcels[work.games] = self._send(_Parcel(work.common))
        # Dask replaces its future by the parcel before the call.
        parcel = self._parcels[work.games]
        return self.executor.submit(_run_with, work.without_games(), parcel)  # type: ignore[arg-type]

    def _send(self, parcel: _Parcel) -> "distributed.Future":
        options: dict = {**self.options, "pure": False}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # its advice is to scatter
            return self.client.submit(_deliver, parcel, **options)

    def check(self) -> None:
        """Raise if the scheduler is gone. A task submitted as it went might never be answered."""
        if self.client.status != "running":
            raise ValueError(
                "the connection to the Dask scheduler is lost; start it and its workers again, "
                "connect anew, and repeat the run, which goes on from its checkpoint if it has one"
            )

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Return a context that frees the games at its end.

        It also names the cause of whatever Dask raises when its scheduler goes.
        """
        try:
            yield
        except Exception:
            self.check()
            raise
        finally:
            self._parcels.clear()
