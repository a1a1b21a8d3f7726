"""Regret matching, a baseline."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jteamfp.learning.protocol import BuiltIn
from jteamfp.numerics.pytree import pytree


@pytree
@dataclass(frozen=True)
class RegretMatching(BuiltIn):
    """Regret matching (Hart and Mas-Colell, 2000): each agent plays in proportion to its positive regrets.

        regret(c) <- regret(c) + phi(c, what every other agent played) - phi(what all played)

    An agent with no positive regret plays uniformly.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.RegretMatching(), steps=10_000, trials=2)
    >>> bool((ds["tng"][:, -1] < 0.1).all())
    True
    """

    def init(self, view: Any) -> Array:
        """`[agent, choice]`: the regrets, which are -inf past an agent's last action."""
        return jnp.where(view.realised > -jnp.inf, jnp.float32(0), -jnp.inf)

    def step(self, key: Array, state: Array, view: Any) -> tuple[Array, Array]:
        """Each agent's action, and its regrets."""
        paid = view.realised
        regrets = state + (paid - jnp.take_along_axis(paid, view.choices[:, None], axis=1))
        regrets = jnp.where(view.step > 0, regrets, state)  # the start was never played
        weights = jnp.where(
            regrets.max(1, keepdims=True) > 0, jnp.maximum(regrets, 0), regrets > -jnp.inf
        )
        return jax.random.categorical(key, jnp.log(weights)), regrets
