"""Multiplicative weights, a baseline.

`simulate` runs `WeightsRule`, in `learning/tuned.py`, a quicker way to take the same step.
"""

from dataclasses import dataclass, field

import jax.numpy as jnp
from jax import Array

from jteamfp.games.checks import zero_or_more
from jteamfp.learning.revision import all_play, draw_shocks, sample_response
from jteamfp.learning.rule import runs_as
from jteamfp.learning.schedules import Schedule, as_schedule, value_at
from jteamfp.learning.tuned import WeightsRule
from jteamfp.learning.view import View
from jteamfp.numerics.average import two_sum
from jteamfp.numerics.pytree import pytree
from jteamfp.numerics.types import Real

# `[agent, choice]` twice: a large part and a small one, whose sum is the log of each weight. One
# float32 number would lose a step's gain once it had grown large.
LogWeights = tuple[Array, Array]


@runs_as(WeightsRule)
@pytree
@dataclass(frozen=True, kw_only=True)
class MultiplicativeWeights:
    """Multiplicative weights: each agent plays in proportion to its weights, and after step k

        weight(c) <- weight(c) * exp(rate_k * phi(c, what every other agent played))

    `rate` is a number or a schedule. Weights start equal. With `optimism`, play counts the last
    step's factor that many times more, as a forecast of the next: 1 gives the optimistic rule of
    Syrgkanis and others (2015).

    An action that is forbidden beside the teammates' last ones isn't picked, and is credited with
    what the agent did earn. So it keeps its standing against the action that was played. If the
    agents land on a forbidden joint action, the team stays where it was.

    From Freund and Schapire, "Adaptive Game Playing Using Multiplicative Weights" (1999). It is the
    baseline that the Team-FP paper calls MWU.

    >>> rule = jt.MultiplicativeWeights(rate=0.01)
    >>> ds = jt.simulate(jt.catalog.oneill(), rule, steps=10_000, trials=2)
    >>> bool((ds["tng"][:, -1] < 0.1).all())  # uniform play has a gap of 0.5
    True
    """

    rate: Schedule = 0.05
    optimism: Real = field(default=0.0, metadata={"optional": True})

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", as_schedule(self.rate, "rate"))
        object.__setattr__(self, "optimism", zero_or_more(self.optimism, "optimism"))

    def init(self, view: View) -> LogWeights:
        """Return equal log weights."""
        zeros = jnp.zeros((len(view.actions), max(view.actions)), jnp.float32)
        return zeros, zeros

    def step(self, key: Array, state: LogWeights, view: View) -> tuple[Array, LogWeights]:
        """Return what the team plays at this step, and the new log weights.

        It plays a joint action, or each agent's action in a network game or a crowd.
        """
        # A step learns from the one before it, so step 0 learns nothing.
        last_rate = value_at(self.rate, jnp.maximum(view.step - 1, 0))
        rate = jnp.where(view.step > 0, last_rate, 0)

        # Taking off each agent's best payoff changes no chance, and keeps a huge loss that all of
        # its actions share from swamping the weights.
        paid = view.realised
        is_open = paid > -jnp.inf
        shortfall = paid - paid.max(axis=1, keepdims=True)
        played = jnp.take_along_axis(shortfall, view.choices[:, None], axis=1)
        gained = rate * jnp.where(is_open, shortfall, played)

        high, low = state
        high, low = two_sum(high, low + gained)

        # The large parts cancel before the small ones are added.
        largest = jnp.where(is_open, high, -jnp.inf).max(axis=1, keepdims=True)
        log_weights = (high - largest) + low + self.optimism * gained
        log_weights = jnp.where(is_open, log_weights, -jnp.inf)

        # To play in proportion to the weights is to respond to their logs at temperature 1.
        shocks = draw_shocks(key, view, tau=jnp.float32(1))
        return all_play(view, sample_response(log_weights, shocks)), (high, low)
