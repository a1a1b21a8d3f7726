"""A range of steps or of grid values is judged before it is written out."""

import tracemalloc

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.engine.options import as_record
from tests.support.names import oddly_named_game

TOO_MANY_STEPS = "steps to record, and the limit"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"tau": range(1, 10**7 + 1)}}, "the grid.*limit"),
        ({"grid": {"tau": np.broadcast_to(0.1, 10**7)}}, "the grid.*limit"),
        ({"grid": {"tau": range(10**30)}}, "the grid.*limit"),
        ({"record": range(10**9)}, TOO_MANY_STEPS),
        ({"record": jt.Record(steps=range(10**9)), "steps": 10**9}, TOO_MANY_STEPS),
        ({"record": range(10**7)}, "a step to record must be from 0 to 20"),
    ],
)
def test_a_huge_list_is_refused_before_it_is_written_out(options, message):
    game = oddly_named_game()
    learner = jt.TeamFP()
    simulate = jt.simulate  # imported now, so that the import's memory isn't counted
    options = {"steps": 20} | options
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            simulate(game, learner, **options)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize("steps", [range(21), range(20, 0, -3), range(5, 6, 10**30)])
def test_a_range_records_what_its_list_does(steps):
    assert as_record(steps, 20).steps.tolist() == sorted(steps)
