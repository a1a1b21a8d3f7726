"""What `run` and `diagnose` say of a result: each grid point's gap and verdict, and the advice."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from jteamfp.cli.output import show
from jteamfp.files.run import Run, check_holds
from jteamfp.numerics.progress import verdicts_counted


class Findings(NamedTuple):
    """What the verdicts suggest that a user runs next.

    Attributes:
        steps_needed: the most steps that any trial is estimated to need; 0 if none is known.
        any_stuck: whether a trial is stuck, so that it needs other settings.
    """

    steps_needed: int
    any_stuck: bool


class _Point(NamedTuple):
    """One game and grid point of a result. Its name is empty if the result has no grid."""

    name: str
    ds: xr.Dataset


def show_gaps(ds: xr.Dataset, most_points: int | None = None) -> None:
    """Print the final gap at each grid point, or at the first `most_points`."""
    points = _points(ds, most_points)
    for point in points:
        show(f"  {_gap_in_words(point)}")
    _show_points_left_out(ds, len(points))


def show_verdicts(
    ds: xr.Dataset, diagnose: Callable[[xr.Dataset], xr.Dataset], most_points: int | None = None
) -> Findings:
    """Print the gap and the verdict at each grid point, or the first `most_points`, and the advice.

    `diagnose` is `jt.diagnose`, with any tolerance already given.
    """
    points = _points(ds, most_points)
    # All verdicts are found before any is printed, so that no line runs into the progress bar.
    reports = []
    with verdicts_counted(len(points)) as advance:
        for point in points:
            reports.append(diagnose(point.ds))
            advance()
    for point, report in zip(points, reports):
        _show_verdict(point, report)
    _show_points_left_out(ds, len(points))
    _show_advice(points, reports)

    steps_needed = 0
    any_stuck = False
    for report in reports:
        estimates = report["steps_needed"].fillna(0)
        steps_needed = max(steps_needed, int(estimates.max()))
        any_stuck = any_stuck or "stuck" in report["verdict"].values
    return Findings(steps_needed, any_stuck)


def _grid_sizes(ds: xr.Dataset) -> dict[str, int]:
    """Return the size of each dimension that a result has for its games and its grid."""
    return {dim: ds.sizes[dim] for dim in Run.read(ds).axes if dim in ds.dims}


def _points(ds: xr.Dataset, most: int | None) -> list[_Point]:
    """Return a result's first grid points. Each has the dimension `trial`."""
    axes = list(Run.read(ds).axes)
    check_holds(ds, "tng", "trial", "step", *axes)
    if "trial" not in ds.dims:  # the file holds a selection of one trial
        ds = ds.expand_dims("trial")
    if ds["tng"].size == 0:
        raise ValueError("the result is an empty selection; use the result as it was written")
    sizes = _grid_sizes(ds)
    points = []
    for place in itertools.islice(np.ndindex(*sizes.values()), most):
        selected = ds.isel(dict(zip(sizes, place)))
        labels = [f"{dim} {selected[dim].item()}" for dim in axes]
        points.append(_Point(", ".join(labels), selected))
    return points


def _show_points_left_out(ds: xr.Dataset, shown: int) -> None:
    left_out = math.prod(_grid_sizes(ds).values()) - shown
    if left_out > 0:
        show(f"  and {left_out:,} more grid points; `jteamfp diagnose` judges them all")


def _gap_in_words(point: _Point) -> str:
    """Return a point's name and its last recorded gap: the mean over trials, and the deviation."""
    last = point.ds.isel(step=-1, missing_dims="ignore")
    step = int(last["step"])
    if step == Run.read(point.ds).steps:
        words = "final gap"
    else:
        words = f"gap at step {step:,}:"
    gaps = last["tng"].values
    if np.isnan(gaps).any():
        check_holds(last, "tng_lower", "tng_upper")
        lower = last["tng_lower"].values.mean()
        upper = last["tng_upper"].values.mean()
        if np.isinf(upper):
            words += f" of at least {lower:.4g}"
        else:
            words += f" between the bounds {lower:.4g} and {upper:.4g}"
    elif gaps.size > 1:
        words += f" {gaps.mean():.4g} ± {gaps.std():.2g}"
    else:
        words += f" {gaps.mean():.4g}"
    if point.name:
        return f"{point.name}: {words}"
    return words


def _limits_in_words(gaps: np.ndarray) -> str:
    """Return a clause on the gap at each trial's limit; "" unless every trial has a limit."""
    if not np.isfinite(gaps).all():
        return ""
    lowest = f"{gaps.min():.4g}"
    highest = f"{gaps.max():.4g}"
    if lowest == highest:
        return f", predicted limit {lowest}"
    return f", predicted limits from {lowest} to {highest}"


def _show_verdict(point: _Point, report: xr.Dataset) -> None:
    words = _gap_in_words(point) + _limits_in_words(report["limit_tng"].values)
    counts = Counter(report["verdict"].values.tolist())
    verdicts = [f"{count} {verdict}" for verdict, count in counts.most_common()]
    words += f"; verdict: {', '.join(verdicts)}"
    cycling = int(report["cycling"].sum())
    if cycling:
        words += f"; {cycling} cycling"
    show(f"  {words}")
    distance = report["distance"].values.max()
    if np.isfinite(distance):
        tolerance = report.attrs["tolerance"]
        show(
            f"    play is within {distance:.2g} of the limit in L1; the tolerance is {tolerance:g}"
        )


def _show_advice(points: list[_Point], reports: list[xr.Dataset]) -> None:
    """Print each piece of advice once, with the grid points that it is for, unless that is all."""
    names_by_advice: dict[str, list[str]] = {}
    for point, report in zip(points, reports):
        for advice in _advice(report):
            names_by_advice.setdefault(advice, []).append(point.name)
    for advice, names in names_by_advice.items():
        if len(names) == len(points):
            show(f"  {advice}")
        else:
            show(f"  at {'; '.join(names)}, {advice}")


def _advice(report: xr.Dataset) -> list[str]:
    """Return the advice for each verdict at one grid point.

    Of the trials with one verdict, the one that needs most steps speaks for all.
    """
    neediest_last = report.sortby(report["steps_needed"].fillna(np.inf))
    by_verdict = dict(zip(neediest_last["verdict"].values, neediest_last["advice"].values))
    return [f"{verdict}: {advice}" for verdict, advice in by_verdict.items() if advice]
