"""Who plays: the teams, their agents, the agents' actions, and the names of all three."""

import functools
import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

import jax
import numpy as np

from jteamfp.games.checks import MAX_ENTRIES, MAX_JOINT, as_distribution, big, is_sequence
from jteamfp.games.crowds import (
    Crowd,
    Member,
    agents_of,
    as_members,
    count_vectors,
    is_crowded,
    log_multiplicity,
    shape_of,
    split_joint,
    states,
)
from jteamfp.games.magnitudes import has_cliff
from jteamfp.numerics.indexing import spans, strides
from jteamfp.numerics.pytree import STATIC, namespace
from jteamfp.numerics.types import Numbers, Unchecked

Actions: TypeAlias = tuple[
    tuple[Any, ...], ...
]  # for each team its members: an agent's number of actions, or a `Crowd`
Names = Sequence[str] | None


@dataclass(frozen=True, eq=False, repr=False)
class Game:
    """What every kind of game has. Agents are numbered from 0, team by team."""

    _kind: ClassVar[str]  # its key in each folder's table of kinds, and its name in files
    _joint: ClassVar[bool] = True  # whether a team's agents ever form a joint action

    actions: Actions = field(metadata=STATIC)
    team_names: tuple[str, ...] = field(metadata=STATIC)
    agent_names: tuple[str, ...] = field(metadata=STATIC)
    action_names: tuple[tuple[str, ...], ...] = field(metadata=STATIC)

    @property
    def joint_sizes(self) -> tuple[int, ...]:
        """The number of joint actions of each team."""
        return tuple(math.prod(map(states, team)) for team in self.actions)

    @property
    def zero_sum(self) -> bool:
        """Whether the game is zero-sum."""
        raise NotImplementedError

    def joint_action_name(self, team: int, action: int) -> str:
        """The names of the agents' actions within one joint action of a team; for a crowd, how many take each."""
        return self._joint_name(team, action, brief=False)

    def _joint_name(self, team: int, action: int, brief: bool) -> str:
        """A crowd's counts stand alone if `brief`, or if its actions are only numbered."""
        found, agent = [], members(self.actions)[team].start
        for member, state in zip(
            self.actions[team], split_joint(action, list(map(states, self.actions[team])))
        ):
            names, agent = self.action_names[agent], agent + shape_of(member)[0]
            if not isinstance(member, Crowd):
                found.append(names[state])
                continue
            counts = count_vectors(*shape_of(member))[state].tolist()
            named = " + ".join(f"{count} x {name}" for count, name in zip(counts, names) if count)
            found.append(str(tuple(counts)) if brief or all(map(str.isdecimal, names)) else named)
        return ", ".join(found)

    @property
    def _agents(self) -> tuple[tuple[int, ...], ...]:
        """For each team, each agent's number of actions, with crowds written out."""
        return tuple(map(agents_of, self.actions))

    @property
    def _cells(self) -> tuple[int, ...]:
        """The axes of a strategy before its last: none, unless the game has stages and states."""
        return ()

    @property
    def _widths(self) -> tuple[int, ...]:
        """The length of the last axis of each team's strategy."""
        return self.joint_sizes

    @property
    def _played_width(self) -> int:
        """How many numbers say what was played in one step."""
        if not self._joint:
            return len(self.agent_names)
        return self._cells[0] * (len(self.actions) + 1) if self._cells else len(self.actions)

    @property
    def _structure(self) -> Hashable:
        """What games must have in common to share a compiled program."""
        return self._kind, self.actions, self._cells

    def _uniform(self) -> list[np.ndarray]:
        """The strategies of agents who play uniformly."""
        logs = [
            log_multiplicity(t) if is_crowded(t) else np.zeros(n)
            for t, n in zip(self.actions, self.joint_sizes)
        ]
        weights = [np.exp(one - one.max()) for one in logs]
        return [np.tile(one / one.sum(), (*self._cells, 1)) for one in weights]

    def _by_team(self, array: Numbers) -> list[Numbers] | None:
        """Each team's part of a result's final play; None if the array has another shape."""
        if array.shape[-len(self._cells) - 2 :] != (
            *self._cells,
            len(self.actions),
            max(self.joint_sizes),
        ):
            return None
        return [array[..., m, :size] for m, size in enumerate(self.joint_sizes)]

    def _as_strategy(self, team: int, given: Unchecked, what: str) -> Numbers:
        """Check one team's strategy."""
        strategy, shape = as_distribution(given, what), (*self._cells, self.joint_sizes[team])
        if strategy.shape not in (shape, shape[-1:]):
            raise ValueError(
                f"{what} has shape {strategy.shape}, but team {team}'s joint actions need shape {shape}"
            )
        return namespace(strategy).broadcast_to(strategy, shape)

    def _repeated(self, what: str) -> Any:
        """The game as a `TeamGame`, for the analysis `what`. Refused where it can't be one."""
        raise NotImplementedError

    def _has_one_limit(self, learning: Sequence[int]) -> bool:
        """Whether the logit equilibrium is sure to be unique, when only these teams learn."""
        return len(learning) < 2 or self.zero_sum

    def _leak(self) -> str:
        """In words, what shows that the game isn't zero-sum."""
        raise NotImplementedError

    def _samples(self) -> list[np.ndarray]:
        """Numbers of the sizes that the payoffs have."""
        return [
            abs(t.left).max(0) * abs(t.right).max(0) if hasattr(t, "left") else t
            for t in getattr(self, "potentials", dict(enumerate(jax.tree.leaves(self)))).values()
        ]

    @property
    def _has_penalties(self) -> bool:
        """Whether some payoffs dwarf all the others."""
        return has_cliff(self._samples())

    def _names(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("team_names", "agent_names", "action_names")}

    def __repr__(self) -> str:
        teams = ", ".join(
            f"{name!r}: {len(team)}" for name, team in zip(self.team_names, self._agents)
        )
        return f"{type(self).__name__}(agents a team: {teams})"


