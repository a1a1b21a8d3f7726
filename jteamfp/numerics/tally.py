"""Beliefs in a repeated game, as weighted counts of what was played.

The belief is mass / total. Giving step k the weight total * alpha_k / (1 - alpha_k) is the update
belief += alpha_k * (played - belief), yet touches only what was played. At the default step size every weight
is 1, and the counts are exact: a pair of float32 numbers holds any integer up to 2^48.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jteamfp.numerics.average import shares, two_sum
from jteamfp.numerics.types import Numbers, Scalar

_FIRST = (
    2.0**-64
)  # the first belief's weight in an exact average: after step 0, not even a penalty shows through it
_FULL = 2.0**30  # how far the total may grow between two rescalings


class Tally(NamedTuple):
    """The mass of each action and, in the last place, the total: `high + low`."""

    high: Array
    low: Array

    @classmethod
    def begin(cls, beliefs: Array, exact: bool) -> "Tally":
        """The tally before step 0."""
        high = jnp.append(beliefs, 1).astype(jnp.float32) * (_FIRST if exact else 1)
        return cls(high, jnp.zeros_like(high))

    @property
    def mass(self) -> Array:
        """Each action's mass."""
        return self.high[:-1]

    @property
    def total(self) -> Array:
        """The total weight."""
        return self.high[-1]

    def plus(self, mass: Array, weight: Array, exact: bool) -> "Tally":
        """The tally with a stretch of play folded in."""
        high, low = two_sum(self.high, self.low + jnp.append(mass, weight))
        if exact:  # rounding drops the first belief once there is play
            return Tally(jnp.where(weight > 0, jnp.round(high), high), jnp.round(low))
        shrink = jnp.ldexp(
            jnp.float32(1), 1 - jnp.frexp(high[-1])[1]
        )  # a power of two, so no bit is lost
        return Tally(high * shrink, low * shrink)

    def beliefs(self, mass: Numbers, weight: Scalar, exact: bool) -> Array:
        """The beliefs, with a stretch of play that isn't folded in yet."""
        whole, total = self.mass + mass, self.total + weight
        return shares(jnp.where(total >= 1, jnp.round(whole), whole) if exact else whole, total)


def odds(alpha: Array, steps: Array) -> Array:
    """alpha / (1 - alpha), kept finite at 1. At step 0 the total is small, which leaves room to forget far more."""
    return alpha / jnp.maximum(1 - alpha, jnp.where(steps == 0, jnp.float32(2.0**-52), 2.0**-24))


def is_full(weight: Array) -> Array:
    """Whether a stretch must end, so that the weights can be scaled down before they overflow."""
    return weight > _FULL
