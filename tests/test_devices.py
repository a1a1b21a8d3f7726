"""Choosing a device, fitting its memory, and rollouts on meshes. The CPU stands in for a GPU."""

import os
import subprocess
import sys
import threading

import jax
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.cli import gpu, main
from jteamfp.engine import rollout
from jteamfp.sweep import devices, task, tiles
from tests import examples

GAME, RULE = examples.small(), jt.TeamFP(tau=0.2)
RUN = {"steps": 200, "trials": 6, "record": 1}


@pytest.fixture
def no_gpu(monkeypatch):
    monkeypatch.setattr(devices, "gpus", tuple)


@pytest.fixture
def stand_in(monkeypatch):
    """A machine with a GPU, whose memory can be set. It notes each task that the GPU runs."""

    class Gpu(threading.local):
        memory, tasks, in_use = 10**9, [], False

    def here(wanted):
        local.in_use = wanted != "cpu"
        return tuple(jax.local_devices(backend="cpu")[:1])

    def noted(one):
        outcome = run(one)
        Gpu.tasks.extend([one] * local.in_use)
        return outcome._replace(platform="gpu") if local.in_use else outcome

    local, run = Gpu(), task.run
    monkeypatch.setattr(devices, "gpus", lambda: here("gpu"))
    monkeypatch.setattr(task, "here", here)
    monkeypatch.setattr(task, "is_wide", lambda: local.in_use)
    monkeypatch.setattr(task, "budget", lambda _: Gpu.memory if local.in_use else None)
    monkeypatch.setattr(task, "run", noted)
    return Gpu


def test_auto_goes_by_the_width_and_by_jaxs_default_device(stand_in, monkeypatch):
    assert jt.simulate(GAME, RULE, **RUN).attrs["device"] == "cpu"
    trial = rollout.prepare(jax.random.key(0), GAME, RULE, 200, None, None)[0]
    width = devices.paying_width(GAME, trial)
    assert [devices.choose("auto", GAME, [(trial, n)]) for n in (width - 1, width)] == [
        "cpu",
        "default",
    ]
    assert 100 < width < 100_000
    monkeypatch.setattr(devices, "LAUNCH", 0)
    assert jt.simulate(GAME, RULE, **RUN).attrs["device"] == "gpu"
    with jax.default_device("cpu"):
        assert jt.simulate(GAME, RULE, **RUN).attrs["device"] == "cpu"


def test_the_result_names_its_device_and_a_recipe_needs_no_gpu(stand_in, monkeypatch, tmp_path):
    ds = jt.simulate(GAME, RULE, **RUN, device="gpu", checkpoint=tmp_path / "run.ckpt")
    assert ds.attrs["device"] == jt.recipe(ds)["device"] == "gpu"
    assert jt.simulate(GAME, RULE, **RUN, device="cpu", checkpoint=tmp_path / "run.ckpt").identical(
        ds
    )
    more = jt.simulate(
        GAME, RULE, **{**RUN, "trials": 7}, device="cpu", checkpoint=tmp_path / "run.ckpt"
    )
    assert more.attrs["device"] == "cpu+gpu"
    monkeypatch.setattr(devices, "gpus", tuple)
    xr.testing.assert_allclose(jt.simulate(**jt.recipe(ds)), ds, atol=1e-5)
    del ds.attrs["device"]
    assert jt.recipe(ds)["device"] == "auto"


def test_a_missing_or_unknown_device_is_a_clear_error(no_gpu, capsys, tmp_path):
    for options in ({}, {"executor": examples.Inline()}):
        with pytest.raises(ValueError, match=r"no GPU.*\[cuda\]"):
            jt.simulate(GAME, RULE, **RUN, device="gpu", **options)
    with pytest.raises(ValueError, match='"auto", "cpu" or "gpu"'):
        jt.simulate(GAME, RULE, **RUN, device="cuda")
    for argv in (["gpu"], ["run", "oneill", "--device", "gpu", "--out", str(tmp_path / "run.nc")]):
        assert main(argv) == 2
        out, err = capsys.readouterr()
        assert not out and err.count("\n") == 1 and "no GPU" in err


def test_the_summary_names_the_device(capsys, tmp_path):
    flags = [
        "--param",
        "agents=2",
        "--steps",
        "200",
        "--trials",
        "6",
        "--out",
        str(tmp_path / "run.nc"),
    ]
    assert main(["run", "random-zero-sum", *flags, "--device", "cpu"]) == 0
    assert capsys.readouterr().out.splitlines()[0].endswith(" on the CPU")


def test_a_budget_is_half_of_what_the_smallest_device_has_on_each():
    def device(stats):
        return type("Device", (), {"memory_stats": lambda _: stats})()

    assert devices.budget((device({"bytes_limit": 800}), device({"bytes_limit": 600}))) == 600
    assert devices.budget((device(None),)) is None


@pytest.mark.parametrize("executor", [None, examples.Inline()], ids=["local", "worker"])
def test_a_gpus_memory_sizes_its_tiles_unless_a_budget_is_given(stand_in, executor):
    def widest(**options):
        stand_in.tasks.clear()
        assert jt.simulate(
            GAME, RULE, **RUN, device="gpu", executor=executor, max_tasks=1, **options
        ).identical(whole)
        return max(len(one.cells.key) for one in stand_in.tasks)

    whole = jt.simulate(GAME, RULE, **RUN, device="gpu")
    assert widest() == 6
    (one,) = stand_in.tasks
    stand_in.memory = 5 * 16 * one.trial.noise * one.trial.block
    assert widest() == 3 and widest(memory=10**9) == 6


