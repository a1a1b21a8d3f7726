"""How one agent's switch moves the joint action of a team that has crowds. A plain agent is a crowd of one.

A switch is two look-ups: *down*, to the state in which the agent takes action 0, and *up* from there.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.games.checks import check_size
from jteamfp.games.crowds import Member, count_vectors, ranks, shape_of, states
from jteamfp.numerics.indexing import at, spans, strides
from jteamfp.numerics.types import Index, Numbers


class Switches(NamedTuple):
    """`[state, action]`, for one member's states or for all members' end to end."""

    later: Numbers  # how many of its agents take later actions
    down: Numbers  # the change in the state when one goes from this action to action 0
    up: Numbers  # and when one goes from action 0 to this; 0 where there is none to go


@functools.lru_cache(maxsize=8)
def _switches(agents: int, actions: int) -> Switches:
    counts, table, j = (
        count_vectors(agents, actions),
        ranks(agents, actions),
        np.arange(actions)[None, :],
    )
    later = agents - counts.cumsum(1, dtype=np.int32)

    def changes(by: int, possible: np.ndarray) -> np.ndarray:
        each = table[j, (later + by).clip(0, agents)] - table[j, later]
        return np.where(possible, each.cumsum(1) - each, 0).astype(np.int32)

    return Switches(later, changes(-1, counts > 0), changes(1, counts[:, :1] > 0))


@dataclass(frozen=True)
class Counts:
    """The joint actions of one team. Methods take `tables` as an argument, so that programs needn't hold them."""

    members: tuple[Member, ...]

    @functools.cached_property
    def shapes(self) -> list[tuple[int, int]]:
        """Each member's numbers of agents and of actions."""
        return list(map(shape_of, self.members))

    @functools.cached_property
    def sizes(self) -> list[int]:
        """Each member's number of states."""
        return list(map(states, self.members))

    @functools.cached_property
    def by_agent(self) -> np.ndarray:
        """For each agent, its member's stride, states and first row; and how many of that crowd come after it."""
        firsts = [span.start for span in spans(self.sizes)]
        rows = zip(self.shapes, strides(self.sizes), self.sizes, firsts)
        return np.array(
            [(*row, after) for (agents, _), *row in rows for after in reversed(range(agents))],
            np.int32,
        )

    def tables(self) -> Switches:
        """All members' switches."""
        width = max(actions for _, actions in self.shapes)
        check_size(
            sum(self.sizes) * width,
            "a team's table of switches",
            "give its agents fewer actions",
            2**26,
        )
        padded = [
            [np.pad(x, ((0, 0), (0, width - x.shape[1]))) for x in _switches(*shape)]
            for shape in self.shapes
        ]
        return Switches(*map(np.concatenate, zip(*padded)))

    def _look_up(self, joint: Index, agent: Index) -> tuple[Array, Array, Array]:
        stride, size, first, after = jnp.moveaxis(at(jnp.asarray(self.by_agent), agent), -1, 0)
        state = joint if len(self.members) == 1 else joint // stride % size
        return first + state, stride, after

    def choice(self, tables: Switches, joint: Index, agent: Index) -> Array:
        """The action of an agent, or of each of several, with each crowd's agents in the order of their actions."""
        row, _, after = self._look_up(joint, agent)
        return (at(tables.later, row) > after[..., None]).sum(-1, dtype=jnp.int32)

    def switch(
        self, tables: Switches, joint: Index, agent: Index, choice: Index
    ) -> tuple[Array, Array]:
        """The joint action with the agent moved from `choice` to action 0, and what each action adds to that."""
        row, stride, _ = self._look_up(joint, agent)
        down = at(tables.down.reshape(-1), row * tables.down.shape[1] + choice)
        return joint + down * stride, at(tables.up, row + down) * stride[..., None]

    def joint(self, choices: Array) -> Array:
        """The joint action of each agent's action."""
        found = jnp.int32(0)
        for (agents, actions), span, stride in zip(self.shapes, self._spans, strides(self.sizes)):
            j = np.arange(actions, dtype=np.int32)
            later = (choices[None, span] > j[:, None]).sum(1, dtype=jnp.int32)
            found += stride * at(ranks(agents, actions).ravel(), j * (agents + 1) + later).sum(
                dtype=jnp.int32
            )
        return found

    @property
    def _spans(self) -> list[slice]:
        return spans([agents for agents, _ in self.shapes])

    def law(self, chances: Array) -> Array:
        """`[..., joint action]`, for agents who choose independently by `chances[..., agent, action]`."""
        lead = chances.shape[:-2]
        found = jnp.ones((*lead, 1), chances.dtype)
        for (agents, actions), span in zip(self.shapes, self._spans):
            own = chances[..., span, :actions]
            own = own[..., 0, :] if agents == 1 else _crowds_law(own)
            found = (found[..., :, None] * own[..., None, :]).reshape(*lead, -1)
        return found

    def fibres(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each member, `[fibre, action]`: joint actions between which one agent chooses, and their `share`.

        That is the chance, at each of them, that the team's reviser is such an agent.
        """
        joint, total, found = (
            np.arange(np.prod(self.sizes)),
            sum(agents for agents, _ in self.shapes),
            [],
        )
        for shape, size, stride in zip(self.shapes, self.sizes, strides(self.sizes)):
            counts, state = count_vectors(*shape), joint // stride % size
            bases = np.flatnonzero(counts[state, 0])
            up = _switches(*shape).up[state[bases]]
            found.append(
                (
                    bases[:, None] + up * stride,
                    counts[state[bases, None] + up, np.arange(shape[1])] / total,
                )
            )
        return found


def _crowds_law(chances: Array) -> Array:
    """All start at action 0, and go one after another to where they choose."""
    agents, actions = chances.shape[-2:]
    counts, lead = count_vectors(agents, actions), chances.shape[:-2]
    before = np.arange(len(counts))[:, None] + _switches(agents, actions).down
    possible = ((counts > 0) | (np.arange(actions) == 0)).reshape(*(1,) * len(lead), *counts.shape)

    def place(law: Array, chance: Array) -> tuple[Array, None]:
        return jnp.where(possible, law[..., before] * chance[..., None, :], 0).sum(-1), None

    first = jnp.zeros((*lead, len(counts)), chances.dtype).at[..., 0].set(1)
    return lax.scan(place, first, jnp.moveaxis(chances, -2, 0))[0]


@functools.lru_cache(maxsize=16)
def counts_of(members: Sequence[Member]) -> Counts:
    """The `Counts` of a team's members."""
    return Counts(tuple(members))
