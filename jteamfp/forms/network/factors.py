"""A network's factors as users give them, and their checks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jteamfp.forms.network.wiring import ActionCounts, Agents, Link, Wiring, shared_wiring
from jteamfp.games.checks import as_array, as_table, check_size, is_sequence, whole_number
from jteamfp.games.labels import GivenAxis, Labels, given_axes, lined_up, order_by_title
from jteamfp.games.names import GameNames
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray

MAX_FACTOR = 2**20  # entries in one factor's table
MAX_FACTORS = 2**24  # entries in all of them
MAX_CHOICES = 2**24  # agents, times the most actions that one of them has
MAX_AGENTS = 32  # of one factor, since every version of NumPy can hold so many axes


@dataclass(frozen=True, eq=False, kw_only=True)
class Factor:
    """A payoff among a few agents of two teams: `winner` gains `table`, and `loser` pays it.

    `table` has one axis for each of `agents`, which are numbered from 0, team by team. A pandas or
    xarray table is lined up with the agents' action names by its labels. Where the game is given no
    names for an agent's actions, the first labels met become those names.

    Team 0 wins 3 if agent 0 matches agent 2, who is team 1, and otherwise loses 1:

    >>> match = jt.Factor(winner=0, loser=1, agents=(0, 2), table=[[3, -1], [-1, 3]])
    >>> game = jt.NetworkGame.from_factors([[2, 2], [2]], [match])
    >>> jt.solve(game).values.round(6).tolist()
    [1.0, -1.0]
    """

    winner: int
    loser: int
    agents: Sequence[int]
    table: ArrayLike


def checked_wiring(actions: ActionCounts, factors: Sequence[Factor]) -> Wiring:
    """Return the wiring of a user's factors. Sizes are checked before any table is read."""
    unlinked = Wiring(actions, links=())
    choices = len(unlinked.counts) * max(unlinked.counts)
    check_size(choices, "the agents' strategies", "use fewer agents or actions", MAX_CHOICES)
    if not is_sequence(factors) or not all(isinstance(factor, Factor) for factor in factors):
        raise ValueError("factors must be a list of jt.Factor")

    links = []
    total_size = 0
    for number, factor in enumerate(factors):
        link = _checked_link(unlinked, factor, f"factor {number}")
        size = math.prod(unlinked.shape_of(link.agents))
        check_size(
            size,
            f"the table of factor {number}, on agents {link.agents},",
            "split it into smaller ones, or if it has a low rank, use a TeamGame with jt.LowRank",
            MAX_FACTOR,
        )
        links.append(link)
        total_size += size
    check_size(total_size, "the factors", "use fewer or smaller ones", MAX_FACTORS)
    return shared_wiring(actions, tuple(links))


def _checked_link(wiring: Wiring, factor: Factor, what: str) -> Link:
    last_team = len(wiring.actions) - 1
    winner = whole_number(factor.winner, f"the winner of {what}", 0, last_team)
    loser = whole_number(factor.loser, f"the loser of {what}", 0, last_team)
    if winner == loser:
        raise ValueError(
            f"{what} has team {winner} as both winner and loser; name two different teams"
        )
    if not is_sequence(factor.agents) or not 1 <= len(factor.agents) <= MAX_AGENTS:
        raise ValueError(
            f"the agents of {what} must be a list of 1 to {MAX_AGENTS} agents' numbers"
        )

    agents: list[int] = []
    for given in factor.agents:
        agent = whole_number(given, f"an agent of {what}", 0, len(wiring.counts) - 1)
        if agent in agents:
            raise ValueError(f"{what} repeats agent {agent}; list each agent once")
        team = wiring.team_of[agent]
        if team not in (winner, loser):
            raise ValueError(
                f"{what} reaches agent {agent} of team {team}, outside its teams {winner} and "
                f"{loser}; split it into one factor for each pair of teams"
            )
        agents.append(agent)
    return Link(winner, loser, tuple(agents))


def with_names_from_labels(
    wiring: Wiring, factors: Sequence[Factor], names: GameNames
) -> GameNames:
    """Return `names`, in which actions that have only numbers are named by the tables' labels."""
    action_names = list(names["action_names"])
    for link, factor in zip(wiring.links, factors):
        axes = given_axes(factor.table)
        if len(axes) != len(link.agents):
            continue
        titles = [axis.title for axis in axes]
        order = order_by_title(titles, _axis_labels(names, link.agents))
        for agent, place in zip(link.agents, order):
            is_unnamed = action_names[agent] == _numbers(wiring.counts[agent])
            if is_unnamed and _can_name(axes[place], wiring.counts[agent]):
                action_names[agent] = tuple(map(str, axes[place].labels or ()))
    return {**names, "action_names": tuple(action_names)}


def _numbers(count: int) -> tuple[str, ...]:
    """Return the names that so many actions have by default."""
    return tuple(map(str, range(count)))


def _can_name(axis: GivenAxis, count: int) -> bool:
    """Return whether an axis has a distinct label for each action, and not just its number."""
    if axis.labels is None or len(axis.labels) != count or len(set(axis.labels)) != count:
        return False
    return set(axis.labels) not in (set(range(count)), set(_numbers(count)))


def _axis_labels(names: GameNames, agents: Agents) -> list[Labels]:
    """Return the labels along each axis of a table over these agents."""
    axes = []
    for agent in agents:
        title = names["agent_names"][agent]
        axes.append(Labels(names["action_names"][agent], [title]))
    return axes


def flat_tables(wiring: Wiring, factors: Sequence[Factor], names: GameNames) -> AnyArray:
    """Return the factors' tables end to end, each lined up by its labels and checked."""
    tables = []
    for number, (link, factor) in enumerate(zip(wiring.links, factors)):
        what = f"the table of factor {number}"
        given = factor.table
        if not isinstance(given, np.ndarray):  # which spares a large network the labels
            given = lined_up(given, _axis_labels(names, link.agents), what)
        shape = wiring.shape_of(link.agents)
        table = as_table(given, shape, what, f"one axis for each of agents {link.agents}")
        tables.append(table.reshape(-1))
    flat = namespace(tables).concatenate([np.zeros(0), *tables])
    return as_array(flat, "the factors")
