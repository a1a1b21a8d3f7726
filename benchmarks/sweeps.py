"""What checkpoints, many trials and Dask cost."""

import contextlib
import functools
import os
import pickle
import tempfile
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future
from typing import Any
from unittest import mock

import jteamfp as jt
from benchmarks.measure import in_fresh_process, row, seconds
from jteamfp.sweep.checkpoint import Checkpoint


class Weighing(Executor):
    """Runs two tasks and cancels the next. It notes the second, which carries a state each way."""

    calls = size = work = time = 0.0

    def submit(self, fn: Any, /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self.calls == 2:
            raise CancelledError
        future: Future[Any] = Future()
        future.set_result(answer := fn(*args))
        self.calls, self.size, self.time = (
            self.calls + 1,
            len(pickle.dumps((args, answer))),
            answer.seconds,
        )
        self.work = args[0].width * len(args[0].steps)
        return future


@contextlib.contextmanager
def timed_saves() -> Iterator[list[float]]:
    """The seconds that each save of a checkpoint takes."""
    times, save = [], Checkpoint.save

    def timed(*args: Any) -> None:
        times.extend(seconds(lambda: save(*args), rounds=1, warm=False))

    with mock.patch.object(Checkpoint, "save", timed):
        yield times


def run() -> None:
    """A 2x4 sweep sized to take about a minute, which is the default interval between saves."""
    from distributed import Client, LocalCluster

    sweep = functools.partial(jt.simulate, jt.catalog.random_zero_sum(), jt.TeamFP(), steps=10**6)
    trials = int(70 * 128 / seconds(lambda: sweep(trials=128), rounds=2)[0])
    cluster = LocalCluster(
        n_workers=os.cpu_count(), threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with (
        cluster,
        Client(cluster) as client,
        tempfile.TemporaryDirectory() as folder,
        timed_saves() as saves,
    ):
        plain, remote, saving = seconds(
            lambda: sweep(trials=trials),
            lambda: sweep(trials=trials, executor=client.get_executor()),
            lambda: sweep(trials=trials, checkpoint=f"{folder}/sweep.ckpt"),
            rounds=1,
            warm=False,
        )
        detail = f"{trials:,} trials of 10^6 steps: {plain:.0f} s without, {saving:.0f} s with {len(saves)} saves"
        row("share of a sweep spent saving checkpoints", sum(saves) / saving, detail, most=0.05)
        row("time on new Dask workers over local threads", remote / plain, most=1.25)
        sweep(trials=200_000, steps=1000, checkpoint=f"{folder}/large.ckpt")
        size = os.path.getsize(f"{folder}/large.ckpt")
        row("MB a second into a checkpoint", size / 1e6 / saves[-1], f"{size / 1e6:.0f} MB")
    with contextlib.suppress(CancelledError):
        sweep(trials=8192, executor=(task := Weighing()), max_tasks=1)
    row(
        "MB to and from a worker for a task",
        task.size / 1e6,
        f"{task.work:.2g} trial-steps in {task.time:.1f} s",
    )
    code = "found['result'] = jt.simulate(jt.catalog.random_zero_sum(), jt.TeamFP(), steps=1000, trials={}).nbytes"
    runs = (in_fresh_process(code.format(trials)) for trials in (10**4, 10**5))
    few, many = (found["peak"] - found["result"] for found in runs)
    row(
        "peak memory less the result, 10^5 trials over 10^4",
        many / few,
        f"{many / 1e6:.0f} MB",
        most=1.5,
    )
