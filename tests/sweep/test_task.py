"""Halving a tile that doesn't fit its device. The CPU stands in for a GPU."""

import jax
import pytest

import jteamfp as jt
from jteamfp.sweep import task
from tests import examples

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)
ON_GPU = {"trials": 6, "record": 1, "device": "gpu"}
OUT_OF_MEMORY = "RESOURCE_EXHAUSTED: Out of memory"


def fail_above(room, message, monkeypatch):
    """Make tasks with more slots than `room` fail, and return the list of the slots tried."""
    advance = task.advance
    tried = []

    def limited(work, devices):
        tried.append(work.slots)
        if work.slots > room:
            raise jax.errors.JaxRuntimeError(message)
        return advance(work, devices)

    monkeypatch.setattr(task, "advance", limited)
    return tried


def test_a_tile_that_runs_out_is_halved_and_no_number_changes(gpu, monkeypatch, tmp_path):
    whole = jt.simulate(GAME, RULE, steps=12_000, **ON_GPU)
    tried = fail_above(3, OUT_OF_MEMORY, monkeypatch)
    many_tasks = {"checkpoint": tmp_path / "run.ckpt", "checkpoint_every": 1e-6}
    assert jt.simulate(GAME, RULE, steps=12_000, **ON_GPU, **many_tasks).identical(whole)
    assert tried.count(6) == 1  # later tasks begin with the size that fitted
    assert tried.count(3) > 2


def test_one_trial_that_runs_out_is_named(gpu, monkeypatch):
    fail_above(0, OUT_OF_MEMORY, monkeypatch)
    with pytest.raises(ValueError, match="one trial doesn't fit"):
        jt.simulate(GAME, RULE, steps=12_000, **ON_GPU)


def test_another_error_is_not_tried_again(gpu, monkeypatch):
    tried = fail_above(0, "INTERNAL: something else", monkeypatch)
    with pytest.raises(jax.errors.JaxRuntimeError, match="something else"):
        jt.simulate(GAME, RULE, steps=12_000, **ON_GPU)
    assert tried == [6]


def test_a_tile_is_halved_if_the_compiler_counts_more_than_the_budget(gpu, monkeypatch):
    whole = jt.simulate(GAME, RULE, steps=200, **ON_GPU)
    asked = []

    def three_slots_fit(_, arguments):
        slots = len(arguments.occupied)
        asked.append(slots)
        return slots * 3 * 10**8

    monkeypatch.setattr(task, "compiled_bytes", three_slots_fit)
    assert jt.simulate(GAME, RULE, steps=200, **ON_GPU).identical(whole)
    assert asked == [6, 3, 3]
