"""Interchangeable agents, and the joint actions of a team that may have some.

A team's *members* are its plain agents and its crowds. A plain agent's *state* is its action. A
crowd's state is a vector of counts, which says how many agents take each action. These vectors are
numbered from all agents at the first action to all at the last. A team's joint action is one state
of each member, in C order.

The functions that take a team serve any team, so their callers needn't ask whether it has a crowd.
"""

import bisect
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from jteamfp.games.checks import MAX_JOINT, big, check_size, is_sequence, whole_number
from jteamfp.numerics.indexing import strides
from jteamfp.numerics.types import AnyArray

MAX_AGENTS = 2**17  # in one crowd
MAX_ACTIONS = 4096  # of each agent of a crowd
MAX_COUNTS = 2**25  # a crowd's count vectors, times its actions: 128 MB of int32

SITES_ADVICE = "a jt.SiteGame, if the payoffs are a sum over actions of terms in how many take each"


@dataclass(frozen=True, kw_only=True)
class Crowd:
    """`agents` interchangeable agents with `actions` actions each, as one entry of a team's list.

    Payoffs depend only on how many take each action, so the joint action is those counts. Play has
    exactly the law of the same game written out agent by agent. A `TeamGame` lists every vector of
    counts, so it takes only a crowd with a few million. A `SiteGame` lists none.

    >>> len(jt.joint_actions([jt.Crowd(agents=20, actions=3)]))
    231
    """

    agents: int
    actions: int

    def __post_init__(self) -> None:
        agents = whole_number(self.agents, "a crowd's agents", 1, MAX_AGENTS)
        actions = whole_number(self.actions, "a crowd's actions", 1, MAX_ACTIONS)
        object.__setattr__(self, "agents", agents)
        object.__setattr__(self, "actions", actions)


Member: TypeAlias = int | Crowd  # a plain agent is given by its number of actions


class MemberShape(NamedTuple):
    """How many agents a member has, and how many actions each of them has."""

    agents: int
    actions: int


# One member


def shape_of(member: Member) -> MemberShape:
    """Return a member's numbers of agents and of actions."""
    if isinstance(member, Crowd):
        return MemberShape(member.agents, member.actions)
    return MemberShape(agents=1, actions=member)


def states(member: Member) -> int:
    """Return a member's number of states."""
    if not isinstance(member, Crowd):
        return member
    agents, actions = shape_of(member)
    return math.comb(agents + actions - 1, agents)


