"""A team's view of a game that is given by its features alone."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.team_view import Move, TeamView
from jteamfp.learning.units import Units
from jteamfp.seam.features import Features


class PlainView(TeamView):
    """Every payoff comes from `Features.alternatives`. A move is the vector of agents' actions.

    Args:
        features: the team's features.
        step: the number of this step.
        choices: `[agent]`: the agents' last actions.
        prices: the prices that the beliefs set.
        last_prices: the prices that the other teams' last actions set.
    """

    def __init__(
        self, features: Features, step: Array, choices: Array, prices: Array, last_prices: Array
    ) -> None:
        self.team_shape = features.team
        self._step = step
        self._features = features
        self._choices = choices
        self._prices = prices
        self._last_prices = last_prices
        self._agents = np.arange(len(features.team.actions), dtype=np.int32)

    @property
    def choices(self) -> Array:
        return self._choices

    @property
    def reward(self) -> Array:
        return (self._features.of(self._choices) * self._last_prices).sum().astype(jnp.float32)

    def _potentials(self, agent: Array, prices: Array) -> Array:
        """Return `[action]`: the potential of each action of one agent."""
        return self._features.alternatives(self._choices, agent, prices).astype(jnp.float32)

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Array, None]:
        return self._potentials(unit, self._prices), None

    def all_alternatives(self, revising: Array) -> Array:
        return jax.vmap(self._potentials, in_axes=(0, None))(
            jnp.asarray(self._agents), self._prices
        )

    def _realised(self) -> Array:
        return jax.vmap(self._potentials, in_axes=(0, None))(
            jnp.asarray(self._agents), self._last_prices
        )

    def gain(self, agent: Array) -> Array:
        at_zero, at_one = self._potentials(agent, self._prices)
        return jnp.where(self._choices[agent] == 0, at_one - at_zero, at_zero - at_one)

    def gains(self, revising: Array) -> Array:
        return jax.vmap(self.gain)(jnp.asarray(self._agents))

    def against_marginals(self) -> Array:
        raise ValueError(
            "SmoothFP needs the mean features of independent agents, which this form of game "
            "doesn't give; use another baseline, such as jt.MultiplicativeWeights"
        )

    def switch(self, agent: Array, switches: Array) -> Move:
        return self.switch_all(jnp.where(self._agents == agent, switches, 0))

    def switch_all(self, switches: Array) -> Move:
        return self._move(jnp.where(switches == 0, self._choices, 1 - self._choices))

    def choose(self, units: Units, unit: Array, choice: Array) -> Move:
        return self._move(jnp.where(self._agents == unit, choice, self._choices))

    def choose_all(self, choices: Array, revising: Array | None = None) -> Move:
        if revising is None:
            return self._move(choices)
        return self._move(jnp.where(revising, choices, self._choices))

    def _move(self, choices: Array) -> Move:
        """Return the move in which the agents take these actions."""
        return choices
