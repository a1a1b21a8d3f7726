"""The path of the beliefs, in the simplex or in the square."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from jteamfp.plot.reading import only_point, team_number
from jteamfp.plot.style import as_label, as_short_label, colour_of, given_or_new
from jteamfp.seam.form import Form
from jteamfp.seam.registry import form_of

# Where each of three joint actions is sure: bottom left, bottom right and top.
_CORNERS = np.array([[0, 0], [1, 0], [0.5, math.sqrt(3) / 2]])
_NAME_OFFSETS = ((0, -14), (0, -14), (0, 6))  # of the corners' names, in points


def beliefs(
    ds: xr.Dataset, *, ax: Axes | None = None, team: int | str | None = None, most: int = 10
) -> Axes:
    """Draw the path of the beliefs in each of the first `most` trials, and return the axes.

    A team with three joint actions is drawn in the simplex: `team`, or else the first such team. A
    game of two teams with two joint actions each is drawn in the square. A dot marks each end.

    The run must have recorded its beliefs. A few hundred recorded steps make a smooth path.

    >>> pennies = np.array([[1, -1], [-1, 1]])
    >>> game = jt.TeamGame.from_payoffs([[2], [2]], [pennies, -pennies])
    >>> record = jt.Record(steps=200, beliefs=True)
    >>> ds = jt.simulate(game, jt.TeamFP(), steps=1000, trials=3, record=record)
    >>> len(jt.plot.beliefs(ds).lines)
    3
    """
    ds, game = only_point(ds)
    form = form_of(game)
    shown = _team_in_the_simplex(ds, form, team)
    recorded = _recorded(ds, form)[:most]

    ax = given_or_new(ax)
    if shown is None:
        paths = recorded[..., 0]
        _frame_the_square(ax, form)
    else:
        paths = recorded[:, :, shown, :3] @ _CORNERS
        _frame_the_simplex(ax, form, shown)
    for trial, path in enumerate(paths):
        colour = colour_of(trial)
        ax.plot(*path.T, color=colour, linewidth=1, alpha=0.8, clip_on=False)
        ax.scatter(*path[-1], color=colour, edgecolor="white", zorder=3, clip_on=False)
    ax.set_aspect("equal")
    return ax


def _team_in_the_simplex(ds: xr.Dataset, form: Form, team: int | str | None) -> int | None:
    """Return the team to draw in the simplex, or None to draw the game in the square."""
    if form.stage_shape or form.final_play != "strategy":
        raise ValueError(
            "this plot is for a repeated game with beliefs over joint actions; use jt.plot.gap"
        )
    sizes = tuple(form.widths)
    if team is not None:
        number = team_number(ds, team)
        if sizes[number] != 3:
            raise ValueError(
                f"the simplex shows a team with 3 joint actions, but team {team!r} has "
                f"{sizes[number]}; name another, or leave team out for a 2 x 2 game"
            )
        return number
    if sizes == (2, 2):
        return None
    if 3 not in sizes:
        raise ValueError(
            "this plot needs a team with 3 joint actions, or a 2 x 2 game; use jt.plot.strategies"
        )
    return sizes.index(3)


def _recorded(ds: xr.Dataset, form: Form) -> np.ndarray:
    """Return `[trial, step, team, action]`: the beliefs, also if one trial or step was selected."""
    if "belief" not in ds:
        raise ValueError(
            "the result has no beliefs along the run; simulate with "
            "record=jt.Record(steps=300, beliefs=True)"
        )
    belief = ds["belief"]
    for dim, size in form.play_sizes.items():
        if dim not in belief.dims or not np.array_equal(belief[dim], np.arange(size)):
            raise ValueError(
                f"the result is cut along {dim!r}; pass it whole, and choose with team="
            )
    dropped = [dim for dim in ("trial", "step") if dim not in belief.dims]
    belief = belief.drop_vars(dropped, errors="ignore").expand_dims(dropped)
    return belief.transpose("trial", "step", "team", "action").values


def _frame_the_square(ax: Axes, form: Form) -> None:
    labels = []
    for team, team_name in enumerate(form.game.team_names):
        action_name = as_short_label(form.short_action_name(team, 0))
        labels.append(f"belief that {as_short_label(team_name)} plays {action_name}")
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel=labels[0], ylabel=labels[1])


def _frame_the_simplex(ax: Axes, form: Form, team: int) -> None:
    ax.fill(*_CORNERS.T, facecolor="none", edgecolor="0.3", linewidth=0.8)
    for action, (corner, offset) in enumerate(zip(_CORNERS, _NAME_OFFSETS)):
        name = as_short_label(form.short_action_name(team, action))
        ax.annotate(name, tuple(corner), offset, textcoords="offset points", ha="center")
    ax.set_title(f"beliefs about {as_label(form.game.team_names[team])}", pad=14)
    ax.set_axis_off()