def most_listed(crowd: Crowd) -> int:
    """Return the most count vectors that can be listed of a crowd with so many actions."""
    return min(MAX_JOINT, MAX_COUNTS // crowd.actions)


def check_listable(member: Member) -> None:
    """Refuse a crowd with too many count vectors to list."""
    if isinstance(member, Crowd) and states(member) > most_listed(member):
        raise ValueError(
            f"a crowd of {member.agents:,} agents with {member.actions} actions has "
            f"{big(states(member))} count vectors, and the limit is {most_listed(member):,}; use "
            f"{SITES_ADVICE}; or fewer agents or actions; or a NetworkGame if each agent meets "
            "only a few"
        )


@functools.lru_cache(maxsize=8)
def count_vectors(agents: int, actions: int) -> np.ndarray:
    """Return `[state, action]`: every way to spread the agents over the actions, read-only."""
    check_listable(Crowd(agents=agents, actions=actions))
    # The vectors form a tree. A node at depth j has fixed the counts of the first j actions, and
    # has a child for each number of agents, from 0 up, that it may leave to the later actions.
    unplaced = np.array([agents], np.int32)
    counts_at_depth = []
    parents_at_depth = []
    for _ in range(actions - 1):
        children = unplaced + 1
        first_child = np.cumsum(children) - children
        parent = np.repeat(np.arange(len(unplaced)), children)
        left_over = (np.arange(len(parent)) - first_child[parent]).astype(np.int32)
        counts_at_depth.append(unplaced[parent] - left_over)
        parents_at_depth.append(parent)
        unplaced = left_over

    # Read each vector from its leaf up to the root.
    counts = np.empty((len(unplaced), actions), np.int32)
    counts[:, -1] = unplaced
    node = np.arange(len(unplaced))
    for action in reversed(range(actions - 1)):
        counts[:, action] = counts_at_depth[action][node]
        node = parents_at_depth[action][node]
    counts.flags.writeable = False
    return counts


@functools.lru_cache(maxsize=8)
def ranks(agents: int, actions: int) -> np.ndarray:
    """Return the table `[j, r]` by which vectors of counts are numbered.

    A vector's number is the sum over actions j of `table[j, r_j]`, where r_j is how many agents
    take an action later than j.
    """
    table = np.zeros((actions, agents + 1), np.int64)
    if actions > 1:
        table[actions - 2] = np.arange(agents + 1)
    for j in reversed(range(actions - 2)):
        table[j] = np.cumsum(table[j + 1])
    return table.astype(np.int32)


def counts_in(crowd: Crowd, state: int) -> list[int]:
    """Return one row of `count_vectors`, without listing the others."""
    counts = []
    unplaced = crowd.agents
    for later_actions in reversed(range(1, crowd.actions)):

        def states_with_fewer(later: int, actions: int = later_actions) -> int:
            """Return how many states leave fewer than `later` agents to the later actions."""
            return math.comb(later + actions - 1, actions)

        later = bisect.bisect_right(range(unplaced + 1), state, key=states_with_fewer) - 1
        counts.append(unplaced - later)
        state -= states_with_fewer(later)
        unplaced = later
    return [*counts, unplaced]


def without_one_agent(member: Member) -> tuple[np.ndarray, np.ndarray]:
    """Return the vectors `before` and `after`, which list every way to take out one agent.

    Without one agent, the member's state `before[i]` can become the smaller crowd's `after[i]`.
    Two states are one agent's move apart exactly if they can leave the same state behind.
    """
    if not isinstance(member, Crowd):
        return np.arange(member), np.zeros(member, np.int64)
    counts = count_vectors(member.agents, member.actions)
    # Taking an agent from one action keeps the order of the vectors that have one there, and
    # gives every vector of the smaller crowd once.
    holders = [np.flatnonzero(column) for column in counts.T]
    left_behind = [np.arange(len(holding)) for holding in holders]
    return np.concatenate(holders), np.concatenate(left_behind)


# One team


def as_members(team: Sequence[object]) -> tuple[Member, ...]:
    """Return one team's list of members, checked."""
    checked: list[Member] = []
    for member in team:
        if isinstance(member, Crowd):
            checked.append(member)
        else:
            checked.append(whole_number(member, "an agent's number of actions", 1, MAX_JOINT))
    return tuple(checked)


def is_crowded(team: Sequence[Member]) -> bool:
    """Return whether a team has a crowd."""
    return any(isinstance(member, Crowd) for member in team)


def agents_of(team: Sequence[Member]) -> tuple[int, ...]:
    """Return each agent's number of actions, with crowds written out."""
    counts: list[int] = []
    for member in team:
        agents, actions = shape_of(member)
        counts += [actions] * agents
    return tuple(counts)


def member_sizes(team: Sequence[Member]) -> tuple[int, ...]:
    """Return each member's number of states."""
    return tuple(states(member) for member in team)


def joint_size(team: Sequence[Member]) -> int:
    """Return a team's number of joint actions."""
    return math.prod(member_sizes(team))


def size_as_crowds(team: Sequence[Member]) -> int:
    """Return the number of joint actions if agents with equally many actions formed crowds."""
    counts = agents_of(team)
    size = 1
    for actions in set(counts):
        agents = counts.count(actions)
        size *= math.comb(agents + actions - 1, agents)
    return size


def split_joint(action: int, sizes: Sequence[int]) -> list[int]:
    """Return each member's state within a joint action, given their numbers of states."""
    last_first = []
    for size in reversed(sizes):
        action, state = divmod(action, size)
        last_first.append(int(state))
    return last_first[::-1]


def choices_of(team: Sequence[Member], action: int) -> list[int]:
    """Return each agent's action within a joint action. A crowd's come in rising order."""
    choices: list[int] = []
    for member, state in zip(team, split_joint(action, member_sizes(team))):
        if isinstance(member, Crowd):
            choices += np.repeat(np.arange(member.actions), counts_in(member, state)).tolist()
        else:
            choices.append(state)
    return choices


def joint_name(
    team: Sequence[Member], action_names: Sequence[Sequence[str]], action: int, brief: bool = False
) -> str:
    """Return the name of a joint action, given the names of each of the team's agents' actions.

    A crowd's part reads "2 x left + 1 x right". It is "(2, 1)" if `brief`, or if the crowd's
    actions are only numbered.
    """
    parts = []
    agent = 0
    for member, state in zip(team, split_joint(action, member_sizes(team))):
        names = action_names[agent]
        agent += shape_of(member).agents
        if isinstance(member, Crowd):
            parts.append(_counts_name(counts_in(member, state), names, brief))
        else:
            parts.append(names[state])
    return ", ".join(parts)


def _counts_name(counts: Sequence[int], names: Sequence[str], brief: bool) -> str:
    if brief or all(name.isdecimal() for name in names):
        return str(tuple(counts))
    return " + ".join(f"{count} x {name}" for count, name in zip(counts, names) if count)


@functools.lru_cache(maxsize=8)
def log_multiplicity(team: tuple[Member, ...]) -> np.ndarray:
    """Return `[joint action]`: the log of the number of ways in which the agents can make it."""
    from scipy.special import gammaln

    logs = []
    for member in team:
        if isinstance(member, Crowd):
            counts = count_vectors(member.agents, member.actions)
            logs.append(gammaln(member.agents + 1) - gammaln(counts + 1).sum(axis=1))
        else:
            logs.append(np.zeros(member))
    return functools.reduce(np.add.outer, logs).ravel()


def uniform_strategy(team: Sequence[Member]) -> np.ndarray:
    """Return `[joint action]`: the team's strategy if each agent picks uniformly, on its own."""
    if is_crowded(team):
        logs = log_multiplicity(tuple(team))
        weights = np.exp(logs - logs.max())
    else:
        weights = np.ones(joint_size(team))
    return weights / weights.sum()


def joint_marginals(strategy: AnyArray, team: Sequence[Member]) -> list[AnyArray]:
    """Return `[..., action]` for each agent: its marginal of `strategy[..., joint action]`.

    Each agent of a crowd gets the mean share of the crowd that takes each action.
    """
    *leading, joint = strategy.shape
    sizes = member_sizes(team)
    marginals = []
    for member, size, stride in zip(team, sizes, strides(sizes)):
        by_member = strategy.reshape(*leading, joint // (size * stride), size, stride)
        own = by_member.sum((-3, -1))
        if isinstance(member, Crowd):
            shares = own @ count_vectors(member.agents, member.actions) / member.agents
            marginals += [shares] * member.agents
        else:
            marginals.append(own)
    return marginals


def joint_actions(team: Sequence[Member]) -> np.ndarray:
    """Return `[joint action, column]`: a team's joint actions, in the order of its tables' rows.

    A plain agent has one column, with its action. A crowd has one for each action, with how many
    take it.

    >>> jt.joint_actions([2, jt.Crowd(agents=2, actions=2)]).tolist()
    [[0, 2, 0], [0, 1, 1], [0, 0, 2], [1, 2, 0], [1, 1, 1], [1, 0, 2]]
    """
    if not is_sequence(team) or not len(team) or any(is_sequence(member) for member in team):
        raise ValueError(
            f"give one team's list, such as [2, jt.Crowd(agents=20, actions=3)]; got {team!r:.60}"
        )
    team = as_members(team)
    for member in team:
        check_listable(member)
    size = joint_size(team)
    width = sum(_columns_of(member) for member in team)
    mend = "use fewer agents, or make a jt.Crowd of those who are interchangeable"
    check_size(size, "the list of joint actions", mend, MAX_JOINT)
    check_size(size * width, "the joint actions' columns", mend)

    sizes = member_sizes(team)
    columns = []
    for member, count, stride in zip(team, sizes, strides(sizes)):
        state = np.arange(size) // stride % count
        if isinstance(member, Crowd):
            columns.append(count_vectors(member.agents, member.actions)[state])
        else:
            columns.append(state[:, None])
    return np.concatenate(columns, axis=1, dtype=np.int64)


def _columns_of(member: Member) -> int:
    if isinstance(member, Crowd):
        return member.actions
    return 1
