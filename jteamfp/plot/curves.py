"""The gap against steps."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from jteamfp.engine.rollout import LearnerLike
from jteamfp.files.run import Run
from jteamfp.plot.lines import LIMIT, add_legend, curves_of, draw_curve, joined
from jteamfp.plot.reading import gap_of, limit_gap_of
from jteamfp.plot.style import given_or_new
from jteamfp.seam.registry import form_of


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

    for point, look in curves_of(ds, ax, label):
        curve = draw_curve(ax, steps, gaps.upper.isel(point.place), look, floor=0)
        if gaps.lower is not None:
            curve.set_label(joined(look.name, "upper bound"))
            dashed = look._replace(name=joined(look.name, "lower bound"), style="--")
            lower_curve = draw_curve(ax, steps, gaps.lower.isel(point.place), dashed, floor=0)
            lower_curve.set_gid("lower bound")  # so that it takes no colour of its own
        if limits is not None:
            _mark_limit(ax, float(limits.isel(point.place)), look.colour, look.name)

    ax.set_xscale("log")
    ax.set_xlabel(form_of(Run.read(ds).games[0]).step_name)
    if gaps.lower is None:
        ax.set_ylabel(gaps.name)
    else:
        ax.set_ylabel(f"Bounds on the {gaps.name}")
    ax.autoscale(axis="y")
    ax.set_ylim(bottom=0)
    add_legend(ax)
    return ax


def _mark_limit(ax: Axes, limit: float, colour: str, curve_name: str) -> None:
    """Draw a dotted line at a limit's gap, unless that is NaN."""
    if not np.isfinite(limit):
        return
    label = "predicted limit"
    if curve_name:
        label = f"{curve_name}: limit"
    ax.axhline(limit, color=colour, linestyle=":", linewidth=1.3, label=label, gid=LIMIT)
