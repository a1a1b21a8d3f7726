"""Plots of the gap."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from jteamfp.files.run import Run, check_holds
from jteamfp.numerics.types import Unchecked
from jteamfp.plot._style import COLOURS, axes, over_trials, points, team_number, text
from jteamfp.plot._ticks import ticks
from jteamfp.verdict.diagnose import limit_gaps

_STYLES = ("-", "-.", (0, (5, 1)))
_LEGEND = 14  # more lines than this get none


def _gaps(ds: xr.Dataset, team: int | str | None) -> tuple[dict[str, xr.DataArray], str]:
    """The gap under the key "", or else its two bounds; and the label of its axis."""
    Run.read(ds)
    number = None if team is None else team_number(ds, team)

    def variable(suffix: str) -> xr.DataArray:
        name = f"tng{suffix}" if number is None else f"team_tng{suffix}"
        check_holds(ds, name)
        return ds[name] if number is None else ds[name].isel(team=number)

    title = "Team-Nash gap" + (
        "" if number is None else f" of {text(ds['team_name'].values[number])}"
    )
    if "tng_upper" in ds and variable("").isnull().any():
        return {
            "upper bound": variable("_upper"),
            "lower bound": variable("_lower"),
        }, f"Bounds on the {title}"
    return {"": variable("")}, title


def _limits(
    ds: xr.Dataset, team: int | str | None, learner: Unchecked, grid: Unchecked
) -> xr.DataArray:
    gaps = limit_gaps(ds, learner, grid)
    return gaps.sum("team", skipna=False) if team is None else gaps.isel(team=team_number(ds, team))


def _legend(ax: Axes) -> None:
    """Name each line, and each limit after it. With too many lines, only say what the dots are."""
    handles, names = ax.get_legend_handles_labels()
    limits = sum(handle.get_gid() == "limit" for handle in handles)
    if len(handles) - limits > _LEGEND or limits > _LEGEND:
        handles = [Line2D([], [], color="0.3", linestyle=":")] if limits else []
        names = ["predicted limits, in their lines' colours"]
    if handles:
        long = len(handles) > _LEGEND
        ax.legend(
            handles,
            names,
            frameon=False,
            ncols=2 if long else 1,
            fontsize="x-small" if long else None,
        )


def gap(
    ds: xr.Dataset,
    *,
    ax: Axes | None = None,
    team: int | str | None = None,
    label: str | None = None,
    limit: bool = False,
    learner: Unchecked = None,
    grid: Unchecked = None,
) -> Axes:
    """Draw the gap against steps: the mean over trials, a band of one standard deviation, a line a grid point.

    Where a network's gap isn't exact, both of its bounds are drawn, and named as such.

    Args:
        ds: a result of `simulate`, or a selection from one.
        team: draw this team's gap rather than the sum.
        label: a name for the legend, to tell apart results drawn on the same axes.
        limit: mark the gap of the predicted limit, where there is a sure one, with a dotted line in the curve's colour.
        learner, grid: for `limit`, these again, if the result couldn't store them.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.TeamFP(), steps=1000, trials=3)
    >>> jt.plot.gap(ds).get_xscale()
    'log'
    """
    curves, title = _gaps(ds, team)
    steps = np.atleast_1d(ds["step"])
    ax, limits = axes(ax), _limits(ds, team, learner, grid) if limit else None
    drawn = sum(line.get_gid() == "gap" for line in ax.lines)
    for n, (place, name) in enumerate(points(ds), drawn):
        colour = COLOURS[n % len(COLOURS)]
        for i, (kind, values) in enumerate(curves.items()):
            mean, spread = map(np.atleast_1d, over_trials(values.isel(place)))
            words = ", ".join(filter(None, (text(label or ""), name, kind)))
            style = "--" if i else _STYLES[n // len(COLOURS) % len(_STYLES)]
            ax.plot(
                steps,
                mean,
                color=colour,
                linestyle=style,
                label=words or None,
                gid=None if i else "gap",
            )
            ax.fill_between(
                steps,
                np.maximum(mean - spread, 0),
                mean + spread,
                color=colour,
                alpha=0.18,
                linewidth=0,
            )
            if len(steps) == 1:  # which makes no line
                ax.errorbar(steps, mean, spread, color=colour, marker="o", capsize=3)
        if limits is not None and np.isfinite(value := float(limits.isel(place))):
            words = ", ".join(filter(None, (text(label or ""), name)))
            words = f"{words}: limit" if words else "predicted limit"
            ax.axhline(value, color=colour, linestyle=":", linewidth=1.3, label=words, gid="limit")
    ax.set(xscale="log", xlabel="episode" if "stage" in ds.dims else "step", ylabel=title)
    ax.autoscale(axis="y")
    ax.set_ylim(bottom=0)
    _legend(ax)
    return ax


def heatmap(
    ds: xr.Dataset,
    *,
    ax: Axes | None = None,
    team: int | str | None = None,
    limit: bool = False,
    learner: Unchecked = None,
    grid: Unchecked = None,
    clim: tuple[float, float] | None = None,
) -> Axes:
    """Draw the mean final gap over a grid of two fields, the first along x.

    With `limit`, draw the gap of the predicted limit instead. `clim` fixes the colours' range, so that the
    two can be compared. `team`, `learner` and `grid` are as in `gap`.

    >>> grid = {"tau": [0.1, 0.2], "delta": [0.2, 0.5]}
    >>> ds = jt.simulate(jt.catalog.oneill(), jt.IndependentTeamFP(), steps=1000, trials=2, grid=grid)
    >>> jt.plot.heatmap(ds).get_ylabel()
    'delta'
    """
    dims = [dim for dim in Run.read(ds).axes if dim in ds.dims]
    if len(dims) != 2:
        raise ValueError(
            f"a heat map needs a grid of two fields, and this result has {dims}; select with .sel"
        )
    curves, title = _gaps(ds, team)
    kind, values = next(iter(curves.items()))
    values = (
        _limits(ds, team, learner, grid)
        if limit
        else over_trials(values.isel(step=-1, missing_dims="ignore"))[0]
    )
    adjective = "Predicted" if limit else "Upper bound on the final" if kind else "Final"
    title = f"{adjective} {title.removeprefix('Bounds on the ')}"
    ax = axes(ax)
    image = ax.imshow(values.transpose(*dims[::-1]), origin="lower", aspect="auto", cmap="viridis")
    image.set_clim(clim or image.get_clim())
    for dim, axis in zip(dims, (ax.xaxis, ax.yaxis)):
        axis.set_ticks(*ticks(ds[dim].values))
        axis.set_label_text(text(dim))
    ax.figure.colorbar(image, ax=ax, label=title)
    return ax
