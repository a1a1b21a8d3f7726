"""Sweeps that are cut into tiles, stopped, killed and resumed."""

import json
import signal
import subprocess
import sys
import time

import jax
import numpy as np
import optax
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.sweep import task
from tests import examples

GAME, RULE = examples.small(), jt.TeamFP(tau=0.2)
RUN = {"steps": 30_000, "trials": 3, "checkpoint_every": 1e-4}


@pytest.mark.parametrize("kind", examples.kinds())
def test_a_failed_run_goes_on_from_its_checkpoint_to_the_same_numbers(kind, tmp_path):
    game, learner = examples.kinds()[kind]
    options = {**RUN, "grid": {"tau": [0.1, 0.3]}, "checkpoint": tmp_path / "run.ckpt"}
    whole = jt.simulate(game, learner, **{**options, "checkpoint": None})
    with pytest.raises(RuntimeError, match="the worker broke"):
        jt.simulate(
            game,
            learner,
            **options,
            executor=(first := examples.Inline(fails_after=15)),
            max_tasks=2,
        )
    second = examples.Inline()
    assert jt.simulate(game, learner, **options, executor=second).identical(whole)
    assert first.work > 0 and first.work + second.work == 6 * 30_000
    assert jt.simulate(game, learner, **options, executor=examples.Inline(fails_after=0)).identical(
        whole
    )


def test_a_small_budget_gives_smaller_tiles_and_the_same_numbers(monkeypatch):
    whole, sizes, run = jt.simulate(GAME, RULE, steps=1000, trials=60), [], task.run
    monkeypatch.setattr(task, "run", lambda one: sizes.append(len(one.cells.key)) or run(one))
    assert jt.simulate(GAME, RULE, steps=1000, trials=60, memory=100_000).identical(whole)
    assert max(sizes) < 12 and sum(sizes) == 60


@pytest.fixture
def saved(tmp_path):
    with pytest.raises(RuntimeError):
        jt.simulate(
            GAME,
            RULE,
            **RUN,
            checkpoint=tmp_path / "run.ckpt",
            executor=examples.Inline(fails_after=5),
        )
    return tmp_path / "run.ckpt"


