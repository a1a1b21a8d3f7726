"""In words, why some payoffs aren't those of a team game, or aren't pairwise."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.checks import first_index
from jteamfp.games.crowds import split_joint
from jteamfp.games.magnitudes import tolerance
from jteamfp.games.teams import agents_by_team


class Interaction(NamedTuple):
    """A mixed difference of an array along `axes`, between action 0 and those in `where`."""

    size: float
    where: tuple[int, ...]
    axes: tuple[int, ...]


def _largest_interaction(array: np.ndarray, axes: tuple[int, ...]) -> Interaction:
    for axis in axes:
        array = array - array.take([0], axis=axis)
    where = first_index(np.abs(array))
    return Interaction(float(abs(array[where])), where, axes)


def cycle_witness(players: Game, team: int, payoffs: Sequence[np.ndarray]) -> str:
    """Return two teammates, and a cycle of four moves around which their gains don't cancel.

    `payoffs` has a table for each agent of the team, with an axis for each of them and a last axis
    for the actions of everybody else.
    """
    candidates = []
    for i, j in itertools.combinations(range(len(payoffs)), 2):
        candidates.append(_largest_interaction(payoffs[i] - payoffs[j], (i, j)))
    cycle = max(candidates)

    teammates = agents_by_team(players.actions)[team]
    outsiders = [agent for agent in range(len(players.agent_names)) if agent not in teammates]
    outside_sizes = [len(players.action_names[agent]) for agent in outsiders]
    choices = dict(zip(teammates, cycle.where))
    choices.update(zip(outsiders, split_joint(cycle.where[-1], outside_sizes)))

    movers = [teammates[axis] for axis in cycle.axes]
    switches = []
    bystanders = []
    for agent, choice in sorted(choices.items()):
        name = players.agent_names[agent]
        actions = players.action_names[agent]
        if agent in movers:
            switches.append(f"{name!r} between {actions[0]!r} and {actions[choice]!r}")
        else:
            bystanders.append(f"{name!r} plays {actions[choice]!r}")
    moves = " and ".join(switches) + " in turn"
    if bystanders:
        moves += f", while {', '.join(bystanders)},"
    return (
        f"team {players.team_names[team]!r} has no potential: switching {moves} gains the movers "
        f"{cycle.size:.6g} around the cycle instead of 0; put these agents in different teams, or "
        "align their payoffs"
    )


def move_name(players: Game, team: int, start: int, end: int) -> str:
    """Return words such as "'Ann' from 'left' to 'right'", for a move between joint actions."""
    before = players.joint_action_name(team, int(start))
    after = players.joint_action_name(team, int(end))
    return f"{players.team_names[team]!r} from {before!r} to {after!r}"


def three_way_witness(
    players: Game, tables: Mapping[tuple[int, ...], np.ndarray], masks: Sequence[np.ndarray]
) -> str:
    """Return a team whose gain from a move depends on two other teams jointly.

    `tables` holds a game's tables over three or more teams.
    """
    actions = [np.flatnonzero(mask) for mask in masks]
    for teams, table in tables.items():
        block = table[np.ix_(*[actions[team] for team in teams])]
        slack = tolerance([block], float(np.ptp(block)))
        for pair in itertools.combinations(range(1, len(teams)), 2):
            interaction = _largest_interaction(block, (0, *pair))
            if interaction.size <= slack:
                continue
            moves = []
            for axis in interaction.axes:
                own = actions[teams[axis]]
                moves.append(move_name(players, teams[axis], own[0], own[interaction.where[axis]]))
            return (
                f"the payoff of {players.team_names[teams[0]]!r} isn't pairwise between teams: in "
                f"its table {teams}, a move by {moves[0]} has a three-way interaction of "
                f"{interaction.size:.6g} with the moves of {moves[1]} and {moves[2]}"
            )
    return (
        f"the table {next(iter(tables))} is over more than two teams, although no gain in it "
        "depends on two other teams jointly; from_payoffs would find the pairwise form"
    )
