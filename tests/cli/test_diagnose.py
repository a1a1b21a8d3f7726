"""`jteamfp diagnose`."""

import inspect
from collections import Counter

import numpy as np
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.cli.arguments import parser
from jteamfp.files.result import save_result
from tests.support.commands import SMALL, STORED, advised_command


def verdict_lines(output):
    """Return the lines that give gaps, verdicts, distances and advice."""
    marks = ("verdict:", "play is within", "moving:")
    return [line for line in output.splitlines() if any(mark in line for mark in marks)]


def test_it_repeats_what_the_run_said(command):
    at_the_run = command(f"{SMALL} --tau 0.1 0.3").out
    afterwards = command("diagnose run.nc").out
    assert afterwards.startswith("run.nc: 2 trials of 1,000 steps\n  learner: TeamFP(tau=<grid>)\n")
    assert len(verdict_lines(afterwards)) >= 5
    assert verdict_lines(afterwards) == verdict_lines(at_the_run)


def test_the_tolerance_is_the_librarys_unless_it_is_given(command):
    default = inspect.signature(jt.diagnose).parameters["tolerance"].default
    assert parser().parse_args(["diagnose", "run.nc"]).tolerance == default
    command(f"{SMALL} --no-verdict")
    said = command("diagnose run.nc --tolerance 2").out
    assert "verdict: 2 converged" in said
    assert "the tolerance is 2" in said
    assert "to run that" not in said


def test_its_advice_for_a_moving_run_can_be_pasted(command):
    command(f"{SMALL} --tau 0.5 --no-verdict --out 'my run.nc'")
    said = command("diagnose 'my run.nc' --tolerance 0.05").out
    assert "moving" in said
    command(advised_command(said, "to run that"))
    assert jt.recipe("my run-again.nc")["learner"] == [jt.TeamFP(tau=0.5)] * 2
    assert "verdict: 2 converged" in command("diagnose 'my run-again.nc' --tolerance 0.05").out


def test_a_stuck_run_is_told_where_to_put_the_advised_flags(command):
    all_ones = jt.Start(actions=[7, 7], beliefs=[np.eye(8)[7]] * 2)
    trap = jt.catalog.coordination_trap()
    save_result(jt.simulate(trap, jt.TeamFP(), steps=10_000, trials=2, start=all_ones), "trap.nc")
    said = command("diagnose trap.nc").out
    assert "verdict: 2 stuck" in said
    assert "--groups 3" in said
    again = advised_command(said, "add its flags to")
    assert "stuck" not in command(f"{again} --groups 3").out


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("*/*.nc")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_every_stored_result_gets_the_librarys_verdicts(command, path):
    said = command(f"diagnose {path}").out
    printed = Counter()
    for line in said.splitlines():
        _, found, verdicts = line.partition("; verdict: ")
        if found:
            for words in verdicts.split(", "):
                count, verdict = words.split()
                printed[verdict] += int(count)
    assert printed == Counter(jt.diagnose(path)["verdict"].values.ravel().tolist())


def test_a_saved_selection_is_judged_or_refused(command, refusal):
    command(f"{SMALL} --tau 0.1 0.3 --no-verdict")
    ds = xr.load_dataset("run.nc")
    ds.sel(tau=0.3, trial=1).isel(step=-1).to_netcdf("one.nc")
    said = command("diagnose one.nc").out
    gap = float(ds["tng"].sel(tau=0.3, trial=1, step=1000))
    assert "1 trial of" in said
    assert f"tau 0.3: final gap {gap:.4g}, " in said

    damaged = {
        "lost its variable 'tng'": ds.drop_vars("tng"),
        "an empty selection": ds.isel(trial=slice(0)),
        "cut or reordered": ds.isel(team=0),
        "no result": xr.Dataset({"depth": ("x", [1.0])}),
    }
    for message, result in damaged.items():
        result.to_netcdf("part.nc")
        assert message in refusal("diagnose part.nc")
