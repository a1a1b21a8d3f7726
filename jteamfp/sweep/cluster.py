"""Tasks on Dask's workers: a large game travels once, and a lost scheduler is named."""

import contextlib
import copy
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from typing import Any

import jax

from jteamfp.sweep import task

_SMALL = 2**16  # bytes of games that cost less to send with each task than to keep track of


class _Parcel:
    """What tasks share, in a plain object so that Dask doesn't look inside."""

    def __init__(self, common: task.Common) -> None:
        self.common = common


def _deliver(parcel: _Parcel) -> _Parcel:
    return parcel


def _run_with(work: task.Task, parcel: _Parcel) -> task.Outcome:
    work = copy.copy(work)
    work.common = parcel.common
    return task.run(work)


class Cluster:
    """One sweep's use of the executor of a Dask client.

    The games are the result of a task of their own, on which the others depend. So Dask copies them to each worker
    that needs them, and makes them again if all that had them die, which it can't do for scattered data. It drops them
    when the sweep ends, or the caller dies.
    """

    def __init__(self, executor: Any) -> None:
        # Dask's executor shows its client and its options, such as `workers=`, only privately.
        self.executor, self.client, self.options = executor, executor._client, executor._kwargs
        self._parcels: dict[range, Any] = {}  # Dask's futures, by the games that they hold

    @classmethod
    def of(cls, executor: Executor | None) -> "Cluster | None":
        """The cluster behind an executor, if it is Dask's."""
        dasks = getattr(sys.modules.get("distributed.cfexecutor"), "ClientExecutor", ())
        known = (
            isinstance(executor, dasks)
            and hasattr(executor, "_client")
            and hasattr(executor, "_kwargs")
        )
        return cls(executor) if known else None

    def submit(self, work: task.Task) -> Future[task.Outcome]:
        """Start a task."""
        if sum(leaf.nbytes for leaf in jax.tree.leaves(work.common)) <= _SMALL:
            return self.executor.submit(task.run, work)
        if work.games not in self._parcels:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # its advice is to scatter
                options = {**self.options, "pure": False}
                self._parcels[work.games] = self.client.submit(
                    _deliver, _Parcel(work.common), **options
                )
        return self.executor.submit(_run_with, work.without_games(), self._parcels[work.games])

    def check(self) -> None:
        """Raise if the scheduler is gone. A task submitted as it went might never be answered."""
        if self.client.status != "running":
            raise ValueError(
                "the connection to the Dask scheduler is lost; start it and its workers again, connect anew, and "
                "repeat the run, which goes on from its checkpoint if it has one"
            )

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Name the cause of whatever Dask raises when its scheduler goes, and free the games at the end."""
        try:
            yield
        except Exception:
            self.check()
            raise
        finally:
            self._parcels.clear()
