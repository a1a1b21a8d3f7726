"""Sweeps on Dask's workers give the local numbers. Every server listens on the loopback alone."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import optax
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.sweep.tiles import Sweep
from tests import examples
from tests.support.machines import LOOPBACK, tasks_done, wait_until

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)
COMMAND = ["run", "random-zero-sum", "--param", "agents=2", "--tau", "0.2"]


def large_game(seed=0):
    return jt.catalog.random_zero_sum(agents=8, seed=seed)


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_dask_gives_the_local_numbers_though_a_worker_is_killed(client, tmp_path):
    worker = min(client.run(os.getpid).values())
    finished = threading.Event()
    killed_midway = threading.Event()

    def kill_once_both_have_worked():
        while not finished.is_set() and min(tasks_done(client)) < 1:
            time.sleep(0.02)
        os.kill(worker, signal.SIGKILL)
        if not finished.is_set():
            killed_midway.set()

    size = {"steps": 10**6, "trials": 64}
    saving = {"checkpoint": tmp_path / "run.ckpt", "checkpoint_every": 0.1}
    killer = threading.Thread(target=kill_once_both_have_worked)
    killer.start()
    try:
        ds = jt.simulate(GAME, RULE, **size, **saving, executor=client.get_executor())
    finally:
        finished.set()
        killer.join()
    assert killed_midway.is_set()
    assert ds.identical(jt.simulate(GAME, RULE, **size))


@pytest.mark.slow
def test_the_other_kinds_of_game_and_a_schedule_travel_to_workers(client):
    kinds = examples.kinds()
    cooling = jt.TeamFP(tau=optax.linear_schedule(1, 0.1, 99))
    for game, learner in (kinds["markov"], kinds["network"], (GAME, cooling)):
        remote = jt.simulate(game, learner, steps=1500, trials=1, executor=client.get_executor())
        assert remote.identical(jt.simulate(game, learner, steps=1500, trials=1))


def test_the_command_joins_a_scheduler(client, tmp_path):
    out = tmp_path / "run.nc"
    before = sum(tasks_done(client))
    flags = ["--steps", "1000", "--out", str(out), "--scheduler", client.scheduler.address]
    assert main(COMMAND + flags) == 0
    assert xr.load_dataset(out).equals(jt.simulate(GAME, RULE, steps=1000))
    assert sum(tasks_done(client)) == before + 10


def test_only_one_dask_task_carries_a_large_game(monkeypatch):
    games = [large_game(seed) for seed in range(3)]
    cluster = LocalCluster(n_workers=1, processes=False, protocol="tcp://", **LOOPBACK)
    with cluster, Client(cluster, set_as_default=False) as client:
        submit = client.submit
        is_large = []

        def weighed(function, *args, **options):
            is_large.append(len(pickle.dumps(args)) > 2**18)
            return submit(function, *args, **options)

        monkeypatch.setattr(client, "submit", weighed)
        one = jt.simulate(games[0], RULE, steps=100, trials=4, executor=client.get_executor())
        wait_until(lambda: not cluster.scheduler.tasks)  # the game is let go
        assert is_large == [True, False, False, False, False]
        several = jt.simulate(games, RULE, steps=100, trials=1, executor=client.get_executor())

    assert one.identical(jt.simulate(games[0], RULE, steps=100, trials=4))
    assert several.identical(jt.simulate(games, RULE, steps=100, trials=1))
    with pytest.raises(ValueError, match="connection to the Dask scheduler is lost"):
        jt.simulate(games[0], RULE, steps=100, trials=4, executor=client.get_executor())


@pytest.mark.slow
def test_workers_share_the_work_and_get_the_game_again_when_all_restart(monkeypatch):
    call = {"game": large_game(), "learner": RULE, "steps": 500_000, "trials": 16}
    local = jt.simulate(**call)
    accept = Sweep.accept
    copies = []

    def kill_all_once_each_has_worked(*args):
        accept(*args)
        if copies or min(tasks_done(client)) == 0:
            return
        counts = client.run(lambda dask_worker: dask_worker.state.transfer_incoming_count_total)
        copies.extend(counts.values())
        for worker in client.run(os.getpid).values():
            os.kill(worker, signal.SIGKILL)

    monkeypatch.setattr(Sweep, "accept", kill_all_once_each_has_worked)
    # Short tasks are many, so that some are left for the new workers.
    monkeypatch.setattr("jteamfp.sweep.driver._REMOTE_SECONDS", 0.01)
    with LocalCluster(n_workers=2, **LOOPBACK) as cluster, Client(cluster) as client:
        # Dask's memory manager drops an idle worker's copy, at moments that depend on the load.
        client.amm.stop()
        assert jt.simulate(**call, executor=client.get_executor()).identical(local)
        assert sum(tasks_done(client)) > 1
    # One worker had the game from the scheduler, and the other from that worker.
    assert sorted(copies) == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGTERM], ids=["kill", "terminate"])
def test_a_scheduler_that_dies_is_named_with_no_traceback(tmp_path, death):
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    scheduler_file = tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:

        def start(module, *args, **options):
            command = [sys.executable, "-m", module, *map(str, args)]
            process = stack.enter_context(subprocess.Popen(command, **options))
            stack.callback(process.kill)
            return process

        flags = ["--port", 0, "--scheduler-file", scheduler_file]
        scheduler = start("distributed.cli.dask_scheduler", *loopback, *flags)
        with Client(scheduler_file=str(scheduler_file), set_as_default=False) as client:
            address = client.scheduler.address
        start("distributed.cli.dask_worker", address, *loopback, "--nthreads", 1, "--no-nanny")

        flags = ["--steps", "1e9", "--checkpoint-every", 0.2, "--scheduler", address]
        flags += ["--out", tmp_path / "run.nc"]
        run = start("jteamfp", *COMMAND, *flags, stderr=subprocess.PIPE, text=True)
        wait_until(lambda: (tmp_path / "run.nc.ckpt").exists() or run.poll() is not None)
        scheduler.send_signal(death)
        _, said = run.communicate(timeout=120)

    assert run.returncode == 2, said
    assert "Traceback" not in said, said
    assert "scheduler is lost" in said.splitlines()[-1], said
