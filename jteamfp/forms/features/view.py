"""A team's view of a game of features, which calls the user's function as seldom as it can."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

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


class _Trial(NamedTuple):
    """One agent's trial action, and the move in which it takes that."""

    agent: Array
    action: Array
    move: Move


class FeatureView(PlainView):
    """A plain view that knows the features of the team's last actions, `last_features`.

    A move to a trial action reuses the features that were worked out for that action's gain.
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
        self._function = features.function
        self._last_features = last_features
        self._trial: _Trial | None = None

    def _potentials(self, agent: Array, prices: Array) -> Array:
        return _with_lure(super()._potentials(agent, prices))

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
        self._trial = _Trial(agent, action, self.move_to(agent, action))
        change = self._trial.move.features - self._last_features
        return _with_lure(total(change * self._prices))

    def gain(self, agent: Array) -> Array:
        return self.gain_from(agent, 1 - self.choice_of(agent))

    # Moves

    def move_to(self, agent: Array, action: Array) -> Move:
        return self._move(jnp.where(self._agents == agent, action, self._choices), agent)

    def move_if(self, agent: Array, action: Array, takes: Array) -> Move:
        trial = self._trial
        if trial is not None and trial.agent is agent and trial.action is action:
            move = trial.move
        else:
            move = self.move_to(agent, action)
        choices = jnp.where(takes == 0, self._choices, move.choices)
        features = jnp.where(takes == 0, self._last_features, move.features)
        return Move(choices, features, agent)

    def switch(self, agent: Array, switches: Array) -> Move:
        if self._trial is not None and self._trial.agent is agent:
            return self.move_if(agent, self._trial.action, switches)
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


class BranchingView(FeatureView):
    """The view on a CPU, where one agent's move calls the function inside a branch.

    That spares the call if the agent stays. It also has XLA compile the function by itself. Mixed
    with the operations around it, a function can lose its vectors and run many times slower.
    """

    def move_to(self, agent: Array, action: Array) -> Move:
        # Within the branch the result keeps its own type, which may be narrower and so quicker.
        def as_before(choices: Array) -> Array:
            return self._last_features.astype(self._function.operations.result.dtype)

        def anew(choices: Array) -> Array:
            return self._function(choices)

        choices = put(self._choices, agent, action)
        features = lax.cond(action == self.choice_of(agent), as_before, anew, choices)
        return Move(choices, features.astype(jnp.float32), agent)


def _with_lure(potentials: Array) -> Array:
    return jnp.where(jnp.isfinite(potentials), potentials, _LURE)
