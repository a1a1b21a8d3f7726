"""What we assume of other libraries and of the machine: pools, clusters, limits, locks, caches and optimisers."""

import contextlib
import errno
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import jax
import numpy as np
import optax
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import jteamfp as jt
from jteamfp.cli import compilations, main
from jteamfp.sweep import resources, tiles
from tests import examples

GAME, RULE = examples.small(), jt.TeamFP(tau=0.2)
RUN = ["run", "random-zero-sum", "--param", "agents=2", "--tau", "0.2", "--steps", "1000"]
LOOPBACK = {
    "host": "127.0.0.1",
    "scheduler_port": 0,
    "dashboard_address": "127.0.0.1:0",
    "threads_per_worker": 1,
}
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, flock and affinity")


def python(*args, **env):
    env = {name: str(value) for name, value in {**os.environ, **env}.items() if value is not None}
    return subprocess.run(
        [sys.executable, *map(str, args)], env=env, capture_output=True, text=True, timeout=120
    )


def until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("it never happened")


def test_a_run_is_saved_and_drawn(tmp_path):
    """This is what an xarray below our bound fails, under `make test-oldest`."""
    assert main([*RUN, "--out", str(tmp_path / "run.nc"), "--plot", str(tmp_path / "run.png")]) == 0
    assert xr.load_dataset(tmp_path / "run.nc").equals(jt.simulate(GAME, RULE, steps=1000))
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@linux
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("started", [False, True])
def test_a_pool_that_forks_a_running_jax_is_refused(started, monkeypatch):
    monkeypatch.setattr(tiles.Sweep, "cut", lambda *_: pytest.fail("the pool would hang"))
    jax.numpy.zeros(1).block_until_ready()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        if started:
            pool.submit(int).result()
        with pytest.raises(ValueError, match="forks.*spawn"):
            jt.simulate(GAME, RULE, steps=1000, executor=pool)


POOL = """
import concurrent.futures, multiprocessing, sys
with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1])) as pool:
    pool.submit(int).result()
    import jteamfp as jt
    for seed in range(2):
        call = dict(game=jt.catalog.oneill(), learner=jt.TeamFP(), steps=100, trials=2, seed=seed)
        print(jt.simulate(**call, executor=pool).identical(jt.simulate(**call)))
"""


@linux
@pytest.mark.slow
@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_a_pool_that_spawns_or_forked_before_jax_gives_the_local_numbers(method):
    done = python("-c", POOL, method)
    assert done.stdout == "True\nTrue\n", done.stderr


def test_only_one_dask_task_carries_a_large_game(monkeypatch):
    def weighed(function, *args, **options):
        sizes.append(len(pickle.dumps(args)))
        return submit(function, *args, **options)

    game, sizes = jt.catalog.random_zero_sum(agents=8), []
    cluster = LocalCluster(n_workers=1, processes=False, protocol="tcp://", **LOOPBACK)
    with cluster, Client(cluster, set_as_default=False) as client:
        submit = client.submit
        monkeypatch.setattr(client, "submit", weighed)
        ds = jt.simulate(game, RULE, steps=100, trials=4, executor=client.get_executor())
        until(lambda: not cluster.scheduler.tasks)  # the game is let go
        assert [size > 2**18 for size in sizes] == [True] + [False] * 4
        games = [game, *(jt.catalog.random_zero_sum(agents=8, seed=seed) for seed in (1, 2))]
        several = jt.simulate(games, RULE, steps=100, trials=1, executor=client.get_executor())
    assert ds.identical(jt.simulate(game, RULE, steps=100, trials=4))
    assert several.identical(jt.simulate(games, RULE, steps=100, trials=1))
    with pytest.raises(ValueError, match="connection to the Dask scheduler is lost"):
        jt.simulate(game, RULE, steps=100, trials=4, executor=client.get_executor())


