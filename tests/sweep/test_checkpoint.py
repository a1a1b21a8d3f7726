"""Sweeps that are stopped and resumed, and checkpoints that can't be used."""

import json

import numpy as np
import pytest

import jteamfp as jt
from tests import examples

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)
RUN = {"steps": 30_000, "trials": 3, "checkpoint_every": 1e-4}


@pytest.fixture
def saved(tmp_path):
    """The checkpoint of a run that failed midway."""
    path = tmp_path / "run.ckpt"
    with pytest.raises(RuntimeError):
        jt.simulate(GAME, RULE, **RUN, checkpoint=path, executor=examples.Inline(fails_after=5))
    return path


def read_arrays(path):
    with np.load(path, allow_pickle=False) as file:
        return dict(file)


@pytest.mark.parametrize("kind", examples.kinds())
def test_a_failed_run_goes_on_from_its_checkpoint_to_the_same_numbers(kind, tmp_path):
    game, learner = examples.kinds()[kind]

    def run(**options):
        return jt.simulate(game, learner, **RUN, grid={"tau": [0.1, 0.3]}, **options)

    whole = run()
    path = tmp_path / "run.ckpt"
    first = examples.Inline(fails_after=15)
    with pytest.raises(RuntimeError, match="the worker broke"):
        run(checkpoint=path, executor=first, max_tasks=2)

    second = examples.Inline()
    assert run(checkpoint=path, executor=second).identical(whole)
    assert first.work > 0
    assert first.work + second.work == 6 * 30_000

    takes_no_task = examples.Inline(fails_after=0)
    assert run(checkpoint=path, executor=takes_no_task).identical(whole)


def test_another_runs_checkpoint_is_refused_and_left_alone(saved):
    before = saved.read_bytes()
    same_call = {"game": GAME, "learner": RULE, "checkpoint": saved, **RUN}
    for change, message in [
        ({"game": examples.small(1)}, "differs in game;"),
        ({"learner": jt.TeamFP(tau=0.3)}, r"learners \(.*tau=0.2.* there, .*tau=0.3.* here\)"),
        ({"seed": 1}, r"seed \(0 there, 1 here\)"),
        ({"steps": 20_000}, r"steps \(30000 there, 20000 here\)"),
        ({"trials": 2}, r"trials \(3 there, 2 here\)"),
        ({"steps": 40_000, "seed": 1}, r"differs in seed"),
    ]:
        with pytest.raises(ValueError, match=message):
            jt.simulate(**(same_call | change))
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_damage_is_named(saved):
    data = saved.read_bytes()
    a_state = read_arrays(saved)["tile.0.2"].tobytes()
    one_bit_flipped = bytearray(data)
    one_bit_flipped[data.rindex(a_state)] ^= 1
    first_half = data[: len(data) // 2]
    for damaged in (b"", first_half, one_bit_flipped):
        saved.write_bytes(damaged)
        with pytest.raises(ValueError, match="is damaged"):
            jt.simulate(GAME, RULE, **RUN, checkpoint=saved)


def set_version(path, version):
    arrays = read_arrays(path)
    header = json.loads(arrays["header"].tobytes())
    header["version"] = version
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with path.open("wb") as file:
        np.savez(file, **arrays)


def test_a_newer_version_is_named(saved):
    set_version(saved, 99)
    with pytest.raises(ValueError, match="version 99, newer"):
        jt.simulate(GAME, RULE, **RUN, checkpoint=saved)


def test_version_2_goes_on_to_the_same_numbers_where_nothing_is_forbidden(saved):
    set_version(saved, 2)
    resumed = jt.simulate(GAME, RULE, **RUN, checkpoint=saved)
    assert resumed.identical(jt.simulate(GAME, RULE, **RUN))


def test_a_full_disk_leaves_the_last_good_checkpoint(saved, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.warns(RuntimeWarning, match="No space left"):
        ds = jt.simulate(GAME, RULE, **RUN, checkpoint=saved)
    assert ds.identical(jt.simulate(GAME, RULE, **RUN))
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
