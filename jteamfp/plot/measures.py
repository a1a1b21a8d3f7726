"""The user's own measures against steps, and the share of trials that have reached a target."""

from collections.abc import Collection

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from jteamfp.files.run import Run, check_holds
from jteamfp.plot.lines import add_legend, curves_of, draw_curve, draw_line
from jteamfp.plot.style import as_label, given_or_new


def measure(
    ds: xr.Dataset,
    name: str | None = None,
    *,
    mean: bool = False,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Draw a measure against steps, with a line for each grid point, and return the axes.

    A line is the mean over trials, in a band of one standard deviation.

    Args:
        ds: a result whose `Record` had measures, or a selection from one.
        name: the measure. It may be left out if there is only one.
        mean: draw its mean over all the steps so far, which is smoother than its value at a step.
        label: a name for the legend, to tell apart results drawn on the same axes.

    >>> record = jt.Record(measures={"same card": lambda row, column: row[0] == column[0]})
    >>> ds = jt.simulate(jt.catalog.oneill(), jt.TeamFP(), steps=1000, trials=3, record=record)
    >>> jt.plot.measure(ds, mean=True).get_ylabel()
    'same card, mean so far'
    """
    name = _chosen(name, Run.read(ds).record.get("measures", ()), "measure")
    variable = name
    title = as_label(name)
    if mean:
        variable += "_mean"
        title += ", mean so far"
    check_holds(ds, variable)

    ax = given_or_new(ax)
    steps = np.atleast_1d(ds["step"])
    for point, look in curves_of(ds, ax, label):
        draw_curve(ax, steps, ds[variable].isel(point.place), look)
    ax.set(xscale="log", xlabel="step", ylabel=title)
    add_legend(ax)
    return ax


def reached(
    ds: xr.Dataset, name: str | None = None, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Draw the share of trials that have reached a target by each step, and return the axes.

    There is a line for each grid point. The arguments are those of `measure`.

    >>> measures = {"same card": lambda row, column: row[0] == column[0]}
    >>> record = jt.Record(measures=measures, targets={"same card": 1})
    >>> ds = jt.simulate(jt.catalog.oneill(), jt.TeamFP(), steps=1000, trials=3, record=record)
    >>> float(jt.plot.reached(ds).lines[0].get_ydata()[-1])
    1.0
    """
    run = Run.read(ds)
    targets = run.record.get("targets", {})
    name = _chosen(name, targets, "target")
    check_holds(ds, f"{name}_reached")

    ax = given_or_new(ax)
    for point, look in curves_of(ds, ax, label):
        first_steps = np.ravel(ds[f"{name}_reached"].isel(point.place))
        arrivals = np.sort(first_steps[np.isfinite(first_steps)])
        steps = np.unique([1, *arrivals, run.steps])
        shares = np.searchsorted(arrivals, steps, side="right") / len(first_steps)
        draw_line(ax, steps, shares, look).set_drawstyle("steps-post")
    title = f"share of trials in which {as_label(name)} has reached {as_label(targets[name])}"
    ax.set(xscale="log", xlabel="step", ylabel=title, ylim=(-0.02, 1.02))
    add_legend(ax)
    return ax


def _chosen(name: str | None, names: Collection[str], kind: str) -> str:
    """Return the name of a measure or a target that the result has."""
    if not names:
        raise ValueError(f"the result has no {kind}; run it with record=jt.Record({kind}s=...)")
    if name is None and len(names) == 1:
        (name,) = names
    if name is None or name not in names:
        raise ValueError(f"name one of the result's {kind}s, which are {list(names)}")
    return name
