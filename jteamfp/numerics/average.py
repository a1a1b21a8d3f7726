"""Running averages that keep learning in float32 after 2^24 steps.

A float32 number has 24 bits, so adding a step 2^24 times smaller than it changes nothing. An
average is therefore held as two numbers, the second of which collects the small steps.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """Return the rounded sum of `a` and `b`, and exactly what the rounding lost (Knuth)."""
    total = a + b
    kept_of_b = total - a
    kept_of_a = total - kept_of_b
    lost_of_a = a - kept_of_a
    lost_of_b = b - kept_of_b
    return total, lost_of_a + lost_of_b


def shares(parts: Array, total: Array) -> Array:
    """Return `parts / total`, rounded alike in every program. No part may exceed the total.

    XLA turns the division of a vector by one number into a product in some programs, and not in
    others, such as a sharded one. The maximum makes the divisor a vector, which prevents that.
    Where the last bit may be off, the loops write the product themselves.
    """
    return parts / jnp.maximum(total, parts)


class Average(NamedTuple):
    """A running average, whose value is `base + delta`.

    Small steps go into `delta`, which `settled` folds into `base` now and then.
    """

    base: Array
    delta: Array

    @classmethod
    def of(cls, value: ArrayLike) -> "Average":
        """Return an average that starts at `value`."""
        base = jnp.asarray(value, jnp.float32)
        return cls(base=base, delta=jnp.zeros_like(base))

    @property
    def value(self) -> Array:
        """The average, rounded to float32."""
        return self.base + self.delta

    def toward(self, target: Array, step: Array) -> Array:
        """Return `delta` after the update `value += step * (target - value)`."""
        error = (target - self.base) - self.delta
        return self.delta + step * error

    def settled(self) -> "Average":
        """Return the same average, with as little as possible in `delta`."""
        base, delta = two_sum(self.base, self.delta)
        return Average(base=base, delta=delta)
