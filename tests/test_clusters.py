"""Sweeps on executors, on Dask's workers and on several devices give the local numbers."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import optax
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import jteamfp as jt
from jteamfp.cli import main
from tests import examples

GAME, RULE = examples.small(), jt.TeamFP(tau=0.2)


def test_a_small_sweep_is_several_tasks_with_few_in_flight():
    class Watching(ThreadPoolExecutor):
        def submit(self, *args):
            futures.append(super().submit(*args))
            flying.append(sum(not future.done() for future in futures))
            return futures[-1]

    counts = []
    for workers in (1, 3):
        futures, flying = [], []
        with Watching(workers) as executor:
            ds = jt.simulate(GAME, RULE, steps=1000, trials=10, executor=executor, max_tasks=2)
        assert max(flying) <= 2 and ds.identical(jt.simulate(GAME, RULE, steps=1000, trials=10))
        counts.append(len(futures))
    assert counts == [10, 10]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.slow
def test_dask_gives_the_local_numbers_though_a_worker_is_killed(client, tmp_path):
    def tasks_done():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    def kill_once_both_have_worked():
        while not finished.is_set() and min(tasks_done().values()) < 1:
            time.sleep(0.02)
        os.kill(pid, 9)
        midway.append(not finished.is_set())

    pid, finished, midway = min(client.run(os.getpid).values()), threading.Event(), []
    killer = threading.Thread(target=kill_once_both_have_worked)
    killer.start()
    try:
        options = {"steps": 10**6, "trials": 64}
        ds = jt.simulate(
            GAME,
            RULE,
            **options,
            executor=client.get_executor(),
            checkpoint=tmp_path / "run.ckpt",
            checkpoint_every=0.1,
        )
    finally:
        finished.set()
        killer.join()
    assert midway == [True] and ds.identical(jt.simulate(GAME, RULE, **options))


@pytest.mark.slow
def test_the_other_kinds_of_game_and_a_schedule_travel_to_workers(client):
    kinds = examples.kinds()
    for game, learner in (
        kinds["markov"],
        kinds["network"],
        (GAME, jt.TeamFP(tau=optax.linear_schedule(1, 0.1, 99))),
    ):
        remote = jt.simulate(game, learner, steps=1500, trials=1, executor=client.get_executor())
        assert remote.identical(jt.simulate(game, learner, steps=1500, trials=1))


def test_the_command_joins_a_scheduler(client, tmp_path):
    before = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    flags = [
        "--param",
        "agents=2",
        "--tau",
        "0.2",
        "--steps",
        "1000",
        "--out",
        str(tmp_path / "run.nc"),
    ]
    assert main(["run", "random-zero-sum", *flags, "--scheduler", client.scheduler.address]) == 0
    assert xr.load_dataset(tmp_path / "run.nc").equals(jt.simulate(GAME, RULE, steps=1000))
    assert (
        sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        == before + 10
    )


SHARDED = """
import sys, jax, jteamfp as jt
from jteamfp.sweep import task
from tests import examples

def spy(*key):
    def run(*args):
        found = program(*key)(*args)
        assert len(found[1].sharding.device_set) == 4 and args[3].reshape(4, -1).any(1).all()
        return found
    return run

program, task.program = task.program, spy
for kind, (game, learner) in examples.kinds().items():
    jt.simulate(game, learner, steps=1500, trials=13).to_netcdf(f"{sys.argv[1]}/{kind}.nc")
"""


@pytest.mark.slow
def test_four_devices_share_trials_that_dont_divide_evenly(tmp_path, pytestconfig):
    env = {**os.environ, "XLA_FLAGS": "--xla_force_host_platform_device_count=4"}
    subprocess.run(
        [sys.executable, "-c", SHARDED, tmp_path], env=env, cwd=pytestconfig.rootpath, check=True
    )
    for kind, (game, learner) in examples.kinds().items():
        assert xr.load_dataset(tmp_path / f"{kind}.nc").equals(
            jt.simulate(game, learner, steps=1500, trials=13)
        )
