"""The features of a team whose joint actions are the rows of tables."""

import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.games.crowds import choices_of
from jteamfp.learning.counts import counts_of
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.joining import end_to_end
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.features import Features, weighted_sum


@dataclass(frozen=True, eq=False)
class OneHot(Features):
    """A feature for each joint action, so a belief is a strategy and a price is a payoff.

    This serves plain agents and crowds alike. A crowd's joint action is its vector of counts.

    Attributes:
        allowed: `[joint action]`: which the team may take; None for all.
    """

    allowed: AnyArray | None = None

    @property
    def width(self) -> int:
        return self.team.size

    @property
    def is_one_hot(self) -> bool:
        return True

    def joint_action(self, choices: Array) -> Array:
        """Return the number of the joint action that the agents' actions make."""
        return counts_of(self.team.members or self.team.actions).joint(choices)

    def of(self, choices: Array) -> Array:
        return jax.nn.one_hot(self.joint_action(choices), self.width)

    @functools.cached_property
    def basis(self) -> AnyArray:
        return np.eye(self.width)

    def potentials(self, prices: AnyArray) -> AnyArray:
        return prices

    def masked(self, potentials: AnyArray) -> AnyArray:
        if self.allowed is None:
            return potentials
        xp = namespace(potentials, self.allowed)
        return xp.where(self.allowed, potentials, -np.inf)

    def best_response(self, prices: np.ndarray) -> np.ndarray:
        best = int(self.masked(self.potentials(prices)).argmax())
        return np.array(choices_of(self.team.members or self.team.actions, best), np.int32)

    def best_potential(self, prices: AnyArray) -> Real:
        return self.masked(self.potentials(prices)).max()

    def mean_potential(self, belief: AnyArray, prices: AnyArray) -> Real:
        return (self.potentials(prices) * belief).sum()

    def gap(self, belief: AnyArray, prices: AnyArray) -> Real:
        # Each action's shortfall is taken first, which loses no digits when the gap is small.
        potentials = self.potentials(prices)
        shortfalls = self.masked(potentials).max() - potentials
        return (shortfalls.clip(min=0) * belief).sum()

    def belief_in(self, law: AnyArray) -> AnyArray:
        return law


@dataclass(frozen=True, eq=False)
class Factored(OneHot):
    """A team with a factored table, whose features are the rows of its tables' left factors.

    Its prices are then as few as those tables' ranks. The belief about it stays a strategy over
    joint actions, because each other team reads that through a right factor of its own.

    Attributes:
        factors: for each of the team's tables, `[joint action, feature]`.
    """

    factors: tuple[AnyArray, ...] = ()

    @property
    def width(self) -> int:
        return sum(factor.shape[1] for factor in self.factors)

    @property
    def is_one_hot(self) -> bool:
        return False

    def of(self, choices: Array) -> Array:
        return jnp.asarray(self.basis)[self.joint_action(choices)]

    @functools.cached_property
    def basis(self) -> AnyArray:
        return joined([factor.T for factor in self.factors]).T

    def potentials(self, prices: AnyArray) -> AnyArray:
        parts = spans([factor.shape[1] for factor in self.factors])
        terms = []
        for factor, part in zip(self.factors, parts):
            terms.append(weighted_sum(factor, prices[..., part]))
        return sum(terms[1:], start=terms[0])


def joined(parts: list[AnyArray], axis: int = 0) -> AnyArray:
    """Return `parts` end to end: in NumPy if known, and else safely for a GPU's compiler."""
    if is_traced(parts):
        return end_to_end([jnp.asarray(part) for part in parts], axis)
    return np.concatenate(parts, axis)
