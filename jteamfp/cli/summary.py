"""What the run command says of its result."""

import argparse
import itertools
import shlex
from collections import Counter

import numpy as np
import xarray as xr

import jteamfp as jt
from jteamfp.cli.output import show
from jteamfp.files.run import Run
from jteamfp.numerics.progress import verdicts_counted

_POINTS = 24  # lines of a summary


def summarise(ds: xr.Dataset, args: argparse.Namespace) -> None:
    """Print the gap and the verdict at each grid point, and then the advice. `--no-verdict` leaves the gap."""
    needed = 0
    dims = list(Run.read(ds).axes)
    count = int(np.prod([ds.sizes[dim] for dim in dims]))
    advice: dict[str, list[str]] = {}
    places = list(np.ndindex(*(ds.sizes[dim] for dim in dims)))[:_POINTS]
    points = [ds.isel(dict(zip(dims, place))) for place in places]
    for point, report in itertools.zip_longest(points, [] if args.no_verdict else _reports(points)):
        name = ", ".join(f"{dim} {point[dim].item()}" for dim in dims)
        parts = [f"  {name}{': ' * bool(name)}{_final_gap(point)}"]
        if report is None:
            show(*parts)
            continue
        if np.isfinite(limit := report["limit_tng"].values[0]):
            parts.append(f"predicted limit {limit:.4g}")
        verdicts = ", ".join(
            f"{n} {verdict}"
            for verdict, n in Counter(report["verdict"].values.tolist()).most_common()
        )
        show(f"{', '.join(parts)}; verdict: {verdicts}")
        if np.isfinite(distance := report["distance"].values.max()):
            show(
                f"    play is within {distance:.2g} of the limit in L1; the tolerance is {report.attrs['tolerance']:g}"
            )
        needed = max(needed, int(report["steps_needed"].fillna(0).max()))
        # Of the trials with one verdict, the one that needs most steps speaks for all.
        report = report.sortby(report["steps_needed"].fillna(np.inf))
        for verdict, text in dict(zip(report["verdict"].values, report["advice"].values)).items():
            if text:
                advice.setdefault(f"{verdict}: {text}", []).append(name)
    if count > _POINTS:
        show(f"  and {count - _POINTS:,} more grid points; jt.diagnose judges them all")
    for line, names in advice.items():
        show(
            f"  {line}" if len(names) == min(count, _POINTS) else f"  at {'; '.join(names)}, {line}"
        )
    if needed > args.steps:
        how = (
            "to go on from here"
            if args.keep_checkpoint
            else "to run that, and keep a checkpoint to go on from"
        )
        show(f"  {how}: jteamfp {shlex.join(_longer(args.argv, needed))}")


def _reports(points: list[xr.Dataset]) -> list[xr.Dataset]:
    """The verdicts on each point. They are all found before any is printed, so that no line runs into the bar."""
    reports = []
    with verdicts_counted(len(points)) as advance:
        for point in points:
            reports.append(jt.diagnose(point))
            advance()
    return reports


def _final_gap(point: xr.Dataset) -> str:
    final = point.isel(step=-1)
    if final["tng"].notnull().all():
        gaps = final["tng"].values
        return f"final gap {gaps.mean():.4g}" + f" ± {gaps.std():.2g}" * (len(gaps) > 1)
    lower, upper = (final[name].values.mean() for name in ("tng_lower", "tng_upper"))
    return f"final gap between the bounds {lower:.4g} and {upper:.4g}"


def _longer(argv: list[str], steps: int) -> list[str]:
    """The same command with more steps, keeping its checkpoint."""
    dropped = "--steps", "--keep-checkpoint", "--no-checkpoint"
    kept = [
        word
        for before, word in zip(["", *argv], argv)
        if before != "--steps" and word.split("=")[0] not in dropped
    ]
    return [*kept, "--steps", str(steps), "--keep-checkpoint"]
