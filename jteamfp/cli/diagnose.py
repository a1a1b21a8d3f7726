"""`jteamfp diagnose`: the settings of a saved run, its verdict and the advice."""

import argparse
import functools
import os
import shlex

import jteamfp as jt
from jteamfp.cli.description import run_size, settings_lines
from jteamfp.cli.output import show
from jteamfp.cli.summary import show_verdicts
from jteamfp.files.result import open_result
from jteamfp.files.run import Run
from jteamfp.games.checks import real_number
from jteamfp.seam.registry import form_of


def diagnose_command(args: argparse.Namespace) -> None:
    """Print what a result file holds, and the verdict at every grid point."""
    tolerance = float(real_number(args.tolerance, "--tolerance"))
    ds = open_result(args.result)
    run = Run.read(ds)
    trials = ds.sizes.get("trial", 1)  # the file may hold a selection from the run
    step_name = form_of(run.games[0]).step_name
    show(f"{args.result}: {run_size(trials, run.steps, step_name)}")
    for line in settings_lines(run):
        show(f"  {line}")

    diagnose = functools.partial(jt.diagnose, tolerance=tolerance)
    findings = show_verdicts(ds, diagnose)

    stem, _ = os.path.splitext(args.result)
    again = ["jteamfp", "run", args.result, "--keep-settings", "--out", f"{stem}-again.nc"]
    if findings.steps_needed > run.steps:
        longer = [*again, "--steps", str(findings.steps_needed)]
        show(f"  to run that: {shlex.join(longer)}")
    if findings.any_stuck:
        show(f"  to try a change, add its flags to: {shlex.join(again)}")