@pytest.mark.parametrize("kind", examples.kinds())
def test_our_estimate_of_a_tile_is_near_the_compilers(kind, stand_in, monkeypatch):
    estimates, counts, needs, compiled = [], [], tiles.Sweep.needs, task.compiled_bytes
    monkeypatch.setattr(
        tiles.Sweep, "needs", lambda *args: estimates.append(needs(*args)) or estimates[-1]
    )
    monkeypatch.setattr(
        task, "compiled_bytes", lambda *args: counts.append(compiled(*args)) or counts[-1]
    )
    jt.simulate(*examples.kinds()[kind], **RUN, device="gpu")
    _, each, scratch = estimates[0]
    assert 1 / 8 < counts[0] / (6 * each + scratch) < 2


def test_a_tile_that_runs_out_is_halved_and_no_number_changes(stand_in, monkeypatch, tmp_path):
    def limited(task, devices):
        tried.append(task.slots)
        if task.slots > room:
            raise jax.errors.JaxRuntimeError(message)
        return advance(task, devices)

    options = {**RUN, "steps": 12_000, "device": "gpu"}
    whole, advance, tried = jt.simulate(GAME, RULE, **options), task._advance, []
    room, message = 3, "RESOURCE_EXHAUSTED: Out of memory"
    monkeypatch.setattr(task, "_advance", limited)
    assert jt.simulate(
        GAME, RULE, **options, checkpoint=tmp_path / "run.ckpt", checkpoint_every=1e-6
    ).identical(whole)
    assert tried.count(6) == 1 and tried.count(3) > 2
    room = 0
    with pytest.raises(ValueError, match="one trial doesn't fit"):
        jt.simulate(GAME, RULE, **options)
    message, tried = "INTERNAL: something else", []
    with pytest.raises(jax.errors.JaxRuntimeError, match="something else"):
        jt.simulate(GAME, RULE, **options)
    assert tried == [6]


def test_a_tile_is_halved_if_the_compiler_counts_more_than_the_budget(stand_in, monkeypatch):
    whole, asked = jt.simulate(GAME, RULE, **RUN, device="gpu"), []
    monkeypatch.setattr(
        task, "compiled_bytes", lambda _, args: asked.append(len(args[3])) or asked[-1] * 3 * 10**8
    )
    assert jt.simulate(GAME, RULE, **RUN, device="gpu").identical(whole) and asked == [6, 3, 3]


def test_a_traced_rollout_goes_by_the_platform_that_it_is_lowered_for(monkeypatch):
    def marked(trial, *args):
        found = play(trial, *args)
        return (
            jax.numpy.arcsinh(found[0]) if trial.shape.steps_between_waits else found[0]
        ), *found[1:]

    play, keys = rollout._play, jax.random.split(jax.random.key(0), 3)
    monkeypatch.setattr(rollout, "_play", marked)
    monkeypatch.setattr(
        rollout, "_run", rollout._run.__wrapped__
    )  # so that no cache keeps the mark
    batch = jax.jit(jax.vmap(lambda key: jt.rollout(key, GAME, RULE, steps=8).strategies)).trace(
        keys
    )
    cpu, cuda = (
        batch.lower(lowering_platforms=(platform,)).as_text() for platform in ("cpu", "cuda")
    )
    assert "asinh" in cuda and "xla_cpu" not in cuda and "asinh" not in cpu


def test_the_gpu_command_reports_speeds_and_wrong_answers(stand_in, monkeypatch, capsys):
    argv, run = ["gpu", "--widths", "8", "--seconds", "1e-9"], task.run
    monkeypatch.setattr(gpu, "cases", lambda: {"dense": gpu.Case(GAME, jt.TeamFP(tau=0.5), 50_000)})
    assert main(argv) == 0
    out = capsys.readouterr().out
    assert out.count(", right") == 2 and "trial-steps a second" in out and " wins " in out

    def wrong(one):
        outcome = run(one)
        return (
            outcome._replace(beliefs=outcome.beliefs[:, ::-1]) if one.device == "gpu" else outcome
        )

    monkeypatch.setattr(task, "run", wrong)
    assert main(argv) == 1 and "wrong answers: dense on the GPU;" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("kind", examples.kinds())
def test_the_gpu_commands_own_games_reach_their_limits(kind, stand_in):
    assert gpu._judged(gpu.cases()[kind], "gpu")[1] == "right"


MESHES = """
import jax, numpy as np, jteamfp as jt
from jax.sharding import NamedSharding, PartitionSpec
from jteamfp.sweep import task
from tests import examples

mesh, split = jax.make_mesh((2,), ("trial",)), PartitionSpec("trial")
keys = jax.vmap(jax.random.fold_in, (None, 0))(jax.random.key(0), np.arange(4))
keys = jax.device_put(keys, NamedSharding(mesh, split))
program, used = task.program, []
task.program = lambda *key: used.append(key[2]) or program(*key)
for kind, (game, learner) in examples.kinds().items():
    batch = jax.vmap(lambda key: jt.rollout(key, game, learner, steps=8, record=1).tng)
    explicit = jax.jit(batch)(keys)
    manual = jax.jit(jax.shard_map(batch, mesh=mesh, in_specs=split, out_specs=split))(keys)
    assert explicit.sharding.spec[0] == manual.sharding.spec[0] == "trial"
    assert np.array_equal(explicit, manual) and len(np.unique(np.asarray(manual))) == 4
    if kind == "dense":
        with jax.default_device(jax.devices()[1]):
            np.testing.assert_allclose(manual, jt.simulate(game, learner, steps=8, trials=4, record=1).tng, atol=1e-5)
assert set(used) == {(jax.devices()[1],)}
"""


@pytest.mark.slow
def test_rollouts_run_on_a_mesh_and_sweeps_on_the_default_device(pytestconfig):
    env = {**os.environ, "XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    subprocess.run([sys.executable, "-c", MESHES], env=env, cwd=pytestconfig.rootpath, check=True)
