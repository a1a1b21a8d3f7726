"""The gap against steps."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from jteamfp.engine.rollout import LearnerLike
from jteamfp.files.run import Run
from jteamfp.plot.reading import gap_of, limit_gap_of, over_trials, points
from jteamfp.plot.style import COLOURS, as_label, colour_of, given_or_new
from jteamfp.seam.registry import form_of

# Each time that the colours run out, curves take the next of these.
_LINE_STYLES: tuple[LineStyleType, ...] = ("-", "-.", (0, (5, 1)))
_LEGEND_ROWS = 14  # the most that fit in one column
# Lines are marked with these ids, so that a later call on the same axes can tell them apart.
_CURVE = "gap"
_LIMIT = "limit"


def gap(
    ds: xr.Dataset,
    *,
    ax: Axes | None = None,
    team: int | str | None = None,
    label: str | None = None,
    limit: bool = False,
    learner: LearnerLike | None = None,
    grid: Mapping[str, Sequence[object]] | None = None,
) -> Axes:
    """Draw the gap against steps, with a line for each grid point, and return the axes.

    A line is the mean over trials, in a band of one standard deviation. Where a network's gap isn't
    exact, both of its bounds are drawn, and named as such.

    Args:
        ds: a result of `simulate`, or a selection from one.
        team: draw this team's gap rather than the sum.
        label: a name for the legend, to tell apart results drawn on the same axes.
        limit: mark the gap of the predicted limit, where there is a sure one, with a dotted line in
            the curve's colour.
        learner, grid: for `limit`, these again, if the result couldn't store them.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.TeamFP(), steps=1000, trials=3)
    >>> jt.plot.gap(ds).get_xscale()
    'log'
    """
    gaps = gap_of(ds, team)
    steps = np.atleast_1d(ds["step"])
    ax = given_or_new(ax)
    limits = None
    if limit:
        limits = limit_gap_of(ds, team, learner, grid)

    earlier_curves = [line for line in ax.lines if line.get_gid() == _CURVE]
    for number, point in enumerate(points(ds), start=len(earlier_curves)):
        colour = colour_of(number)
        style = _LINE_STYLES[number // len(COLOURS) % len(_LINE_STYLES)]
        name = _joined(as_label(label or ""), point.label)
        curve = _draw_curve(ax, steps, gaps.upper.isel(point.place), colour, style)
        curve.set_gid(_CURVE)
        if gaps.lower is not None:
            curve.set_label(_joined(name, "upper bound"))
            lower_curve = _draw_curve(ax, steps, gaps.lower.isel(point.place), colour, "--")
            lower_curve.set_label(_joined(name, "lower bound"))
        elif name:
            curve.set_label(name)
        if limits is not None:
            _mark_limit(ax, float(limits.isel(point.place)), colour, name)

    ax.set_xscale("log")
    ax.set_xlabel(form_of(Run.read(ds).games[0]).step_name)
    if gaps.lower is None:
        ax.set_ylabel(gaps.name)
    else:
        ax.set_ylabel(f"Bounds on the {gaps.name}")
    ax.autoscale(axis="y")
    ax.set_ylim(bottom=0)
    _add_legend(ax)
    return ax


def _joined(*parts: str) -> str:
    """Return the parts that aren't empty, joined by commas."""
    return ", ".join(part for part in parts if part)


def _draw_curve(
    ax: Axes, steps: np.ndarray, gaps: xr.DataArray, colour: str, style: LineStyleType
) -> Line2D:
    """Draw the mean of `gaps` over trials, in a band of one deviation, and return the line."""
    mean, deviation = np.atleast_1d(*over_trials(gaps))
    (line,) = ax.plot(steps, mean, color=colour, linestyle=style)
    band_bottom = np.maximum(mean - deviation, 0)
    ax.fill_between(steps, band_bottom, mean + deviation, color=colour, alpha=0.18, linewidth=0)
    if len(steps) == 1:  # one point makes no line
        ax.errorbar(steps, mean, deviation, color=colour, marker="o", capsize=3)
    return line


def _mark_limit(ax: Axes, limit: float, colour: str, curve_name: str) -> None:
    """Draw a dotted line at a limit's gap, unless that is NaN."""
    if not np.isfinite(limit):
        return
    label = "predicted limit"
    if curve_name:
        label = f"{curve_name}: limit"
    ax.axhline(limit, color=colour, linestyle=":", linewidth=1.3, label=label, gid=_LIMIT)


def _add_legend(ax: Axes) -> None:
    """Name each line, and each limit after it. With too many lines, only say what the dots are."""
    handles, names = ax.get_legend_handles_labels()
    limits = [handle for handle in handles if handle.get_gid() == _LIMIT]
    curve_count = len(handles) - len(limits)
    if max(curve_count, len(limits)) > _LEGEND_ROWS:
        if limits:
            dots = Line2D([], [], color="0.3", linestyle=":")
            ax.legend([dots], ["predicted limits, in their lines' colours"], frameon=False)
    elif len(handles) > _LEGEND_ROWS:
        ax.legend(handles, names, frameon=False, ncols=2, fontsize="x-small")
    elif handles:
        ax.legend(handles, names, frameon=False)
