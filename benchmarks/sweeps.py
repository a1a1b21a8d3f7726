"""What checkpoints, many trials and Dask cost."""

import functools
import itertools
import os
import pickle
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import jteamfp as jt
from benchmarks.measure import in_fresh_process, row, seconds


class Weighing(ThreadPoolExecutor):
    """Notes the pickled size of each task and of its answer."""

    def __init__(self) -> None:
        super().__init__(os.cpu_count())
        self.sizes: list[int] = []

    def submit(self, fn: Any, /, *args: Any, **kwargs: Any) -> Future[Any]:
        def weighed() -> Any:
            answer = fn(*args)
            self.sizes.append(len(pickle.dumps((args, answer))))
            return answer

        return super().submit(weighed)


def run() -> None:
    """A 2x4 sweep sized to take a little over a minute, so that the default interval saves within it."""
    from distributed import Client, LocalCluster

    sweep = functools.partial(jt.simulate, jt.catalog.random_zero_sum(), jt.TeamFP(), steps=10**6)
    trials = int(66 * 128 / seconds(lambda: sweep(trials=128), rounds=2)[0])
    cluster = LocalCluster(n_workers=os.cpu_count(), threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client, tempfile.TemporaryDirectory() as folder:
        names = (f"{folder}/{n}.ckpt" for n in itertools.count())
        plain, saving, remote = seconds(
            lambda: sweep(trials=trials),
            lambda: sweep(trials=trials, checkpoint=next(names)),
            lambda: sweep(trials=trials, executor=client.get_executor()),
            rounds=1,
            warm=False,
        )
    detail = f"{trials:,} trials of 10^6 steps in {plain:.0f} s"
    row("time with checkpoints over without", saving / plain, detail, most=1.05)
    row("time on new Dask workers over local threads", remote / plain, most=1.25)
    with Weighing() as executor:
        sweep(trials=1024, executor=executor)
    detail = f"{len(executor.sizes)} tasks"
    row("bytes to and from workers for each trial of 10^6 steps", sum(executor.sizes) / 1024, detail)
    code = "found['result'] = jt.simulate(jt.catalog.random_zero_sum(), jt.TeamFP(), steps=1000, trials={}).nbytes"
    few, many = (
        (found := in_fresh_process(code.format(trials)))["peak"] - found["result"] for trials in (10**4, 10**5)
    )
    row("peak memory less the result, 10^5 trials over 10^4", many / few, f"{many / 1e6:.0f} MB", most=1.5)
