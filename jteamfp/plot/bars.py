"""Final play, as bars."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from jteamfp.files.run import check_holds
from jteamfp.plot.reading import only_point, over_trials, team_number
from jteamfp.plot.style import as_label, as_short_label, colour_of, given_or_new
from jteamfp.seam.form import Form
from jteamfp.seam.registry import form_of

_MANY_BARS = 26  # the names of more than this need the smallest type
_LEGEND_ROOM = 1.3  # how much longer than the bars the axis is


class _Bars(NamedTuple):
    """One team's bars: the name of each, and its mean and standard deviation over trials."""

    names: list[str]
    mean: np.ndarray
    deviation: np.ndarray


def strategies(
    ds: xr.Dataset, *, ax: Axes | None = None, team: int | str | None = None, most: int = 12
) -> Axes:
    """Draw final play as bars, and return the axes.

    A bar is the mean over trials, with one standard deviation. The plot shows each team's `most`
    likely joint actions, or only those of `team`. For a Markov game that is at the first stage and
    the likeliest first state, unless you select others. For a network, it is the actions of each
    team's first agents.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.TeamFP(), steps=1000, trials=3)
    >>> len(jt.plot.strategies(ds).patches)
    8
    """
    ds, game = only_point(ds)
    form = form_of(game)
    title = "share of final play"
    if form.stage_shape:
        ds, stage_game_name = _at_one_stage_game(ds, form)
        if stage_game_name:
            title += f" at {as_label(stage_game_name)}"
    teams = list(range(len(form.teams)))
    if team is not None:
        teams = [team_number(ds, team)]

    if form.has_joint_actions:
        bars_by_team = [_likeliest_joint_actions(ds, form, number, most) for number in teams]
    else:
        bars_by_team = [_actions_of_first_agents(ds, form, number, most) for number in teams]

    ax = given_or_new(ax)
    names: list[str] = []
    for number, bars in zip(teams, bars_by_team):
        rows = len(names) + np.arange(len(bars.names))
        ax.barh(
            rows,
            bars.mean,
            xerr=bars.deviation,
            color=colour_of(number),
            ecolor="0.25",
            label=as_label(game.team_names[number]),
        )
        names += bars.names
    _name_the_rows(ax, names)
    ax.set(xlabel=title, ylabel=form.action_description)
    _, longest = ax.get_xlim()
    ax.set_xlim(0, longest * _LEGEND_ROOM)
    ax.legend(frameon=False, loc="upper right")
    return ax


def _at_one_stage_game(ds: xr.Dataset, form: Form) -> tuple[xr.Dataset, str]:
    """Return the result at the stage game that is selected, or else at the opening one.

    Its name comes back too, and is empty if the selection dropped its labels.
    """
    states = np.zeros(1, int)
    if "state" in ds.coords:
        states = ds["state"].values
    opening = form.opening_stage_game(states)
    ds = ds.isel(opening, missing_dims="ignore")
    if any(dim not in ds.coords for dim in opening):
        return ds, ""
    index = tuple(int(ds[dim]) for dim in opening)
    return ds, form.stage_game_name(index)


def _likeliest_joint_actions(ds: xr.Dataset, form: Form, team: int, most: int) -> _Bars:
    """Return the bars of a team's likeliest joint actions, in the game's order."""
    check_holds(ds, form.final_play)
    play = ds[form.final_play].isel(team=team, action=slice(form.widths[team]))
    mean, deviation = over_trials(play)
    likeliest_first = np.argsort(-mean.values, kind="stable")
    shown = np.sort(likeliest_first[:most])
    names = [form.short_action_name(team, action) for action in shown]
    return _Bars(names, mean.values[shown], deviation.values[shown])


def _actions_of_first_agents(ds: xr.Dataset, form: Form, team: int, most: int) -> _Bars:
    """Return a bar for each action of as many of a team's agents as fit in `most` bars."""
    check_holds(ds, "marginal", "agent_team")
    game = form.game
    agent_count = max(1, most // max(form.teams[team].actions))
    own_agents = np.flatnonzero(ds["agent_team"].values == team)
    names = []
    agents = []
    choices = []
    for agent in own_agents[:agent_count]:
        for choice, action_name in enumerate(game.action_names[agent][:most]):
            names.append(f"{game.agent_names[agent]}: {action_name}")
            agents.append(agent)
            choices.append(choice)
    mean, deviation = over_trials(ds["marginal"])
    return _Bars(names, mean.values[agents, choices], deviation.values[agents, choices])


def _name_the_rows(ax: Axes, names: list[str]) -> None:
    """Label the bars, which run from the top down."""
    font_size = "small"
    if len(names) > _MANY_BARS:
        font_size = "xx-small"
    labels = [as_short_label(name) for name in names]
    ax.set_yticks(range(len(names)), labels, fontsize=font_size)
    ax.set_ylim(len(names) - 0.4, -0.6)
