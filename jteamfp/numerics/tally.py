"""Beliefs in a repeated game, as weighted counts of what was played.

The belief is `mass / total`. Giving step k the weight `total * alpha_k / (1 - alpha_k)` makes the
update `belief += alpha_k * (played - belief)`, yet touches only what was played. At the default
step size every weight is 1, and the counts are exact: a pair of float32 numbers holds any integer
up to 2^48.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jteamfp.numerics.average import shares, two_sum

# The first belief's weight in an exact average. After step 0, not even a penalty shows through it.
_FIRST = 2.0**-64
_FULL = 2.0**30  # how far the total may grow between two rescalings
# The least share of the old belief that a step keeps, so that its weight stays finite. At step 0
# the total is small, which leaves room to forget far more.
_LEAST_KEPT = 2.0**-24
_LEAST_KEPT_AT_FIRST = 2.0**-52


class Tally(NamedTuple):
    """The mass of each action and, in the last place, their total. Each is `high + low`.

    In the methods, `exact` says that every step has the weight 1, so that masses are whole numbers.
    """

    high: Array
    low: Array

    @classmethod
    def begin(cls, beliefs: ArrayLike, exact: bool) -> "Tally":
        """Return the tally before step 0."""
        first_weight = _FIRST if exact else 1
        high = jnp.append(beliefs, 1).astype(jnp.float32) * first_weight
        return cls(high=high, low=jnp.zeros_like(high))

    @property
    def mass(self) -> Array:
        """Each action's mass."""
        return self.high[:-1]

    @property
    def total(self) -> Array:
        """The total weight."""
        return self.high[-1]

    def plus(self, mass: Array, weight: Array, exact: bool) -> "Tally":
        """Return the tally with more play folded in: `mass[action]`, whose total is `weight`."""
        high, low = two_sum(self.high, self.low + jnp.append(mass, weight))
        if exact:
            # Rounding drops the first belief, once there is play.
            return Tally(high=jnp.where(weight > 0, jnp.round(high), high), low=jnp.round(low))
        # Bring the total back to between 1 and 2. The factor is a power of two, so no bit is lost.
        _, exponent = jnp.frexp(high[-1])
        shrink = jnp.ldexp(jnp.float32(1), 1 - exponent)
        return Tally(high=high * shrink, low=low * shrink)

    def beliefs(self, mass: ArrayLike, weight: ArrayLike, exact: bool) -> Array:
        """Return the beliefs, `[action]`, counting play that isn't folded in yet."""
        all_mass = self.mass + mass
        total = self.total + weight
        if exact:
            all_mass = jnp.where(total >= 1, jnp.round(all_mass), all_mass)
        return shares(all_mass, total)


def odds(alpha: Array, steps: Array) -> Array:
    """Return `alpha / (1 - alpha)` at these steps, kept finite where `alpha` is 1."""
    kept = 1 - alpha
    least_kept = jnp.where(steps == 0, jnp.float32(_LEAST_KEPT_AT_FIRST), _LEAST_KEPT)
    return alpha / jnp.maximum(kept, least_kept)


def is_full(weight: Array) -> Array:
    """Return whether a segment must end, for the weights to be scaled down before they overflow."""
    return weight > _FULL
