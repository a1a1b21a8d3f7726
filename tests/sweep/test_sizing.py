"""How many trials a tile holds. The CPU stands in for a GPU."""

import pytest

import jteamfp as jt
from jteamfp.sweep import sizing, task
from tests import examples
from tests.support.spying import spy_on

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)
ON_GPU = {"steps": 200, "trials": 6, "record": 1, "device": "gpu"}


def test_a_small_budget_gives_smaller_tiles_and_the_same_numbers(monkeypatch):
    whole = jt.simulate(GAME, RULE, steps=1000, trials=60)
    runs = spy_on(monkeypatch, task, "run")
    assert jt.simulate(GAME, RULE, steps=1000, trials=60, memory=100_000).identical(whole)
    widths = [run.args[0].width for run in runs]
    assert max(widths) < 12
    assert sum(widths) == 60


@pytest.mark.parametrize("executor", [None, examples.Inline()], ids=["local", "worker"])
def test_a_gpus_memory_sizes_its_tiles_unless_a_budget_is_given(gpu, executor):
    whole = jt.simulate(GAME, RULE, **ON_GPU)

    def widest_tile(**options):
        gpu.tasks.clear()
        ds = jt.simulate(GAME, RULE, **ON_GPU, executor=executor, max_tasks=1, **options)
        assert ds.identical(whole)
        return max(work.width for work in gpu.tasks)

    assert widest_tile() == 6
    (work,) = gpu.tasks
    scratch_of_a_trial = 16 * work.trial.noise * work.trial.block
    gpu.memory = 5 * scratch_of_a_trial
    assert widest_tile() == 3
    assert widest_tile(memory=10**9) == 6


@pytest.mark.parametrize("kind", examples.kinds())
def test_our_estimate_of_a_tile_is_near_the_compilers(kind, gpu, monkeypatch):
    estimates = spy_on(monkeypatch, sizing, "needs")
    counts = spy_on(monkeypatch, task, "compiled_bytes")
    game, learner = examples.kinds()[kind]
    jt.simulate(game, learner, **ON_GPU)
    needs = estimates[0].result
    ours = ON_GPU["trials"] * needs.each + needs.scratch
    assert 1 / 8 < counts[0].result / ours < 2
