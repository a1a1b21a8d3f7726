"""Who revises together: a team's agents, or groups of them, and how they sit in its joint action."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from jteamfp.games.checks import is_sequence, whole_number
from jteamfp.games.crowds import Member, log_multiplicity, states
from jteamfp.numerics.indexing import at, strides
from jteamfp.numerics.pytree import fresh
from jteamfp.numerics.types import Index, Numbers, Unchecked

Groups = int | tuple[tuple[int, ...], ...] | None


@dataclass(frozen=True)
class Team:
    """A team's shape. `joint` is false in a network game, where no joint action is ever formed."""

    index: int
    actions: tuple[int, ...]
    joint: bool = True
    stage_shape: tuple[int, ...] = ()  # (stages, states) in a Markov game
    members: tuple[Member, ...] = ()  # its plain agents and its crowds, if it has a crowd

    @property
    def size(self) -> int:
        """The number of joint actions."""
        return math.prod(map(states, self.members or self.actions))

    @property
    def log_multiplicity(self) -> Numbers:
        """For each joint action, the log of the number of ways in which the agents can make it."""
        return fresh(log_multiplicity(self.members)) if self.members else 0.0


@dataclass(frozen=True)
class Units:
    """A partition of a team into units that each revise as one agent."""

    actions: tuple[int, ...]
    groups: tuple[tuple[int, ...], ...]
    crowded: bool = False

    @functools.cached_property
    def counts(self) -> np.ndarray:
        """Each unit's number of alternatives."""
        return np.array(
            [math.prod(self.actions[i] for i in group) for group in self.groups], np.int32
        )

    @functools.cached_property
    def binary(self) -> bool:
        """Whether unit i is agent i, with two actions and a bit of the joint action, for every i."""
        return (
            not self.crowded
            and set(self.actions) == {2}
            and all(group == (i,) for i, group in enumerate(self.groups))
        )

    @functools.cached_property
    def offsets(self) -> np.ndarray:
        """`[unit, alternative]`: its share of the joint action; 0 past the unit's last alternative."""
        table, steps = (
            np.zeros((len(self.groups), self.counts.max()), np.int32),
            np.array(strides(self.actions)),
        )
        for row, group in zip(table, self.groups):
            shares = steps[list(group)] @ np.indices([self.actions[i] for i in group]).reshape(
                len(group), -1
            )
            row[: len(shares)] = shares
        return table

    def fibres(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each unit, `[fibre, alternative]`: joint actions between which it chooses, and its chance to revise."""
        every, found = np.arange(math.prod(self.actions)).reshape(self.actions), []
        for group, count in zip(self.groups, self.counts):
            index = np.moveaxis(every, group, range(-len(group), 0)).reshape(-1, count)
            found.append((index, np.broadcast_to(1 / len(self.groups), index.shape)))
        return found

    def share(self, joint: Index, unit: int) -> Numbers:
        """A unit's share of a joint action."""
        steps = strides(self.actions)
        return sum(joint // steps[i] % self.actions[i] * steps[i] for i in self.groups[unit])

    def without(self, joint: Index, unit: Index) -> Numbers:
        """A joint action with the agents of a traced `unit`, or of each of several, at action 0."""
        size, units = math.prod(self.actions), range(len(self.groups))
        if size * len(units) <= 2**16:  # a load is quicker than divisions
            every = np.arange(size, dtype=np.int32)
            return at(
                np.concatenate([every - self.share(every, u) for u in units]), unit * size + joint
            )
        return joint - sum((unit == u).astype("int32") * self.share(joint, u) for u in units)


def as_groups(groups: Unchecked) -> Groups:
    """Check the form of `groups`, and make it hashable."""
    if groups is None:
        return None
    if not is_sequence(groups):
        return whole_number(groups, "groups, as a group size,")
    if not all(is_sequence(group) and len(group) for group in groups):
        raise ValueError(
            f"groups must be a group size or lists of agents, such as [[0, 1], [2, 3]]; got {groups!r}"
        )
    return tuple(tuple(whole_number(i, "an agent in groups", 0) for i in group) for group in groups)


@functools.lru_cache(maxsize=64)
def units_of(team: Team, groups: Groups = None) -> Units:
    """The team's units; without groups, its agents."""
    agents = list(range(len(team.actions)))
    if not isinstance(groups, tuple):
        groups = tuple(tuple(agents[i : i + (groups or 1)]) for i in agents[:: groups or 1])
    if sorted(i for group in groups for i in group) != agents:
        raise ValueError(
            f"groups {[list(g) for g in groups]} don't partition team {team.index}; name each of its agents once, "
            f"by place in the team, 0 to {len(agents) - 1}"
        )
    if not team.joint and len(groups) < len(agents):
        raise ValueError(
            "groups need a dense game; drop them, or convert a small network with game.to_team_game()"
        )
    if team.members and len(groups) < len(agents):
        raise ValueError(
            f"team {team.index} has a Crowd, whose counts don't say who is in a group; give that team a learner "
            "without groups, or list its agents one by one"
        )
    return Units(team.actions, tuple(sorted(groups)), bool(team.members))
