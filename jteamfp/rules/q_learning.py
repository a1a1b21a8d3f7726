"""Independent Q-learning, a baseline."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.protocol import BuiltIn
from jteamfp.learning.schedules import Schedule, as_schedule, check_range, value_at
from jteamfp.learning.units import Team
from jteamfp.numerics.pytree import pytree


@pytree
@dataclass(frozen=True, kw_only=True)
class QLearning(BuiltIn):
    """Independent Q-learning: each agent sees only its team's reward, plays BR(Q), and after step k

        Q(what it played) <- Q(what it played) + rate_k * (reward - Q(what it played))

    `tau` and `rate` are numbers or schedules. Q starts at 0, so a constant added to the payoffs changes early play.

    >>> jt.QLearning(tau=0.2).rate
    0.01
    """

    tau: Schedule = 0.1
    rate: Schedule = 0.01

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", as_schedule(self.tau, "tau"))
        object.__setattr__(self, "rate", as_schedule(self.rate, "rate", 1))

    def _check(self, team: Team, steps: int) -> None:
        check_range(self.tau, "tau", steps)
        check_range(self.rate, "rate", steps, 1)

    def init(self, view: Any) -> Array:
        """`[agent, choice]`: Q."""
        return jnp.zeros((len(view.actions), max(view.actions)), jnp.float32)

    def step(self, key: Array, state: Array, view: Any) -> tuple[Array, Array]:
        """Each agent's action, and its Q."""
        options = np.arange(max(view.actions))[None, :]
        played = (options == view.choices[:, None]) & (view.step > 0)  # the start was never played
        q = jnp.where(
            played,
            state + value_at(self.rate, jnp.maximum(view.step - 1, 0)) * (view.reward - state),
            state,
        )
        logits = jnp.where(
            options < np.array(view.actions)[:, None], q / value_at(self.tau, view.step), -jnp.inf
        )
        return jax.random.categorical(key, logits), q
