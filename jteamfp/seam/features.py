"""What learning and analysis may ask about one team's joint actions.

In every repeated game here, a team's potential is linear in *features* of its joint action. The
other teams' beliefs about it are the mean of those features, and beliefs set a *price* on each:

    potential of team m = features_m(its agents' actions) . prices_m
    prices_m            = sum over the other teams l of  table[m, l] @ belief_l

So the rules, the gap, `solve` and the limit need only a few answers from a team.
"""

import abc
import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.games.crowds import joint_actions
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.units import Team
from jteamfp.numerics.joining import times
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray, Integer, Real


@dataclass(frozen=True)
class Features(abc.ABC):
    """One team's joint actions, each described by a vector of features.

    A subclass needs only `width` and `of`. Every other answer has a default that works it out
    from those two, by listing the joint actions where it must. Override an answer when the form
    has a quicker way to it.

    A joint action is given as `choices`: the vector of the agents' actions.
    """

    team: Team

    @property
    @abc.abstractmethod
    def width(self) -> int:
        """The number of features."""

    @abc.abstractmethod
    def of(self, choices: Array) -> Array:
        """Return `[feature]`: the features of one joint action. JAX must be able to trace it."""

    def alternatives(self, choices: Array, agent: Integer, prices: Array) -> Array:
        """Return `[action]`: the potential if `agent` took that action and its teammates stayed.

        It may be off by a constant. Past the agent's last action it may be any number.
        """
        is_reviser = jnp.arange(len(choices)) == agent
        last_actions = np.array(self.team.actions, np.int32) - 1

        def potential_after(action: Array) -> Array:
            changed = jnp.where(is_reviser, jnp.minimum(action, last_actions), choices)
            return (self.of(changed) * prices).sum()

        every_action = jnp.arange(max(self.team.actions), dtype=jnp.int32)
        return jax.vmap(potential_after)(every_action)

    def best_response(self, prices: np.ndarray) -> np.ndarray:
        """Return `[agent]`: the joint action with the largest potential at these known prices."""
        best = int(self.potentials(prices).argmax())
        return np.array(np.unravel_index(best, self.team.actions), np.int32)

    def best_potential(self, prices: AnyArray) -> Real:
        """Return the largest potential of any joint action. It works under jit, vmap and grad."""
        return self.potentials(prices).max()

    def mean_potential(self, belief: AnyArray, prices: AnyArray) -> Real:
        """Return the team's expected potential when it plays as `belief` says."""
        return (belief * prices).sum()

    def gap(self, belief: AnyArray, prices: AnyArray) -> Real:
        """Return how much more than `belief` the best joint action earns."""
        gain = self.best_potential(prices) - self.mean_potential(belief, prices)
        return jnp.maximum(gain, 0) if is_traced(gain) else np.maximum(gain, 0)

    def long_run_law(self, potentials: AnyArray, chain: LongRun) -> Array:
        """Return `[joint action]`: where the team's revisions settle at these potentials."""
        return chain.law(self.masked(potentials))

    def belief_in(self, law: AnyArray) -> AnyArray:
        """Return the belief that a law over joint actions gives: the mean of its features.

        A known law may have leading axes.
        """
        return weighted_sum(self.basis.T, law)

    # The rest is for teams that are small enough to list.

    @functools.cached_property
    def basis(self) -> AnyArray:
        """`[joint action, feature]`: the features of every joint action, in C order."""
        every_joint_action = joint_actions(self.team.actions).astype(np.int32)
        with jax.core.eval_context():  # so that they are numbers, even under the caller's jit
            features = jax.vmap(self.of)(jnp.asarray(every_joint_action))
        return np.asarray(features, float)

    @property
    def is_one_hot(self) -> bool:
        """Whether the features are the joint actions themselves, so that `basis` isn't needed."""
        return False

    def potentials(self, prices: AnyArray) -> AnyArray:
        """Return `[..., joint action]`: the potential of every joint action at these prices."""
        return weighted_sum(self.basis, prices)

    def masked(self, potentials: AnyArray) -> AnyArray:
        """Return `potentials` with -inf at any joint action that the team may not take."""
        return potentials


def weighted_sum(matrix: AnyArray, weights: AnyArray) -> AnyArray:
    """Return `matrix @ weights`.

    Known values are multiplied in NumPy, and `weights` may then have leading axes. Traced ones
    go through a product that is safe to compile for a GPU.
    """
    if is_traced((matrix, weights)):
        return times(matrix, weights)
    return np.asarray(weights) @ np.asarray(matrix).T
