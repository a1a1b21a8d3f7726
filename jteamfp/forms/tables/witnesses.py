"""In words, why some payoffs aren't those of a team game."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.checks import first_index
from jteamfp.games.crowds import agents_of, split_joint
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


def three_way_witness(players: Game, team: int, potential: np.ndarray) -> str:
    """Return an agent whose gain from a switch depends on two other teams jointly.

    `potential` is that of the agent's team, with an axis for each team.
    """
    counts = agents_of(players.actions[team])
    others = [other for other in range(potential.ndim) if other != team]
    own_first = np.moveaxis(potential, team, 0)
    table = own_first.reshape(*counts, *own_first.shape[1:])
    candidates = []
    for place in range(len(counts)):
        for pair in itertools.combinations(range(len(counts), table.ndim), 2):
            candidates.append(_largest_interaction(table, (place, *pair)))
    interaction = max(candidates)

    place, *team_axes = interaction.axes
    moves = []
    for axis in team_axes:
        other = others[axis - len(counts)]
        before = players.joint_action_name(other, 0)
        after = players.joint_action_name(other, interaction.where[axis])
        moves.append(f"{players.team_names[other]!r} from {before!r} to {after!r}")
    agent = agents_by_team(players.actions)[team][place]
    actions = players.action_names[agent]
    return (
        f"the payoff of {players.agent_names[agent]!r} isn't pairwise between teams: its gain from "
        f"{actions[interaction.where[place]]!r} over {actions[0]!r} has a three-way interaction of "
        f"{interaction.size:.6g} with the moves of {' and '.join(moves)}; group the agents into "
        "two teams, or remove that term"
    )
