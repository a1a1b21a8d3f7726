"""How a team's joint actions are numbered, and which of them one agent's switch connects.

A `Team` holds a `Numbering`, so nothing else needs to know whether the team has a crowd. Plain
agents are numbered here, and crowds in `counts.py`.
"""

import abc
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.numerics.indexing import fold, strides


class Fibres(NamedTuple):
    """Sets of joint actions that differ only in the choice of one agent, or of one group.

    Attributes:
        joint: `[fibre, alternative]`: the joint actions of each set.
        share: `[fibre, alternative]`: the chance that, when the team is at that joint action, its
            reviser is one who chooses within this set.
    """

    joint: np.ndarray
    share: np.ndarray


class Numbering(abc.ABC):
    """The joint actions of one team."""

    # Whether a joint action only counts the agents at each action, and doesn't say who they are.
    by_counts: ClassVar[bool]

    @property
    @abc.abstractmethod
    def size(self) -> int:
        """The number of joint actions."""

    @property
    @abc.abstractmethod
    def log_multiplicity(self) -> np.ndarray | float:
        """For each joint action, the log of the number of ways in which the agents can make it."""

    @property
    @abc.abstractmethod
    def passes(self) -> int:
        """About how many passes over the joint actions `law` makes."""

    @abc.abstractmethod
    def tables(self) -> Any:
        """Return the arrays that a loop needs to switch an agent; None if it needs none."""

    @abc.abstractmethod
    def joint(self, choices: Array) -> Array:
        """Return the joint action in which the agents take `choices[agent]`."""

    @abc.abstractmethod
    def choices(self, joint: Array) -> Array:
        """Return `[agent]`: the agents' actions in a joint action, with a crowd's sorted."""

    @abc.abstractmethod
    def neighbourhoods(self) -> tuple[Array, Array]:
        """Return each agent's action in every joint action, and where each of its choices leads.

        The first is `[joint action, agent]`. The second is `[joint action, agent, choice]`, and
        holds some valid joint action past an agent's last choice.
        """

    @abc.abstractmethod
    def fibres(self, groups: Sequence[Sequence[int]]) -> list[Fibres]:
        """Return the sets within which a reviser chooses, if one of `groups` is drawn uniformly."""

    @abc.abstractmethod
    def law(self, chances: Array) -> Array:
        """Return the law `[..., joint]` of independent agents' `chances[..., agent, choice]`."""

    @abc.abstractmethod
    def log_law(self, log_chances: Array) -> Array:
        """Return the log of `law`, from `log_chances[agent, choice]`, without underflow."""

    @abc.abstractmethod
    def log_chance(self, log_chances: Array, joint: Array) -> Array:
        """Return the entry of `log_law` at one joint action."""

    @abc.abstractmethod
    def check_groups(self, team: int) -> None:
        """Refuse to let agents revise in groups, if the joint actions can't follow that."""

    @abc.abstractmethod
    def check_law_size(self) -> None:
        """Refuse a team for which `law` would take too long."""


@dataclass(frozen=True)
class PlainAgents(Numbering):
    """A joint action has one digit for each agent. The first agent's varies slowest."""

    by_counts = False
    actions: tuple[int, ...]

    @property
    def size(self) -> int:
        return math.prod(self.actions)

    @property
    def log_multiplicity(self) -> float:
        return 0.0

    @property
    def passes(self) -> int:
        return 1

    @property
    def _strides(self) -> np.ndarray:
        return np.array(strides(self.actions), np.int32)

    def tables(self) -> None:
        return None

    def joint(self, choices: Array) -> Array:
        return (choices * self._strides).sum(dtype=jnp.int32)

    def choices(self, joint: Array) -> Array:
        # Each divisor is a plain number, so that the compiler needs no division instruction.
        digits = []
        for stride, count in zip(strides(self.actions), self.actions):
            digits.append(joint.astype(jnp.uint32) // stride % count)
        return jnp.stack(digits).astype(jnp.int32)

    def neighbourhoods(self) -> tuple[Array, Array]:
        counts = np.array(self.actions, np.int32)
        every = jnp.arange(self.size, dtype=jnp.int32)[:, None]
        choices = every // self._strides[None, :] % counts[None, :]
        at_first_action = every - choices * self._strides[None, :]

        options = np.arange(counts.max(), dtype=np.int32)[None, :]
        offsets = np.minimum(options, counts[:, None] - 1) * self._strides[:, None]
        return choices, at_first_action[:, :, None] + offsets[None, :, :]

    def fibres(self, groups: Sequence[Sequence[int]]) -> list[Fibres]:
        every = np.arange(self.size).reshape(self.actions)
        found = []
        for group in groups:
            alternatives = math.prod(self.actions[agent] for agent in group)
            last_axes = range(-len(group), 0)
            joint = np.moveaxis(every, group, last_axes).reshape(-1, alternatives)
            share = np.broadcast_to(1 / len(groups), joint.shape)
            found.append(Fibres(joint, share))
        return found

    def law(self, chances: Array) -> Array:
        parts = [chances[..., agent, :count] for agent, count in enumerate(self.actions)]
        return outer_product(parts)

    def log_law(self, log_chances: Array) -> Array:
        parts = [log_chances[agent, :count] for agent, count in enumerate(self.actions)]
        return outer_sum(parts)

    def log_chance(self, log_chances: Array, joint: Array) -> Array:
        choices = joint // self._strides % np.array(self.actions, np.int32)
        is_taken = np.arange(log_chances.shape[1])[None, :] == choices[:, None]
        by_agent = fold(jnp.add, jnp.where(is_taken, log_chances, 0))
        return fold(jnp.add, by_agent)

    def check_groups(self, team: int) -> None:
        """Any agents may form a group."""

    def check_law_size(self) -> None:
        """The law is no larger than the team's beliefs."""


def outer_product(parts: Sequence[Array]) -> Array:
    """Return every product of one entry from the last axis of each part, in C order."""
    product = parts[0]
    for part in parts[1:]:
        pairs = product[..., :, None] * part[..., None, :]
        product = pairs.reshape(*part.shape[:-1], -1)
    return product


def outer_sum(parts: Sequence[Array]) -> Array:
    """Return every sum of one entry from each vector, in C order."""
    total = parts[0]
    for part in parts[1:]:
        total = (total[:, None] + part[None, :]).reshape(-1)
    return total
