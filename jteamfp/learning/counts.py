"""The joint actions of a team that has crowds. The other files here ask it through `Numbering`.

A team's *members* are its crowds and its plain agents, each of which counts here as a crowd of
one. A member's *state* is how many of its agents take each action, and a joint action is one state
of each member.

One agent's switch is two look-ups: *down*, to the state in which the agent takes action 0, and *up*
from there to its new action.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.games.checks import check_size
from jteamfp.games.crowds import Member, count_vectors, log_multiplicity, ranks, shape_of, states
from jteamfp.learning.numbering import Fibres, Numbering, PlainAgents, outer_product, outer_sum
from jteamfp.numerics.indexing import at, fold, spans, strides
from jteamfp.numerics.pytree import fresh
from jteamfp.numerics.types import AnyArray, Integer

MAX_SWITCHES = 2**26  # entries in each of a team's three tables, which then take 256 MB each
MAX_LAW_WORK = 2**30  # multiplications for the law of agents who choose independently
# In sums of logs this stands for log 0, since -inf would make derivatives NaN. It is far below any
# real log chance, and twice it still fits in float32.
LOG_OF_ZERO = -1e37


class Switches(NamedTuple):
    """Three tables `[state, action]`, for one member's states or for all members' end to end.

    Attributes:
        later: how many of the member's agents take later actions than this one.
        down: the change in the state when one agent goes from this action to action 0.
        up: the change when one goes from action 0 to this action; 0 where there is none to go.
    """

    later: AnyArray
    down: AnyArray
    up: AnyArray


class _Member(NamedTuple):
    """One member, and where it lies in its team."""

    agents: int
    actions: int
    states: int
    stride: int  # what one step in its state adds to the joint action
    first_row: int  # of its part of the team's `Switches`
    places: slice  # its agents, among the team's


@functools.lru_cache(maxsize=8)
def _switches(agents: int, actions: int) -> Switches:
    """Return the tables of one member."""
    counts = count_vectors(agents, actions)
    rank = ranks(agents, actions)
    action = np.arange(actions)[None, :]
    later = agents - counts.cumsum(1, dtype=np.int32)

    def change_of_state(added: int, possible: np.ndarray) -> np.ndarray:
        # An agent at some action is counted in `later` at each earlier action.
        new_later = (later + added).clip(0, agents)
        at_each_action = rank[action, new_later] - rank[action, later]
        at_earlier_actions = at_each_action.cumsum(1) - at_each_action
        return np.where(possible, at_earlier_actions, 0).astype(np.int32)

    down = change_of_state(-1, possible=counts > 0)
    up = change_of_state(1, possible=counts[:, :1] > 0)
    return Switches(later, down, up)


@dataclass(frozen=True)
class Counts(Numbering):
    """The joint actions of a team with crowds.

    A crowd's agents are taken in the order of their actions. `choice` and `switch` take `tables`
    as an argument, so that compiled programs need not hold them as constants.
    """

    by_counts = True
    members: tuple[Member, ...]

    @functools.cached_property
    def _members(self) -> list[_Member]:
        shapes = [shape_of(member) for member in self.members]
        sizes = [states(member) for member in self.members]
        places = spans([agents for agents, _ in shapes])
        found = []
        for shape, size, stride, rows, own in zip(
            shapes, sizes, strides(sizes), spans(sizes), places
        ):
            agents, actions = shape
            found.append(_Member(agents, actions, size, stride, rows.start, own))
        return found

    @functools.cached_property
    def _by_agent(self) -> np.ndarray:
        """For each agent: its member's stride, states and first row, and how many of it follow."""
        rows = []
        for member in self._members:
            for following in reversed(range(member.agents)):
                rows.append((member.stride, member.states, member.first_row, following))
        return np.array(rows, np.int32)

    @functools.cached_property
    def _all_actions(self) -> int:
        """The sum of the agents' numbers of actions."""
        return sum(member.agents * member.actions for member in self._members)

    @property
    def size(self) -> int:
        return math.prod(member.states for member in self._members)

    @property
    def log_multiplicity(self) -> np.ndarray:
        return fresh(log_multiplicity(self.members))

    @property
    def passes(self) -> int:
        # Each action of each agent makes a pass, and a vector instruction does about eight at once.
        return 1 + self._all_actions // 8

    def tables(self) -> Switches:
        """Return all members' tables end to end, padded with 0 to the most actions of any."""
        width = max(member.actions for member in self._members)
        rows = sum(member.states for member in self._members)
        mend = "give its agents fewer actions"
        check_size(rows * width, "a team's table of switches", mend, MAX_SWITCHES)

        whole = np.zeros((len(Switches._fields), rows, width), np.int32)
        for member in self._members:
            own_rows = slice(member.first_row, member.first_row + member.states)
            for table, own in zip(whole, _switches(member.agents, member.actions)):
                table[own_rows, : member.actions] = own
        return Switches(*whole)

    def _look_up(self, joint: Integer, agent: Integer) -> tuple[Array, Array, Array]:
        """Return an agent's row in the tables, its stride, and how many of its crowd follow it."""
        figures = at(jnp.asarray(self._by_agent), agent)
        stride, size, first_row, following = jnp.moveaxis(figures, -1, 0)
        if len(self.members) == 1:
            return first_row + joint, stride, following
        state = joint // stride % size
        return first_row + state, stride, following

    def choice(self, tables: Switches, joint: Integer, agent: Integer) -> Array:
        """Return the action of an agent in a joint action, or that of each of several agents."""
        row, _, following = self._look_up(joint, agent)
        is_past_action = at(tables.later, row) > following[..., None]
        return is_past_action.sum(-1, dtype=jnp.int32)

    def switch(
        self, tables: Switches, joint: Integer, agent: Integer, choice: Integer
    ) -> tuple[Array, Array]:
        """Return the joint action with an agent moved from `choice` to action 0, and offsets.

        The offsets, `[..., action]`, are what each of the agent's actions adds to the first.
        """
        row, stride, _ = self._look_up(joint, agent)
        width = tables.down.shape[1]
        down = at(tables.down.reshape(-1), row * width + choice)
        at_first_action = jnp.asarray(joint) + down * stride
        offsets = at(tables.up, row + down) * stride[..., None]
        return at_first_action, offsets

    def joint(self, choices: Array) -> Array:
        joint = jnp.int32(0)
        for member in self._members:
            action = np.arange(member.actions, dtype=np.int32)
            is_later = choices[None, member.places] > action[:, None]
            later = is_later.sum(1, dtype=jnp.int32)
            rank = ranks(member.agents, member.actions).ravel()
            terms = at(rank, action * (member.agents + 1) + later)
            joint += member.stride * terms.sum(dtype=jnp.int32)
        return joint

    def choices(self, joint: Array) -> Array:
        return self.choice(self.tables(), joint, np.arange(len(self._by_agent)))

    def neighbourhoods(self) -> tuple[Array, Array]:
        tables = self.tables()
        agents = np.arange(len(self._by_agent))

        def neighbourhood(joint: Array) -> tuple[Array, Array]:
            choices = self.choice(tables, joint, agents)
            at_first_action, offsets = self.switch(tables, joint, agents, choices)
            return choices, at_first_action[:, None] + offsets

        return jax.vmap(neighbourhood)(jnp.arange(self.size))

    def fibres(self, groups: Sequence[Sequence[int]]) -> list[Fibres]:
        """Return one set of fibres for each member. Each of `groups` is a single agent."""
        every = np.arange(self.size)
        found = []
        for member in self._members:
            counts = count_vectors(member.agents, member.actions)
            state = every // member.stride % member.states
            # Each fibre has one joint action in which its reviser takes action 0.
            firsts = np.flatnonzero(counts[state, 0])
            up = _switches(member.agents, member.actions).up[state[firsts]]
            joint = firsts[:, None] + up * member.stride
            possible_revisers = counts[state[firsts, None] + up, np.arange(member.actions)]
            found.append(Fibres(joint, possible_revisers / len(groups)))
        return found

    def law(self, chances: Array) -> Array:
        parts = []
        for member in self._members:
            parts.append(_law_of_counts(chances[..., member.places, : member.actions]))
        return outer_product(parts)

    def log_law(self, log_chances: Array) -> Array:
        return outer_sum(self._log_laws(log_chances))

    def log_chance(self, log_chances: Array, joint: Array) -> Array:
        total = jnp.zeros((), log_chances.dtype)
        for member, log_law in zip(self._members, self._log_laws(log_chances)):
            total += at(log_law, joint // member.stride % member.states)
        return total

    def _log_laws(self, log_chances: Array) -> list[Array]:
        """Return, for each member, the log of the law of its state."""
        parts = []
        for member in self._members:
            parts.append(_log_law_of_counts(log_chances[member.places, : member.actions]))
        return parts

    def check_groups(self, team: int) -> None:
        raise ValueError(
            f"team {team} has a Crowd, whose counts don't say who is in a group; give that team a "
            "learner without groups, or list its agents one by one"
        )

    def check_law_size(self) -> None:
        mend = "give a vector over joint actions"
        check_size(self.size * self._all_actions, "its law by counts", mend, MAX_LAW_WORK)


def _origins(agents: int, actions: int) -> tuple[np.ndarray, np.ndarray]:
    """Return from where an agent who leaves action 0 reaches each state, and whether one can.

    Both are `[state, the agent's new action]`.
    """
    counts = count_vectors(agents, actions)
    origin = np.arange(len(counts))[:, None] + _switches(agents, actions).down
    possible = counts > 0
    possible[:, 0] = True  # an agent who stays changes no state
    return origin, possible


def _law_of_counts(chances: Array) -> Array:
    """Return the law `[..., state]` of one member, from its agents' `chances[..., agent, action]`.

    All the agents start at action 0, and go one after another to where they choose.
    """
    *lead, agents, actions = chances.shape
    if agents == 1:
        return chances[..., 0, :]
    origin, possible = _origins(agents, actions)
    possible = np.expand_dims(possible, tuple(range(len(lead))))

    def place_agent(law: Array, chance: Array) -> tuple[Array, None]:
        flows = law[..., origin] * chance[..., None, :]
        return jnp.where(possible, flows, 0).sum(-1), None

    start = jnp.zeros((*lead, len(origin)), chances.dtype)
    start = start.at[..., 0].set(1)
    law, _ = lax.scan(place_agent, start, jnp.moveaxis(chances, -2, 0))
    return law


def _log_law_of_counts(log_chances: Array) -> Array:
    """Return the log of `_law_of_counts`, `[state]`, from `log_chances[agent, action]`.

    It works in logs throughout, because a product of a few hundred chances underflows.
    """
    agents, actions = log_chances.shape
    if agents == 1:
        return log_chances[0]
    origin, possible = _origins(agents, actions)

    def place_agent(log_law: Array, log_chance: Array) -> tuple[Array, None]:
        flows = jnp.where(possible, log_law[origin] + log_chance[None, :], LOG_OF_ZERO)
        largest = lax.stop_gradient(fold(jnp.maximum, flows))
        total = fold(jnp.add, jnp.exp(flows - largest[:, None]))
        return jnp.maximum(largest + jnp.log(total), LOG_OF_ZERO), None

    start = jnp.full(len(origin), LOG_OF_ZERO, log_chances.dtype)
    start = start.at[0].set(0)
    log_law, _ = lax.scan(place_agent, start, jnp.maximum(log_chances, LOG_OF_ZERO))
    return jnp.where(log_law <= LOG_OF_ZERO, -jnp.inf, log_law)


@functools.lru_cache(maxsize=16)
def counts_of(members: tuple[Member, ...]) -> Counts:
    """Return the numbering of a team that has crowds."""
    return Counts(members)


def numbering_of(actions: tuple[int, ...], members: tuple[Member, ...]) -> Numbering:
    """Return the numbering of a team, whose `members` are empty if it has no crowd."""
    if members:
        return counts_of(members)
    return PlainAgents(actions)
