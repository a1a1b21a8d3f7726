"""What the command says of a run whose limit need not be unique."""

import numpy as np

import jteamfp as jt
from jteamfp.files.result import save_result
from tests.support import general_sum


def saved(game, tau, trials):
    record = jt.Record(beliefs=True)
    ds = jt.simulate(game, jt.TeamFP(tau=tau), steps=100_000, trials=trials, record=record)
    save_result(ds, "run.nc")
    return ds


def test_it_counts_the_trials_at_each_equilibrium(command):
    game = general_sum.symmetric([[11, 0], [6, 6]], action_names=[["stag", "hare"]] * 2)
    stags = np.sum(saved(game, tau=1.0, trials=40)["strategy"].values[:, 0, 0] > 0.5)
    said = command("diagnose run.nc").out
    assert (
        f"2 different equilibria: {40 - stags} at [hare | hare], {stags} at [stag | stag]" in said
    )
    assert "predicted limits from" in said


def test_it_says_that_a_run_is_cycling_and_draws_the_cycle(command):
    saved(jt.catalog.shapley(), tau=0.05, trials=4)
    said = command("diagnose run.nc").out
    assert "verdict: 4 unknown; 4 cycling" in said
    assert "predicted limit" not in said
    assert "wrote run.png" in command("plot run.nc --kind beliefs --team 1").out