def test_another_runs_checkpoint_is_refused_and_left_alone(saved):
    before = saved.read_bytes()
    for change, message in [
        ({"game": examples.small(1)}, "differs in game;"),
        ({"learner": jt.TeamFP(tau=0.3)}, r"learners \(.*tau=0.2.* there, .*tau=0.3.* here\)"),
        ({"seed": 1}, r"seed \(0 there, 1 here\)"),
        ({"steps": 20_000}, r"steps \(30000 there, 20000 here\)"),
        ({"trials": 2}, r"trials \(3 there, 2 here\)"),
        ({"steps": 40_000, "seed": 1}, r"differs in seed"),
    ]:
        with pytest.raises(ValueError, match=message):
            jt.simulate(**{"game": GAME, "learner": RULE, **RUN, **change}, checkpoint=saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_damage_and_newer_versions_are_named(saved):
    data, arrays = saved.read_bytes(), dict(np.load(saved, allow_pickle=False))
    place = data.rindex(arrays["tile.0.2"].tobytes())
    for damaged in (
        b"",
        data[: len(data) // 2],
        data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :],
    ):
        saved.write_bytes(damaged)
        with pytest.raises(ValueError, match="is damaged"):
            jt.simulate(GAME, RULE, **RUN, checkpoint=saved)
    header = json.dumps({**json.loads(arrays["header"].tobytes()), "version": 99})
    with saved.open("wb") as file:
        np.savez(file, **{**arrays, "header": np.frombuffer(header.encode(), np.uint8)})
    with pytest.raises(ValueError, match="version 99, newer"):
        jt.simulate(GAME, RULE, **RUN, checkpoint=saved)


def test_a_full_disk_leaves_the_last_good_checkpoint(saved, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.warns(RuntimeWarning, match="No space left"):
        ds = jt.simulate(GAME, RULE, **RUN, checkpoint=saved)
    assert ds.identical(jt.simulate(GAME, RULE, **RUN))
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def steps_saved(path, steps):
    if not path.exists():
        return 0
    with np.load(path) as file:
        tiles = json.loads(file["header"].tobytes())["tiles"]
        return int(file["done"].sum()) * steps + sum(
            (stop - start) * step for _, start, stop, step in tiles
        )


@pytest.mark.slow
def test_the_command_survives_signals_and_a_rival(tmp_path):
    steps, out, checkpoint = 60_000_000, tmp_path / "run.nc", tmp_path / "run.nc.ckpt"
    # A shell's background jobs ignore Ctrl-C, so the usual handler is put back first.
    entry = "import runpy, signal; signal.signal(2, signal.default_int_handler); runpy.run_module('jteamfp')"
    command = [
        sys.executable,
        "-c",
        entry,
        "run",
        "random-zero-sum",
        "--param",
        "agents=2",
        "--tau",
        "0.2",
    ]
    command += [
        "--steps",
        str(steps),
        "--trials",
        "2",
        "--out",
        str(out),
        "--checkpoint-every",
        "0.05",
    ]
    random, done = np.random.default_rng(0), 0
    for number, status in [(signal.SIGKILL, -9)] * 3 + [
        (signal.SIGTERM, 143),
        (signal.SIGINT, 130),
    ]:
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while steps_saved(checkpoint, steps) <= done and process.poll() is None:
                time.sleep(0.005)
            time.sleep(random.uniform(0, 0.05))
            process.send_signal(signal.SIGSTOP)
            try:
                with pytest.raises(ValueError, match="in use by another run"):
                    jt.simulate(GAME, RULE, steps=10, checkpoint=checkpoint)
            finally:
                process.send_signal(number)
                process.send_signal(signal.SIGCONT)
            said = process.communicate()[1]
        assert (
            process.returncode == status
            and "Traceback" not in said
            and ("resuming" in said) == (done > 0)
        )
        assert number == signal.SIGKILL or "progress is saved" in said
        assert done < (done := steps_saved(checkpoint, steps)) < 2 * steps
    subprocess.run(command, check=True, capture_output=True)
    assert xr.load_dataset(out).equals(jt.simulate(GAME, RULE, steps=steps, trials=2))
    assert list(tmp_path.iterdir()) == [out]


def test_schedules_that_differ_at_one_step_are_told_apart(tmp_path):
    def rule(drop):
        return jt.TeamFP(tau=optax.piecewise_constant_schedule(1.0, {drop: 0.05}))

    options = {"steps": 100_000, "trials": 1, "checkpoint": tmp_path / "run.ckpt"}
    ds = jt.simulate(GAME, rule(80_000), **options)
    for other in (rule(90_000), rule(80_001)):
        with pytest.raises(ValueError, match="a function's values"):
            jt.simulate(GAME, other, **options)
        for reader in (jt.recipe, jt.diagnose):
            with pytest.raises(ValueError, match="isn't the one that made the result"):
                reader(ds, learner=other)
    same = jt.TeamFP(tau=lambda k: jax.numpy.where(k < 80_000, 1, 0.05))
    assert jt.recipe(ds, learner=same)["learner"] == [same] * 2


def test_rules_that_differ_in_a_number_outside_their_code_are_told_apart():
    def rule(action):
        @jax.tree_util.register_static
        class Fixed:
            def init(self, view):
                return ()

            def step(self, key, state, view):
                return action, state

        return Fixed()

    ds = jt.simulate(GAME, rule(1), steps=10, trials=1)
    assert jt.recipe(ds, learner=rule(1))["steps"] == 10
    with pytest.raises(ValueError, match="isn't the one that made the result"):
        jt.recipe(ds, learner=rule(2))
