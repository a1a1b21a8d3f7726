"""Interchangeable agents, and the joint actions of a team that has some.

A team's *members* are its plain agents and its crowds. Its joint action is one state of each member, in C order. A
plain agent's state is its action, and a crowd's is a vector of counts, from all at the first action to all at the last.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jteamfp.games.checks import MAX_JOINT, big, check_size, is_sequence, whole_number
from jteamfp.numerics.types import Unchecked

MAX_AGENTS = 2**17  # in one crowd
MAX_COUNTS = 2**25  # a crowd's count vectors, times its actions


@dataclass(frozen=True, kw_only=True)
class Crowd:
    """`agents` interchangeable agents with `actions` actions each, as one entry of a team's list.

    Payoffs depend only on how many take each action, so the joint action is those counts. Play has exactly the law
    of the same game written out agent by agent.

    >>> len(jt.joint_actions([jt.Crowd(agents=20, actions=3)]))
    231
    """

    agents: int
    actions: int

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "agents", whole_number(self.agents, "a crowd's agents", 1, MAX_AGENTS)
        )
        object.__setattr__(
            self, "actions", whole_number(self.actions, "a crowd's actions", 1, 4096)
        )
        if (size := states(self)) > (most := min(MAX_JOINT, MAX_COUNTS // self.actions)):
            raise ValueError(
                f"a crowd of {self.agents:,} agents with {self.actions} actions has {big(size)} count vectors, and the "
                f"limit is {most:,}; use fewer agents or actions, or a NetworkGame if each agent meets only a few"
            )


Member = int | Crowd


def as_members(team: Unchecked) -> tuple[Member, ...]:
    """Check one team's list."""
    return tuple(
        n if isinstance(n, Crowd) else whole_number(n, "an agent's number of actions", 1, MAX_JOINT)
        for n in team
    )


def shape_of(member: Member) -> tuple[int, int]:
    """A member's numbers of agents and of actions."""
    return (member.agents, member.actions) if isinstance(member, Crowd) else (1, member)


def states(member: Member) -> int:
    """A member's number of states."""
    agents, actions = shape_of(member)
    return math.comb(agents + actions - 1, agents)


def is_crowded(team: Sequence[Member]) -> bool:
    """Whether a team has a crowd."""
    return any(isinstance(member, Crowd) for member in team)


def agents_of(team: Sequence[Member]) -> tuple[int, ...]:
    """Each agent's number of actions, with crowds written out."""
    return tuple(actions for agents, actions in map(shape_of, team) for _ in range(agents))


def split_joint(action: int, sizes: Sequence[int]) -> list[int]:
    """Each member's state within a joint action."""
    found = []
    for size in reversed(sizes):
        action, state = divmod(action, size)
        found.append(int(state))
    return found[::-1]


@functools.lru_cache(maxsize=8)
def count_vectors(agents: int, actions: int) -> np.ndarray:
    """`[state, action]`: every way to spread the agents."""
    left, columns, parents = np.array([agents], np.int32), [], []
    for _ in range(actions - 1):
        parent = np.repeat(np.arange(len(left)), left + 1)
        later = (np.arange(len(parent)) - (np.cumsum(left + 1) - left - 1)[parent]).astype(np.int32)
        columns.append(left[parent] - later)
        parents.append(parent)
        left = later
    counts, row = np.empty((len(left), actions), np.int32), np.arange(len(left))
    counts[:, -1] = left
    for action in reversed(range(actions - 1)):
        counts[:, action], row = columns[action][row], parents[action][row]
    counts.flags.writeable = False
    return counts


@functools.lru_cache(maxsize=8)
def ranks(agents: int, actions: int) -> np.ndarray:
    """`[j, r]`: what it adds to the number of a state that r agents take actions after j."""
    table = np.zeros((actions, agents + 1), np.int64)
    for j in reversed(range(actions - 1)):
        table[j] = np.arange(agents + 1) if j == actions - 2 else np.cumsum(table[j + 1])
    return table.astype(np.int32)


def choices_of(team: Sequence[Member], action: int) -> list[int]:
    """Each agent's action within a joint action; in a crowd, in rising order."""
    found: list[int] = []
    for member, state in zip(team, split_joint(action, list(map(states, team)))):
        counts = count_vectors(*shape_of(member))[state] if isinstance(member, Crowd) else None
        found += [state] if counts is None else np.repeat(np.arange(len(counts)), counts).tolist()
    return found


@functools.lru_cache(maxsize=8)
def log_multiplicity(team: tuple[Member, ...]) -> np.ndarray:
    """For each joint action, the log of the number of ways in which the agents can make it."""
    from scipy.special import gammaln

    logs = [
        gammaln(one.agents + 1) - gammaln(count_vectors(*shape_of(one)) + 1).sum(1)
        if isinstance(one, Crowd)
        else np.zeros(one)
        for one in team
    ]
    return functools.reduce(np.add.outer, logs).ravel()


def joint_actions(team: Sequence[Member]) -> np.ndarray:
    """`[joint action, column]`: a team's joint actions, in the order of its tables' rows.

    A plain agent has one column, with its action. A crowd has one for each action, with how many take it.

    >>> jt.joint_actions([2, jt.Crowd(agents=2, actions=2)]).tolist()
    [[0, 2, 0], [0, 1, 1], [0, 0, 2], [1, 2, 0], [1, 1, 1], [1, 0, 2]]
    """
    if not is_sequence(team) or not len(team) or any(map(is_sequence, team)):
        raise ValueError(
            f"give one team's list, such as [2, jt.Crowd(agents=20, actions=3)]; got {team!r:.60}"
        )
    team = as_members(team)
    sizes, mend = (
        list(map(states, team)),
        "use fewer agents, or make a jt.Crowd of those who are interchangeable",
    )
    check_size(math.prod(sizes), "the list of joint actions", mend, MAX_JOINT)
    check_size(
        math.prod(sizes) * sum(getattr(one, "actions", 1) for one in team),
        "the joint actions' columns",
        mend,
    )
    joint, blocks = np.arange(math.prod(sizes)), []
    for u, member in enumerate(team):
        state = joint // math.prod(sizes[u + 1 :]) % sizes[u]
        blocks.append(
            count_vectors(*shape_of(member))[state] if isinstance(member, Crowd) else state[:, None]
        )
    return np.concatenate(blocks, 1, dtype=np.int64)