@pytest.mark.slow
def test_workers_share_the_work_and_get_the_game_again_when_all_restart(monkeypatch):
    def kill_all_once_each_has_worked(*args):
        accept(*args)
        if (
            not copies
            and min(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
        ):
            copies.extend(
                client.run(
                    lambda dask_worker: dask_worker.state.transfer_incoming_count_total
                ).values()
            )
            for pid in client.run(os.getpid).values():
                os.kill(pid, signal.SIGKILL)

    call = {
        "game": jt.catalog.random_zero_sum(agents=8),
        "learner": RULE,
        "steps": 500_000,
        "trials": 16,
    }
    local, accept, copies = jt.simulate(**call), tiles.Sweep.accept, []
    monkeypatch.setattr(tiles.Sweep, "accept", kill_all_once_each_has_worked)
    monkeypatch.setattr(
        "jteamfp.sweep.driver._REMOTE_SECONDS", 0.01
    )  # many tasks, so that some are left
    with LocalCluster(n_workers=2, **LOOPBACK) as cluster, Client(cluster) as client:
        assert jt.simulate(**call, executor=client.get_executor()).identical(local)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 1
    assert sorted(copies) == [
        0,
        1,
    ]  # one worker had it from the scheduler, and the other from that one


@pytest.mark.slow
@pytest.mark.parametrize("death", ["kill", "terminate"])
def test_a_scheduler_that_dies_is_named_with_no_traceback(tmp_path, death):
    with contextlib.ExitStack() as stack:

        def start(*args, **options):
            process = stack.enter_context(
                subprocess.Popen([sys.executable, "-m", *map(str, args)], **options)
            )
            stack.callback(process.kill)
            return process

        file, local = (
            tmp_path / "scheduler.json",
            ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
        )
        scheduler = start(
            "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", file
        )
        with Client(scheduler_file=str(file), set_as_default=False) as client:
            address = client.scheduler.address
        start("distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny")
        flags = [
            "--steps",
            "1e9",
            "--checkpoint-every",
            0.2,
            "--out",
            tmp_path / "run.nc",
            "--scheduler",
            address,
        ]
        run = start("jteamfp", *RUN[:-2], *flags, stderr=subprocess.PIPE, text=True)
        until(lambda: (tmp_path / "run.nc.ckpt").exists() or run.poll() is not None)
        getattr(scheduler, death)()
        said = run.communicate(timeout=120)[1]
    assert (
        run.returncode == 2
        and "Traceback" not in said
        and "scheduler is lost" in said.splitlines()[-1]
    ), said


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine of 64 cores and 2^40 bytes, and a function that writes its files."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text.replace("HERE", str(tmp_path)) + "\n")

    monkeypatch.setattr(resources, "_PROCESS", tmp_path)
    monkeypatch.setattr(resources, "_physical_memory", lambda: 2**40)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    return write


V2 = {
    "cgroup": "0::/job/step",
    "mountinfo": r"1 0 0:1 / HERE/v\0402 rw shared:4 - cgroup2 cgroup2 rw",
}
V1 = {
    "cgroup": "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n0::/",
    "mountinfo": "1 0 0:1 /docker/a HERE/m rw - cgroup cgroup rw,memory\n"
    "2 0 0:2 /docker/a HERE/c rw - cgroup cgroup rw,cpu,cpuacct",
    "c/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize(
    "files, cores, memory",
    [
        ({}, 64, 2**40),
        (
            {**V2, "v 2/job/step/cpu.max": "150000 100000", "v 2/job/step/memory.max": "5000"},
            2,
            5000,
        ),
        ({**V2, "v 2/job/step/cpu.max": "max 100000", "v 2/job/step/memory.max": "max"}, 64, 2**40),
        (
            {
                **V2,
                "v 2/job/step/memory.max": "9000",
                "v 2/job/memory.high": "7000",
                "v 2/cpu.max": "1 100",
            },
            1,
            7000,
        ),
        (
            {
                **V2,
                "v 2/other/memory.max": "1",
                "v 2/job/cpu.max": "nonsense",
                "v 2/job/memory.max": "",
            },
            64,
            2**40,
        ),
        ({**V1, "c/cpu.cfs_quota_us": "300000", "m/memory.limit_in_bytes": "6000"}, 3, 6000),
        (
            {**V1, "c/cpu.cfs_quota_us": "-1", "m/memory.limit_in_bytes": "9223372036854771712"},
            64,
            2**40,
        ),
    ],
)
def test_cgroups_limit_cores_and_memory(machine, files, cores, memory):
    machine(files)
    assert (resources.cores(), resources.memory()) == (cores, memory)


@pytest.mark.parametrize(
    "job, cores, megabytes",
    [
        ({"CPUS_ON_NODE": 8, "CPUS_PER_TASK": 2, "MEM_PER_CPU": 100}, 8, 800),
        ({"CPUS_ON_NODE": 8, "CPUS_PER_TASK": 2, "STEP_ID": 0, "MEM_PER_NODE": 300}, 2, 300),
        (
            {"CPUS_ON_NODE": 128, "MEM_PER_NODE": 0},
            64,
            2**20,
        ),  # affinity is tighter, and 0 is the whole node
        ({"CPUS_ON_NODE": "", "MEM_PER_NODE": "lots"}, 64, 2**20),
    ],
)
def test_a_slurm_job_limits_cores_and_memory(machine, monkeypatch, job, cores, megabytes):
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert (resources.cores(), resources.memory()) == (cores, megabytes * 2**20)


def test_a_sweep_keeps_to_its_limits_with_the_same_numbers(machine, monkeypatch):
    whole, cuts, cut = jt.simulate(GAME, RULE, steps=1000), [], tiles.Sweep.cut
    monkeypatch.setattr(
        tiles.Sweep, "cut", lambda sweep, *args: cuts.append(args[:2]) or cut(sweep, *args)
    )
    machine({**V2, "v 2/job/cpu.max": "3 1", "v 2/job/memory.max": "8000000"})
    assert jt.simulate(GAME, RULE, steps=1000).identical(whole) and cuts == [(2_000_000, 3)]


@linux
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_only_warns(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.warns(RuntimeWarning, match="has no locks"):
        ds = jt.simulate(GAME, RULE, steps=1000, checkpoint=tmp_path / "run.ckpt")
    assert ds.identical(jt.simulate(GAME, RULE, steps=1000)) and os.listdir(tmp_path) == [
        "run.ckpt"
    ]


COMPILE = """
from jteamfp.cli import compilations
with compilations.kept():
    import jax
    square = jax.jit(lambda x: x * x)
    square(3)
    (entry,) = compilations._folder().glob("*-cache")
    for damaged in (entry.read_bytes()[:50], b""):
        entry.write_bytes(damaged)
        jax.clear_caches()
        print(square(3), entry.stat().st_size > 50)
    compilations.CAP = 50
print(entry.exists())
"""


def test_a_truncated_compilation_is_replaced_and_the_cache_is_capped(tmp_path):
    done = python("-c", COMPILE, XDG_CACHE_HOME=tmp_path, JAX_COMPILATION_CACHE_DIR=None)
    assert done.stdout == "9 True\n9 True\nFalse\n" and "compilation cache" not in done.stderr, (
        done.stderr
    )


def test_the_cap_removes_the_compilations_used_longest_ago(tmp_path):
    for name, times in {
        "a-cache": (9, 1),
        "b-cache": (2, 2),
        "c-cache": (3, 3),
        "notes": (0, 0),
    }.items():
        (tmp_path / name).write_bytes(bytes(100))
        os.utime(tmp_path / name, times)
    compilations.trim(tmp_path, 250)
    assert sorted(os.listdir(tmp_path)) == ["a-cache", "c-cache", "notes"]


def plain_descent():
    return optax.GradientTransformationExtraArgs(
        lambda _: (), lambda slope, state, params: (-0.3 * slope, state)
    )


OPTIMISERS = {
    "polyak": lambda: optax.polyak_sgd(0.3),
    "plateau": lambda: optax.chain(optax.sgd(0.3), optax.contrib.reduce_on_plateau()),
    "lbfgs": optax.lbfgs,
    "backtracking": lambda: optax.chain(optax.sgd(0.3), optax.scale_by_backtracking_linesearch(5)),
    "sophia": lambda: optax.contrib.sophia(optax.linear_schedule(0.3, 0, 40)),
    "sam": lambda: optax.contrib.sam(optax.sgd(0.3), optax.sgd(0.01), opaque_mode=True),
    "plain": lambda: optax.chain(plain_descent()),
}


def test_optimisers_get_the_value_and_the_function(monkeypatch):
    """The equilibrium is a stand-in, which spares compiling its solver for each optimiser."""
    found = jt.LogitEquilibrium((), 0.0, np.True_)
    monkeypatch.setattr("jteamfp.analysis.fitting.logit_equilibrium", lambda *_: found)
    for name, make in OPTIMISERS.items():
        design = jt.design_game(
            lambda x: x, 0.0, lambda x, _: -((x - 1) ** 2), tau=0.2, optimizer=make(), steps=40
        )
        assert abs(design.params - 1) < 0.1, name
    needy = optax.GradientTransformationExtraArgs(
        lambda _: (), lambda slope, state, params, *, batch: (slope, state)
    )
    with pytest.raises(ValueError, match="update failed.*batch"):
        jt.design_game(lambda x: x, 0.0, lambda x, _: x, tau=0.2, optimizer=needy)


@pytest.mark.slow
def test_a_line_search_goes_through_the_equilibrium():
    def build(x):
        return jt.catalog.airport(
            gates=3, intruders=2, values=np.array([1.0, 2.0, 4.0]) / (1 + 2 * jax.nn.softmax(x))
        )

    def value(game, strategies):
        return jt.team_values(game, strategies)[0]

    design = jt.design_game(build, np.zeros(3), value, tau=0.2, optimizer=optax.lbfgs(), steps=10)
    assert design.converged and design.value > design.history[0] + 0.01


def test_control_characters_are_shown_escaped(capsys):
    assert main(["run", "oneill", "--\x1b[2J\r\t\x00\x9b\u202eé\nb"]) == 2
    assert r"--\x1b[2J\r\t\x00\x9b\u202eé b;" in capsys.readouterr().err
