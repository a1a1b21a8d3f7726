"""A team's shape, and its *units*: the agents, or groups of agents, that each revise as one."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from jax import Array

from jteamfp.games.checks import check_size, is_sequence, whole_number
from jteamfp.games.crowds import Member, agents_of, is_crowded
from jteamfp.learning.counts import numbering_of
from jteamfp.learning.numbering import Numbering
from jteamfp.numerics.indexing import at, strides
from jteamfp.numerics.types import AnyArray, Integer

# A group size, or each group's places in the team, or None for agents who revise alone.
Groups: TypeAlias = int | tuple[tuple[int, ...], ...] | None
# The same as a user may give them, in lists.
GivenGroups: TypeAlias = int | Sequence[Sequence[int]] | None

# Up to this many entries, a table stays in the cache, and a load from it is quicker than divisions.
MAX_LOOK_UP = 2**16
_MAX_GROUP_CHOICES = 2**12  # where each costs a call of the user's function at every step


@dataclass(frozen=True)
class Team:
    """A team's shape.

    Attributes:
        index: the team's number in its game.
        actions: each agent's number of actions, with crowds written out.
        joint: whether joint actions are formed. In a network game they never are.
        stage_shape: `(stages, states)` in a Markov game, `(states,)` in one with no last stage, and
            otherwise empty.
        members: the team's plain agents and its crowds, if it has a crowd, and otherwise empty.
        can_group: whether agents can revise in groups, although no joint actions are formed.
    """

    index: int
    actions: tuple[int, ...]
    joint: bool = True
    stage_shape: tuple[int, ...] = ()
    members: tuple[Member, ...] = ()
    can_group: bool = False

    @functools.cached_property
    def numbering(self) -> Numbering:
        """How the team's joint actions are numbered and switched."""
        return numbering_of(self.actions, self.members)

    @property
    def size(self) -> int:
        """The number of joint actions."""
        return self.numbering.size

    @property
    def log_multiplicity(self) -> np.ndarray | float:
        """For each joint action, the log of the number of ways in which the agents can make it."""
        return self.numbering.log_multiplicity


@functools.lru_cache(maxsize=256)
def team_of(
    index: int, members: tuple[Member, ...], joint: bool, stage_shape: tuple[int, ...]
) -> Team:
    """Return the shape of a game's team, which is made of these plain agents and crowds."""
    return Team(
        index=index,
        actions=agents_of(members),
        joint=joint,
        stage_shape=stage_shape,
        members=members if is_crowded(members) else (),
    )


def existing_choices(counts: tuple[int, ...] | np.ndarray) -> np.ndarray:
    """Return `[agent, choice]`: false past the last action of agents with `counts` actions."""
    column = np.array(counts)[:, None]
    return np.arange(column.max())[None, :] < column


@dataclass(frozen=True)
class Units:
    """A partition of a team into units. A unit's *alternatives* are its agents' joint choices.

    Attributes:
        actions: each agent's number of actions.
        groups: each unit's agents.
        binary: whether unit i is agent i, and is one bit of the joint action, for every i.
    """

    actions: tuple[int, ...]
    groups: tuple[tuple[int, ...], ...]
    binary: bool

    @functools.cached_property
    def counts(self) -> np.ndarray:
        """Each unit's number of alternatives."""
        counts = []
        for group in self.groups:
            counts.append(math.prod(self.actions[agent] for agent in group))
        return np.array(counts, np.int32)

    @functools.cached_property
    def offsets(self) -> np.ndarray:
        """`[unit, alternative]`: what it adds to a joint action; 0 past the unit's last one."""
        agent_strides = np.array(strides(self.actions))
        table = np.zeros((len(self.groups), self.counts.max()), np.int32)
        for unit, group in enumerate(self.groups):
            shape = [self.actions[agent] for agent in group]
            choices = np.indices(shape).reshape(len(group), -1)  # [agent, alternative]
            table[unit, : self.counts[unit]] = agent_strides[list(group)] @ choices
        return table

    def offset_in(self, joint: AnyArray, unit: int) -> AnyArray | int:
        """Return what a unit's present choice adds to a joint action."""
        agent_strides = strides(self.actions)
        offset: AnyArray | int = 0
        for agent in self.groups[unit]:
            choice = joint // agent_strides[agent] % self.actions[agent]
            offset = offset + choice * agent_strides[agent]
        return offset

    def without(self, joint: Array, unit: AnyArray) -> Array:
        """Return a joint action with the agents of `unit`, or of each of several, at action 0."""
        size = math.prod(self.actions)
        units = range(len(self.groups))
        if size * len(units) <= MAX_LOOK_UP:
            every = np.arange(size, dtype=np.int32)
            table = np.concatenate([every - self.offset_in(every, one) for one in units])
            return at(table, unit * size + joint)

        # `unit` may be traced, so every unit's offset is worked out, and only its own is kept.
        offset: Integer = 0
        for one in units:
            weight = (unit == one).astype("int32")
            offset = offset + weight * self.offset_in(joint, one)
        return joint - offset


def as_groups(groups: Any) -> Groups:
    """Return a user's `groups`, with its form checked, as something hashable."""
    if groups is None:
        return None
    if not is_sequence(groups):
        return whole_number(groups, "groups, as a group size,")
    checked = []
    for group in groups:
        if not is_sequence(group) or len(group) == 0:
            raise ValueError(
                "groups must be a group size or lists of agents, such as [[0, 1], [2, 3]]; "
                f"got {groups!r}"
            )
        checked.append(tuple(whole_number(agent, "an agent in groups", 0) for agent in group))
    return tuple(checked)


@functools.lru_cache(maxsize=64)
def units_of(team: Team, groups: Groups = None) -> Units:
    """Return the team's units, which without groups are its agents. Refuse unfit groups."""
    agents = tuple(range(len(team.actions)))
    if not isinstance(groups, tuple):
        size = groups or 1
        groups = tuple(agents[first : first + size] for first in agents[::size])
    _check_partition(team, groups)

    has_groups = len(groups) < len(agents)
    if has_groups:
        team.numbering.check_groups(team.index)
    if has_groups and team.can_group:
        largest = max(math.prod(team.actions[agent] for agent in group) for group in groups)
        check_size(largest, "a group's joint choices", "use smaller groups", _MAX_GROUP_CHOICES)
    elif has_groups and not team.joint:
        raise ValueError(
            "groups need a dense game; drop them, or convert a small network with "
            "game.to_team_game()"
        )

    binary = set(team.actions) == {2} and not has_groups and not team.numbering.by_counts
    return Units(team.actions, tuple(sorted(groups)), binary)


def _check_partition(team: Team, groups: tuple[tuple[int, ...], ...]) -> None:
    named: list[int] = []
    for group in groups:
        named.extend(group)
    if sorted(named) != list(range(len(team.actions))):
        shown = [list(group) for group in groups]
        raise ValueError(
            f"groups {shown} don't partition team {team.index}; name each of its agents once, by "
            f"place in the team, 0 to {len(team.actions) - 1}"
        )
