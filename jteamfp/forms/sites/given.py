"""What a user gives for a site game: its teams, tables and strategies, lined up and checked."""

import math
from collections.abc import Sequence

import numpy as np

from jteamfp.forms.sites.listing import crowds_of, marginals_of
from jteamfp.forms.sites.prices import Potentials
from jteamfp.forms.tables.given import GivenPotentials
from jteamfp.games.base import Game
from jteamfp.games.checks import (
    SUM_TOLERANCE,
    as_array,
    as_distribution,
    check_size,
    given_shape,
    with_shape,
)
from jteamfp.games.crowds import Crowd, shape_of
from jteamfp.games.labels import Labels, given_axes, lined_up, order_by_title
from jteamfp.games.names import checked_names
from jteamfp.games.strategies import as_joint_strategy
from jteamfp.games.teams import Actions, as_actions
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray

MAX_AGENTS = 4000  # in one team, since a best response weighs every split of them at once
MAX_LOADS = 2**18  # a team's sites, times the loads that each can have

_ONE_CROWD = "give each team as [jt.Crowd(agents=..., actions=the number of sites)]"


def as_teams(actions: object) -> Actions:
    """Return the teams, each of which must be one crowd over the same sites."""
    try:
        teams = as_actions(actions)
    except ValueError:
        raise ValueError(f"{actions!r:.80} is no list of teams; {_ONE_CROWD}") from None
    for number, team in enumerate(teams):
        if len(team) != 1 or not isinstance(team[0], Crowd):
            raise ValueError(
                f"team {number} is {list(team)!r:.80}, but a team in a SiteGame is one crowd; "
                f"{_ONE_CROWD}, or use a TeamGame if its agents differ"
            )
    site_counts = [crowd.actions for crowd in crowds_of(teams)]
    if len(set(site_counts)) > 1:
        raise ValueError(
            f"the teams have {site_counts} actions, but an action is a site, and all teams share "
            f"the sites; give every crowd actions={max(site_counts)}, and let a team's own term "
            "make it pay for a site that it shouldn't use"
        )
    return teams


def check_sizes(teams: Actions, keys: GivenPotentials | Sequence[tuple[int, ...]]) -> None:
    """Refuse a game that would be too large, if it has a table for each of `keys`."""
    mend = "use fewer sites or agents, as by letting one agent stand for a squad"
    for number, crowd in enumerate(crowds_of(teams)):
        if crowd.agents > MAX_AGENTS:
            raise ValueError(
                f"team {number} has {crowd.agents:,} agents, and the limit in a SiteGame is "
                f"{MAX_AGENTS:,}; let one agent stand for a squad"
            )
        check_size(math.prod(_shape(teams, [number])), f"team {number}'s strategy", mend, MAX_LOADS)
    entries = sum(math.prod(_shape(teams, key)) for key in keys)
    check_size(entries, "the sites' tables", mend)


def _shape(teams: Actions, key: Sequence[int]) -> tuple[int, ...]:
    """Return the shape of a table over the sites and these teams' loads."""
    crowds = crowds_of(teams)
    levels = [crowds[team].agents + 1 for team in key]
    return (crowds[0].actions, *levels)


# Names


def named_players(
    teams: Actions,
    potentials: GivenPotentials,
    team_names: object,
    agent_names: object,
    action_names: object,
) -> Game:
    """Return the teams with their names. Sites that the user didn't name take a table's labels."""
    players = Game(teams, **checked_names(teams, team_names, agent_names, action_names))
    if action_names is None:
        labels = _site_names_in(players, potentials)
        if labels is not None:
            names = checked_names(teams, team_names, agent_names, [labels] * len(teams))
            players = Game(teams, **names)
    if len(set(players.action_names)) > 1:
        raise ValueError(
            "action_names differ between agents, but an action is a site, and all teams share the "
            "sites; give every team the same list"
        )
    return players


def _site_names_in(players: Game, potentials: GivenPotentials) -> list[str] | None:
    """Return the first labels along a table's sites that are more than their numbers, if any."""
    numbers = players.action_names[0]
    for key, table in potentials.items():
        axes = given_axes(table)
        wanted = axes_of(players, key)
        if len(axes) != len(wanted):
            continue
        site_axis = axes[order_by_title([axis.title for axis in axes], wanted)[0]]
        names = [str(label) for label in site_axis.labels or ()]
        if len(names) == len(numbers) and set(names) != set(numbers):
            return names
    return None


def axes_of(game: Game, key: Sequence[int]) -> list[Labels]:
    """Return the labels along each axis of a table over the sites and these teams' loads."""
    axes = [Labels(game.action_names[0], ["site", "site_name"])]
    for team in key:
        agents = shape_of(game.actions[team][0]).agents
        loads = [str(load) for load in range(agents + 1)]
        axes.append(Labels(loads, [game.team_names[team], "count", "load"]))
    return axes


# Tables and strategies


def as_potentials(players: Game, potentials: GivenPotentials) -> Potentials:
    """Return the tables, lined up by their labels and checked."""
    checked = {}
    for key in sorted(potentials):
        teams = tuple(int(team) for team in key)
        what = f"potentials[{teams}]"
        table = as_array(lined_up(potentials[key], axes_of(players, teams), what), what)
        shape = _shape(players.actions, teams)
        checked[teams] = with_shape(table, shape, what, _meaning(teams, shape, table.shape))
    return checked


def _meaning(teams: Sequence[int], shape: tuple[int, ...], found: tuple[int, ...]) -> str:
    """Return a table's axes in words, with the likeliest mend for one of the shape `found`."""
    words = ["the sites"]
    for team, levels in zip(teams, shape[1:]):
        words.append(f"team {team}'s load from 0 to {levels - 1}")
    meaning = ", then ".join(words)
    if found == shape[1:]:
        return f"{meaning}; if all sites are alike, pass np.broadcast_to(table, {shape})"
    if len(teams) == 2 and sorted(found) == sorted(shape):
        return f"{meaning}; to turn one team's table into the other's, use .swapaxes(1, 2)"
    return meaning


def as_strategy(game: Game, team: int, given: object, what: str) -> AnyArray:
    """Return `[site, count]`: one team's checked strategy, from that or from a joint strategy."""
    crowd = crowds_of(game.actions)[team]
    if given_shape(given) == (game.joint_sizes[team],):
        return marginals_of(crowd, as_joint_strategy(game, team, given, what))

    strategy = as_array(lined_up(given, axes_of(game, [team]), what, absent=0), what)
    meaning = f"for each site, the chance of each load from 0 to {crowd.agents}"
    with_shape(strategy, _shape(game.actions, [team]), what, meaning)
    strategy = as_distribution(strategy, what)
    if not is_traced(strategy):
        placed = (strategy @ np.arange(crowd.agents + 1)).sum()
        if abs(placed - crowd.agents) > SUM_TOLERANCE * crowd.agents * crowd.actions:
            raise ValueError(
                f"{what} places {placed:g} agents on average, but team {team} has {crowd.agents}; "
                "give laws whose mean loads add up to that"
            )
    return strategy
