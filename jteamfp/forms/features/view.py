"""A team's view of a game of features, which calls the user's function as seldom as it can."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.features.features import FunctionFeatures
from jteamfp.forms.features.groups import with_alternative
from jteamfp.forms.features.sums import total
from jteamfp.forms.plain.view import PlainView
from jteamfp.learning.units import Units
from jteamfp.numerics.indexing import at, put

# What an action is worth if the function fails there. So it is played, and the loop reports it.
_LURE = np.float32(1e30)


class Move(NamedTuple):
    """A team's next actions.

    Attributes:
        choices: `[agent]`.
        features: the features of those.
        agent: the only agent who may have changed its action; None if any may have.
    """

    choices: Array
    features: Array
    agent: Array | None


class FeatureView(PlainView):
    """A plain view that knows the features of the team's last actions, `last_features`.

    A move to a trial action reuses the features that were worked out for that action's gain, since
    XLA finds that the two calls are the same.
    """

    def __init__(
        self,
        features: FunctionFeatures,
        step: Array,
        choices: Array,
        last_features: Array,
        prices: Array,
        last_prices: Array,
    ) -> None:
        super().__init__(features, step, choices, prices, last_prices)
        self._last_features = last_features

    def _potentials(self, agent: Array, prices: Array) -> Array:
        return _with_lure(super()._potentials(agent, prices))

    def _with_trial(self, agent: Array, action: Array) -> Array:
        """Return `[agent]`: the last actions, but for one agent's."""
        return put(self._choices, agent, action)

    def _has_groups(self, units: Units) -> bool:
        return len(units.groups) < len(self._agents)

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Array, None]:
        if not self._has_groups(units):
            return super().alternatives_of(units, unit)

        def potential(alternative: Array) -> Array:
            choices = with_alternative(units, self._choices, unit, alternative)
            return (self._features.of(choices) * self._prices).sum()

        every_alternative = jnp.arange(units.counts.max(), dtype=jnp.int32)
        return _with_lure(jax.vmap(potential)(every_alternative)), None

    def choice_of(self, agent: Array) -> Array:
        return at(self._choices, agent)

    def gain_from(self, agent: Array, action: Array) -> Array:
        change = self._features.of(self._with_trial(agent, action)) - self._last_features
        return _with_lure(total(change * self._prices))

    def gain(self, agent: Array) -> Array:
        return self.gain_from(agent, 1 - self.choice_of(agent))

    # Moves

    def move_to(self, agent: Array, action: Array) -> Move:
        return self._move(self._with_trial(agent, action), agent)

    def move_if(self, agent: Array, action: Array, takes: Array) -> Move:
        trial = self.move_to(agent, action)
        choices = jnp.where(takes == 0, self._choices, trial.choices)
        features = jnp.where(takes == 0, self._last_features, trial.features)
        return Move(choices, features, agent)

    def switch(self, agent: Array, switches: Array) -> Move:
        return self.move_if(agent, 1 - self.choice_of(agent), switches)

    def choose(self, units: Units, unit: Array, choice: Array) -> Move:
        if self._has_groups(units):
            return self._move(with_alternative(units, self._choices, unit, choice))
        return self.move_to(unit, choice)

    def _move(self, choices: Array, agent: Array | None = None) -> Move:
        choices = choices.astype(jnp.int32)
        return Move(choices, self._features.of(choices), agent)

    def as_action(self, move: Move) -> Array:
        return move.choices


def _with_lure(potentials: Array) -> Array:
    return jnp.where(jnp.isfinite(potentials), potentials, _LURE)
