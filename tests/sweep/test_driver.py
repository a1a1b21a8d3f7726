"""Feeding tasks to an executor, within the machine's limits."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import jteamfp as jt
from jteamfp.sweep import sizing
from tests import examples
from tests.support.machines import CGROUP_V2
from tests.support.spying import spy_on

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)


class Watching(ThreadPoolExecutor):
    """Notes its futures, and the most that were ever unfinished at once."""

    def __init__(self, workers):
        super().__init__(workers)
        self.futures = []
        self.most_in_flight = 0

    def submit(self, *args):
        future = super().submit(*args)
        self.futures.append(future)
        unfinished = [other for other in self.futures if not other.done()]
        self.most_in_flight = max(self.most_in_flight, len(unfinished))
        return future


@pytest.mark.parametrize("workers", [1, 3])
def test_a_small_sweep_is_several_tasks_with_few_in_flight(workers):
    with Watching(workers) as executor:
        ds = jt.simulate(GAME, RULE, steps=1000, trials=10, executor=executor, max_tasks=2)
    assert ds.identical(jt.simulate(GAME, RULE, steps=1000, trials=10))
    assert executor.most_in_flight <= 2
    assert len(executor.futures) == 10


def test_a_sweep_keeps_to_its_limits_with_the_same_numbers(machine, monkeypatch):
    whole = jt.simulate(GAME, RULE, steps=1000)
    cuts = spy_on(monkeypatch, sizing, "cut")
    machine.write({**CGROUP_V2, "v 2/job/cpu.max": "3 1", "v 2/job/memory.max": "8000000"})
    assert jt.simulate(GAME, RULE, steps=1000).identical(whole)
    (cut,) = cuts
    assert cut.args[1] == sizing.Budget(memory=2_000_000, tiles=3)
