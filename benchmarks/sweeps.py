"""What checkpoints, many trials and Dask cost, in the default game."""

import contextlib
import functools
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from pathlib import Path
from typing import Any
from unittest import mock

import xarray as xr

import jteamfp as jt
from benchmarks import fresh
from benchmarks.measure import MEGABYTE, row, seconds, seconds_once
from jteamfp.sweep.checkpoint import Checkpoint
from jteamfp.sweep.task import Outcome, Task
from jteamfp.sweep.tiles import Sweep

_PILOT_TRIALS = 128  # whose time sizes the long sweep


def _sweep(steps: int, trials: int, **options: Any) -> xr.Dataset:
    game = jt.catalog.random_zero_sum()
    return jt.simulate(game, jt.TeamFP(), steps=steps, trials=trials, **options)


@contextlib.contextmanager
def _timed_saves() -> Iterator[list[float]]:
    """Return a context that gives a list, which gains the seconds of each save of a checkpoint."""
    times = []
    save = Checkpoint.save

    def timed_save(checkpoint: Checkpoint, sweep: Sweep) -> None:
        times.append(seconds_once(lambda: save(checkpoint, sweep)))

    with mock.patch.object(Checkpoint, "save", timed_save):
        yield times


def long_sweep(steps: int = 10**6, duration: float = 70) -> None:
    """Time a sweep of about so many seconds: plainly, on Dask and with a checkpoint.

    By default it lasts a little longer than the minute between two saves.
    """
    from distributed import Client, LocalCluster

    (pilot,) = seconds(lambda: _sweep(steps, _PILOT_TRIALS), rounds=2)
    trials = int(_PILOT_TRIALS * duration / pilot)
    sweep = functools.partial(_sweep, steps, trials)
    cluster = LocalCluster(
        n_workers=os.cpu_count(), threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        plain = seconds_once(sweep)
        remote = seconds_once(lambda: sweep(executor=client.get_executor()))
        with tempfile.TemporaryDirectory() as folder, _timed_saves() as saves:
            saving = seconds_once(lambda: sweep(checkpoint=f"{folder}/sweep.ckpt"))

    detail = (
        f"{trials:,} trials of {steps:,} steps: {plain:.0f} s without, "
        f"{saving:.0f} s with {len(saves)} saves"
    )
    row("share of a sweep spent saving checkpoints", sum(saves) / saving, detail, most=0.05)
    row("time on new Dask workers over local threads", remote / plain, most=1.25)


def large_checkpoint(trials: int = 200_000) -> None:
    """Time the last save of a sweep of many short trials."""
    with tempfile.TemporaryDirectory() as folder, _timed_saves() as saves:
        path = Path(folder, "large.ckpt")
        _sweep(steps=1000, trials=trials, checkpoint=path)
        megabytes = path.stat().st_size / MEGABYTE
    row("MB a second into a checkpoint", megabytes / saves[-1], f"{megabytes:.0f} MB")


class _TwoTasks(Executor):
    """Runs a sweep's first two tasks here, keeps them with their outcomes, and cancels the next."""

    def __init__(self) -> None:
        self.finished: list[tuple[Task, Outcome]] = []

    def submit(self, run: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if len(self.finished) == 2:
            raise CancelledError
        (task,) = args
        outcome = run(task)
        self.finished.append((task, outcome))
        future: Future[Outcome] = Future()
        future.set_result(outcome)
        return future


def traffic(steps: int = 10**6, trials: int = 8192) -> None:
    """Weigh a sweep's second task, which is the first to carry the trials' states both ways."""
    executor = _TwoTasks()
    with contextlib.suppress(CancelledError):
        _sweep(steps, trials, executor=executor, max_tasks=1, device="cpu")
    task, outcome = executor.finished[-1]
    megabytes = len(pickle.dumps((task, outcome))) / MEGABYTE
    detail = f"{task.width * len(task.steps):.2g} trial-steps in {outcome.seconds:.1f} s"
    row("MB to and from a worker for a task", megabytes, detail)


def _working_bytes(trials: int) -> int:
    """Return the peak memory of a sweep of short trials, less its result."""
    job = functools.partial(fresh.default_experiment, steps=1000, trials=trials)
    result_bytes, peak = fresh.in_fresh_process(job)
    return peak - result_bytes


def memory(trials: int = 10**5) -> None:
    """Print the working memory of so many trials, over that of a tenth as many."""
    few = _working_bytes(trials // 10)
    many = _working_bytes(trials)
    measure = f"peak memory less the result, {trials:,} trials over {trials // 10:,}"
    row(measure, many / few, f"{many / MEGABYTE:.0f} MB", most=1.5)


def run() -> None:
    """Print all of these."""
    long_sweep()
    large_checkpoint()
    traffic()
    memory()
