"""`jteamfp run`: simulate, save the result, and say whether to trust it."""

import argparse
import logging
import os
import shlex
import sys
import time
from pathlib import Path
from typing import NamedTuple

import xarray as xr

import jteamfp as jt
from jteamfp.cli.cluster import executor_at
from jteamfp.cli.description import run_size, settings_lines
from jteamfp.cli.output import show
from jteamfp.cli.settings import Settings, settings_of
from jteamfp.cli.summary import show_gaps, show_verdicts
from jteamfp.files.atomic import as_path
from jteamfp.files.outputs import check_result_path
from jteamfp.files.result import save_result
from jteamfp.files.run import Run
from jteamfp.games.escaping import printable

# Names for --out that promise a format which a result doesn't have.
_MISLEADING_SUFFIXES = (".csv", ".tsv", ".json", ".nfg", ".png", ".pdf", ".svg")
_MOST_POINTS = 24  # grid points in the summary of a run


class _Outputs(NamedTuple):
    """The files that a run writes."""

    result: Path
    checkpoint: Path | None
    picture: Path | None


def run_command(args: argparse.Namespace) -> None:
    """Simulate, save, and print the settings, the gaps and the verdict."""
    outputs = _checked_outputs(args)
    settings = settings_of(args)
    began = time.perf_counter()
    ds = _simulate(settings, args, outputs.checkpoint)
    seconds = time.perf_counter() - began
    save_result(ds, outputs.result)
    if outputs.checkpoint is not None and not args.keep_checkpoint:
        outputs.checkpoint.unlink(missing_ok=True)

    run = Run.read(ds)
    size = run_size(run.trials, run.steps, settings.step_name)
    device = str(run.device).upper()
    show(f"{args.game}: {size} in {seconds:.1f} s on the {device}")
    for line in settings_lines(run):
        show(f"  {line}")
    show(f"wrote {outputs.result}")
    sys.stdout.flush()  # so that a log says so, even if the job is killed during the verdict

    if args.no_verdict:
        show_gaps(ds, _MOST_POINTS)
    else:
        findings = show_verdicts(ds, jt.diagnose, _MOST_POINTS)
        if findings.steps_needed > run.steps:
            _show_how_to_go_on(args, findings.steps_needed)
    if outputs.picture is not None:
        from jteamfp.cli.draw import save_picture

        save_picture(ds, "gap", outputs.picture, limit=not args.no_verdict)


def _checked_outputs(args: argparse.Namespace) -> _Outputs:
    """Return the files to write, having found out before any work that they can be written."""
    result = as_path(args.out)
    if result.suffix.lower() in _MISLEADING_SUFFIXES:
        raise ValueError(f"a result is netCDF, not {result.suffix}; end --out in .nc")
    checkpoint = None
    if not args.no_checkpoint:
        checkpoint = as_path(args.checkpoint or f"{result}.ckpt")
    picture = None
    if args.plot:
        # Matplotlib is slow to import, so only a run with a picture does.
        from jteamfp.cli.draw import check_picture

        picture = check_picture(args.plot)
    outputs = _Outputs(result, checkpoint, picture)
    _check_all_differ(outputs, args.game)
    check_result_path(result)
    if args.keep_checkpoint and args.no_checkpoint:
        raise ValueError(
            "--keep-checkpoint and --no-checkpoint contradict each other; leave one out"
        )
    return outputs


def _check_all_differ(outputs: _Outputs, game: str) -> None:
    files = [path.resolve() for path in outputs if path is not None]
    if os.path.isfile(os.path.expanduser(game)):
        files.append(as_path(game).resolve())
    if len(set(files)) < len(files):
        raise ValueError(
            "GAME, --out, --plot and --checkpoint must be different files; choose another name"
        )


def _simulate(settings: Settings, args: argparse.Namespace, checkpoint: Path | None) -> xr.Dataset:
    with executor_at(args.scheduler) as executor:
        try:
            return jt.simulate(
                settings.game,
                settings.learners,
                steps=settings.steps,
                trials=settings.trials,
                seed=settings.seed,
                grid=settings.grid,
                start=settings.start,
                record=settings.record,
                checkpoint=checkpoint,
                checkpoint_every=args.checkpoint_every,
                executor=executor,
                max_tasks=args.max_tasks,
                memory=args.memory,
                device=args.device,
            )
        except (KeyboardInterrupt, SystemExit):
            if checkpoint is not None and checkpoint.exists():
                logging.getLogger("jteamfp").info(
                    "progress is saved in %s; the same command goes on from there",
                    printable(str(checkpoint)),
                )
            raise


def _show_how_to_go_on(args: argparse.Namespace, steps: int) -> None:
    """Print the same command with more steps, keeping its checkpoint."""
    words = []
    for previous, word in zip(["", *args.argv], args.argv):
        flag, _, _ = word.partition("=")
        is_replaced = flag in ("--steps", "--keep-checkpoint", "--no-checkpoint")
        if not is_replaced and previous != "--steps":
            words.append(word)
    command = shlex.join([*words, "--steps", str(steps), "--keep-checkpoint"])
    if args.keep_checkpoint:
        show(f"  to go on from here: jteamfp {command}")
    else:
        show(f"  to run that, and keep a checkpoint to go on from: jteamfp {command}")
