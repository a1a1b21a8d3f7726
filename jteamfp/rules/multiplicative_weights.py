"""Multiplicative weights, a baseline."""

from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
from jax import Array

from jteamfp.games.checks import zero_or_more
from jteamfp.learning import revision
from jteamfp.learning.protocol import BuiltIn, Memory
from jteamfp.learning.schedules import Schedule, as_schedule, check_range, value_at
from jteamfp.learning.units import Team, units_of
from jteamfp.learning.view import Move, TeamView
from jteamfp.numerics.average import two_sum
from jteamfp.numerics.pytree import pytree
from jteamfp.numerics.random_stream import RandomStream
from jteamfp.numerics.types import Scalar


@pytree
@dataclass(frozen=True, kw_only=True)
class MultiplicativeWeights(BuiltIn):
    """Multiplicative weights: each agent plays in proportion to its weights, and after step k

        weight(c) <- weight(c) * exp(rate_k * phi(c, what every other agent played))

    `rate` is a number or a schedule. Weights start equal. With `optimism`, play counts the last step's factor that
    many times more, as a forecast of the next: 1 gives the optimistic rule of Syrgkanis and others (2015).

    >>> jt.MultiplicativeWeights(rate=0.01).rate
    0.01
    """

    rate: Schedule = 0.05
    optimism: Scalar = field(default=0.0, metadata={"optional": True})

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", as_schedule(self.rate, "rate"))
        object.__setattr__(self, "optimism", zero_or_more(self.optimism, "optimism"))

    def init(self, view: Any) -> tuple[Array, Array]:
        """Log weights, as the sum of two float32 arrays."""
        zeros = jnp.zeros((len(view.actions), max(view.actions)), jnp.float32)
        return zeros, zeros

    def _check(self, team: Team, steps: int) -> None:
        check_range(self.rate, "rate", steps)

    def _draw(self, stream: RandomStream, team: Team) -> tuple[Array, Array]:
        # A step learns from the one before it, so step 0 learns nothing.
        rate = jnp.where(stream.steps > 0, value_at(self.rate, jnp.maximum(stream.steps - 1, 0)), 0)
        return revision.draw_choices(stream, units_of(team), jnp.ones_like(rate)), rate

    def _move(
        self, noise: tuple[Array, Array], state: Memory, view: TeamView
    ) -> tuple[Move, Memory]:
        shocks, rate = noise
        paid = (
            view.realised
        )  # less each agent's best, so that a teammate's penalty doesn't swamp the weights
        legal = paid > -jnp.inf
        gained = rate * jnp.where(legal, paid - paid.max(-1, keepdims=True), 0)
        high, low = two_sum(state[0], state[1] + gained)
        top = jnp.where(legal, high, -jnp.inf).max(-1, keepdims=True)
        return view.choose_all(
            revision.best((high - top) + low + self.optimism * gained + shocks)
        ), (high, low)