def as_actions(actions: Unchecked, no_crowds_in: str | None = None) -> Actions:
    """Check `actions`: for each team, each agent's number of actions, or a crowd."""
    if (
        not is_sequence(actions)
        or not len(actions)
        or not all(is_sequence(t) and len(t) for t in actions)
    ):
        raise ValueError(
            "actions must list, for each team, the number of actions of each of its agents, "
            f"such as [[2, 2], [2, 3]]; got {actions!r:.80}"
        )
    checked = tuple(map(as_members, actions))
    if no_crowds_in and any(map(is_crowded, checked)):
        raise ValueError(
            f"{no_crowds_in} takes no Crowd; list its agents one by one, or use TeamGame.from_potentials"
        )
    return checked


def check_joint_sizes(actions: Actions) -> tuple[int, ...]:
    """The teams' joint sizes, refused where they can't be listed."""
    sizes = tuple(math.prod(map(states, team)) for team in actions)
    if max(sizes) > MAX_JOINT:
        raise ValueError(
            f"team {sizes.index(max(sizes))} has {big(max(sizes))} joint actions, and the limit is {MAX_JOINT:,}; "
            + forms_that_fit(actions)
        )
    return sizes


def forms_that_fit(actions: Actions) -> str:
    """The forms of game that have room for these teams, each with what it asks of the payoffs."""
    sizes, forms = [math.prod(map(states, team)) for team in actions], []
    if max(sizes) <= MAX_JOINT:
        forms.append(
            f"jt.LowRank tables, if their rank is at most {MAX_ENTRIES // (2 * (len(sizes) - 1 or 1) * sum(sizes)):,}"
        )
    crowds = [
        math.prod(math.comb(n + k - 1, n) for k, n in Counter(agents_of(team)).items())
        for team in actions
    ]
    if max(crowds) <= MAX_JOINT and sum(crowds) < sum(sizes):
        tables = (
            ""
            if sum(crowds) ** 2 - sum(n**2 for n in crowds) <= MAX_ENTRIES
            else " with jt.LowRank tables"
        )
        forms.append(f"a jt.Crowd{tables}, if teammates are interchangeable")
    if max(len(agents_of(team)) for team in actions) > 1:
        forms.append(
            "a NetworkGame, only if the payoffs are a sum of terms that each involve a few agents"
        )
    return "use " + "; or ".join([*forms, "smaller teams"])


def roster(
    actions: Actions, team_names: Names, agent_names: Unchecked, action_names: Unchecked
) -> tuple[Actions, tuple[str, ...], tuple[str, ...], tuple[tuple[str, ...], ...]]:
    """The fields of `Game`, with names checked or made up.

    Lists by agent may be nested by team, and may have one entry for a whole crowd.
    """
    counts = [n for team in actions for n in agents_of(team)]
    heads = [shape_of(member)[0] for team in actions for member in team]
    if is_sequence(agent_names) and all(is_sequence(team) for team in agent_names):
        agent_names = [name for team in agent_names for name in team]
    if is_sequence(agent_names) and len(agent_names) == len(heads):
        agent_names = [
            f"{name} {i + 1}" if n > 1 else name
            for name, n in zip(agent_names, heads)
            for i in range(n)
        ]
    if action_names is None:
        action_names = [None] * len(counts)
    elif is_sequence(action_names) and all(
        is_sequence(t) and len(t) and is_sequence(t[0]) for t in action_names
    ):
        action_names = [names for team in action_names for names in team]
    if is_sequence(action_names) and len(action_names) == len(heads):
        action_names = [names for names, n in zip(action_names, heads) for _ in range(n)]
    if not is_sequence(action_names) or len(action_names) != len(counts):
        raise ValueError(
            f"action_names must hold one list of names for each of the {len(heads)} agents or crowds"
        )
    return (
        actions,
        _names(team_names, len(actions), "team_names", "team "),
        _names(agent_names, len(counts), "agent_names", "agent "),
        tuple(
            _names(given, n, f"action_names[{i}]", "")
            for i, (given, n) in enumerate(zip(action_names, counts))
        ),
    )


def _names(given: Unchecked, count: int, what: str, prefix: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{i}" for i in range(count))
    if not is_sequence(given) or len(given) != count:
        raise ValueError(f"{what} must be a list of {count} names, not {given!r:.80}")
    return tuple(str(name) for name in given)


def members(actions: Actions) -> list[range]:
    """The agents of each team."""
    return [range(s.start, s.stop) for s in spans([len(agents_of(team)) for team in actions])]


def joint_marginals(strategy: Numbers, team: Sequence[Member]) -> list[Numbers]:
    """Each agent's marginal of a joint strategy, which lies along the last axis."""
    lead, sizes, found = strategy.shape[:-1], list(map(states, team)), []
    for member, size, stride in zip(team, sizes, strides(sizes)):
        own = strategy.reshape(*lead, strategy.shape[-1] // (size * stride), size, stride).sum(
            (-3, -1)
        )
        found += (
            [own @ count_vectors(*shape_of(member)) / member.agents] * member.agents
            if isinstance(member, Crowd)
            else [own]
        )
    return found


def product_strategy(marginals: Sequence[Numbers]) -> Numbers:
    """The joint strategy of agents who play independently."""
    return functools.reduce(lambda a, b: (a[:, None] * b[None, :]).reshape(-1), marginals)
