"""The principal branch, against the temperature."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from jteamfp.plot.reading import team_number
from jteamfp.plot.style import as_short_label, colour_of, given_or_new

# Later teams have thinner lines, so that all show in a symmetric game, where they coincide.
_THICKEST = 3.5
_THINNEST = 1.4
_LEGEND_ROWS = 14  # the most that fit in one column


def branch(
    ds: xr.Dataset, *, ax: Axes | None = None, team: int | str | None = None, most: int = 4
) -> Axes:
    """Draw a result of `logit_branch` as probabilities against a falling tau, and return the axes.

    A line is solid where the equilibrium is stable under learning, and dashed where it isn't. It
    breaks where the branch bends back, since the equilibrium then jumps. The plot shows the `most`
    joint actions of each team that are ever likeliest, or only those of `team`.

    >>> ds = jt.logit_branch(jt.catalog.oneill(), np.geomspace(10, 0.1, 20))
    >>> jt.plot.branch(ds, team=0).get_xlabel()
    'tau'
    """
    _check_is_branch(ds)
    ds = ds.sortby("tau", ascending=False)
    teams = list(range(ds.sizes["team"]))
    if team is not None:
        teams = [team_number(ds, team)]
    ax = given_or_new(ax)

    handles: list[Line2D] = []
    for number, width in zip(teams, np.linspace(_THINNEST, _THICKEST, len(teams))[::-1]):
        own = ds.isel(team=number)
        peaks = own["strategy"].fillna(0).max("tau").values
        likeliest_first = np.argsort(-peaks, kind="stable")[:most]
        for action in np.sort(likeliest_first[peaks[likeliest_first] > 0]):
            colour = colour_of(len(handles))
            _draw_in_pieces(ax, own.isel(action=action), colour, width)
            team_name = as_short_label(str(own["team_name"].item()))
            action_name = as_short_label(str(own["action_name"].values[action]))
            label = f"{team_name}: {action_name}"
            handles.append(Line2D([], [], color=colour, linewidth=width, label=label))
    if (ds["converged"] & ~ds["stable"]).any():
        handles.append(Line2D([], [], color="0.3", linestyle="--", label="unstable"))

    ax.set(xscale="log", xlabel="tau", ylabel="probability", ylim=(-0.02, 1.02))
    ax.xaxis.set_inverted(True)
    if 0 < len(handles) <= 2 * _LEGEND_ROWS:
        columns = 1 if len(handles) <= _LEGEND_ROWS else 2
        ax.legend(handles=handles, frameon=False, fontsize="small", ncols=columns)
    return ax


def _check_is_branch(ds: object) -> None:
    needed = ("strategy", "stable", "bends", "converged", "action_name")
    if not isinstance(ds, xr.Dataset) or any(name not in ds for name in needed):
        raise ValueError("this plot draws a result of jt.logit_branch(game, taus); pass that")
    if ds["strategy"].dims != ("tau", "team", "action"):
        raise ValueError("the branch has lost a dimension; pass it whole, and choose with team=")


def _draw_in_pieces(ax: Axes, ds: xr.Dataset, colour: str, width: float) -> None:
    """Draw one action's probability, in a piece between any two jumps or changes of stability."""
    taus = ds["tau"].values
    probabilities = ds["strategy"].values
    stable = ds["stable"].values
    jumps = np.diff(ds["bends"].values) != 0  # from each point to the next
    ends = np.flatnonzero(jumps | (stable[1:] != stable[:-1])) + 1

    for piece in np.split(np.arange(len(taus)), ends):
        first = piece[0]
        is_joined_on = first > 0 and not jumps[first - 1]
        if is_joined_on:
            piece = np.append(first - 1, piece)
        ax.plot(
            taus[piece],
            probabilities[piece],
            color=colour,
            linewidth=width,
            linestyle="-" if stable[first] else "--",
            marker="." if len(piece) == 1 else "",
        )
