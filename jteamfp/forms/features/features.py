"""The features of a team, as the user's function gives them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.features.functions import listed_actions
from jteamfp.forms.features.readings import Reading
from jteamfp.forms.features.search import local_search
from jteamfp.games.checks import MAX_PAYOFF, big, first_index
from jteamfp.learning.units import Team
from jteamfp.numerics.indexing import ceil_divide, strides
from jteamfp.numerics.pytree import STATIC, is_traced, pytree
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.features import Features

# The most joint actions of a team that is listed, and the most features of them all together.
MAX_LISTED = 2**20
MAX_LISTED_FEATURES = 2**24

_SAMPLES = 256  # joint actions at which the function of a larger team is looked at
_AT_ONCE = 256  # joint actions whose features are worked out under one vmap
_SEARCH_STARTS = 2


def can_be_listed(team: Team, width: int) -> bool:
    """Return whether the features of all a team's joint actions can be written out."""
    return team.size <= MAX_LISTED and team.size * width <= MAX_LISTED_FEATURES


def why_unlisted(team: Team, width: int) -> str:
    """Return, in words, why a team can't be listed."""
    return (
        f"team {team.index} has {big(team.size)} joint actions, too many to list (the limits are "
        f"{MAX_LISTED:,} joint actions, and {MAX_LISTED_FEATURES:,} for those times its features, "
        f"which number {width:,})"
    )


@functools.lru_cache(maxsize=16)
def sample_choices(actions: tuple[int, ...]) -> np.ndarray:
    """Return `[sample, agent]`: joint actions of agents who play uniformly. They never change."""
    # NumPy keeps the draws of this generator the same for good, and stored descriptions need that.
    return np.random.RandomState(0).randint(0, actions, (_SAMPLES, len(actions)), np.int32)


@pytree
@dataclass(frozen=True, eq=False)
class FunctionFeatures(Features):
    """A team's features. It is a pytree, whose leaves are any loose numbers of its functions.

    Attributes:
        function: takes the agents' actions to the features.
        responder: takes prices to the best joint action; None if the team has no need of one, or
            the user gave none.
    """

    team: Team = field(metadata=STATIC)
    function: Reading
    responder: Reading | None = None

    @property
    def width(self) -> int:
        return self.function.operations.result.size

    @property
    def is_listed(self) -> bool:
        """Whether the team is small enough to list."""
        return can_be_listed(self.team, self.width)

    @property
    def is_exact(self) -> bool:
        """Whether the team's best response is known, and not just searched for."""
        return self.is_listed or self.responder is not None

    @property
    def is_whole(self) -> bool:
        """Whether the function returns booleans or integers, which are always finite."""
        return not jnp.issubdtype(self.function.operations.result.dtype, jnp.floating)

    def fixed(self) -> Self:
        """Return the features with their functions' known numbers as part of their structure."""
        return jax.tree.map(Reading.fixed, self, is_leaf=_is_reading)

    def loose(self) -> Self:
        """Return the features with their functions' numbers as leaves."""
        return jax.tree.map(Reading.loose, self, is_leaf=_is_reading)

    def of(self, choices: AnyArray) -> Array:
        return self.function(choices).astype(jnp.float32)

    def potential(self, choices: Array, prices: AnyArray) -> Array:
        """Return the potential of one joint action."""
        return (self.of(choices) * prices).sum()

    # Best responses

    def best_choices(self, prices: AnyArray, hint: Array | None = None) -> Array:
        """Return `[agent]`: the best joint action; unless `is_exact`, the best that was found.

        A search starts from a few fixed joint actions, and from `hint`. JAX can trace this.
        """
        prices = jnp.asarray(prices, jnp.float32)
        return _best_choices(*lax.stop_gradient((self, prices)), hint)

    def best_response(self, prices: np.ndarray) -> np.ndarray:
        if self.is_listed:
            return super().best_response(prices)
        choices = np.asarray(self.best_choices(prices))
        self.check_exists(choices)
        return choices

    def best_potential(self, prices: AnyArray) -> Real:
        if is_traced((self, prices)):
            return self.potential(self.best_choices(prices), prices)
        prices = np.asarray(prices)
        if self.is_listed:
            return self.potentials(prices).max()
        with jax.core.eval_context():  # so that it is a number, even under the caller's jit
            choices = self.best_response(prices)
            features = np.asarray(self.of(choices), float)
        check_finite(self.team, features[None], lambda row: choices)
        return features @ prices

    def exists(self, choices: AnyArray) -> AnyArray | np.bool_:
        """Return whether every agent's action is one of its own."""
        return ((choices >= 0) & (choices < np.array(self.team.actions, np.int32))).all()

    def check_exists(self, response: np.ndarray) -> None:
        """Refuse a best response in which an agent takes an action that it doesn't have."""
        if not self.exists(response):
            raise ValueError(
                f"best_responses[{self.team.index}] returned the actions "
                f"{listed_actions(response)}, which the team doesn't have; number each agent's "
                "actions from 0"
            )

    # Many joint actions at once

    @property
    def surveyed_count(self) -> int:
        """How many joint actions `surveyed` has."""
        return self.team.size if self.is_listed else _SAMPLES

    def surveyed_choices(self, row: AnyArray | int) -> AnyArray:
        """Return `[agent]`: the joint action of one row of `surveyed`."""
        if self.is_listed:
            agent_strides = np.array(strides(self.team.actions), np.int32)
            return row // agent_strides % np.array(self.team.actions, np.int32)
        samples = sample_choices(self.team.actions)
        return jnp.asarray(samples)[row] if is_traced(row) else samples[row]

    def surveyed(self) -> AnyArray:
        """Return `[row, feature]`: the features of every joint action, or of a large team's sample.

        Known features that aren't finite are refused.
        """
        if is_traced(self.function):
            return _survey(self)
        return _known_survey(self.team, self.function.fixed())

    @property
    def basis(self) -> AnyArray:  # type: ignore[override]
        if not self.is_listed:
            raise ValueError(f"{why_unlisted(self.team, self.width)}; use a smaller team")
        return self.surveyed()


def check_finite(team: Team, features: np.ndarray, choices_of: Callable[[int], AnyArray]) -> None:
    """Refuse `features[row, feature]` that aren't finite. `choices_of(row)` gives the actions."""
    is_bad = ~(np.abs(features) <= MAX_PAYOFF)  # also true of NaN
    if is_bad.any():
        row, feature = first_index(is_bad)
        raise not_finite(team, str(features[row, feature]), np.asarray(choices_of(row)))


def not_finite(team: Team, value: str, choices: np.ndarray) -> ValueError:
    """Return the error for a function that gave `value` at these actions."""
    return ValueError(
        f"the function of team {team.index} returned {value} at the actions "
        f"{listed_actions(choices)}; every number must be finite, and at most {MAX_PAYOFF:g} "
        "in size"
    )


def _is_reading(node: object) -> bool:
    return isinstance(node, Reading)


def _over_surveyed(features: FunctionFeatures, measure: Callable[[Array], Array]) -> Array:
    """Return `[row, ...]`: `measure(choices)` at each surveyed joint action, a batch at a time."""
    count = features.surveyed_count
    width = min(count, _AT_ONCE)

    def of_row(row: Array) -> Array:
        return measure(jnp.asarray(features.surveyed_choices(row)))

    def of_batch(batch: Array) -> Array:
        rows = batch * width + jnp.arange(width, dtype=jnp.int32)
        return jax.vmap(of_row)(jnp.minimum(rows, count - 1))

    by_batch = lax.map(of_batch, jnp.arange(ceil_divide(count, width), dtype=jnp.int32))
    return by_batch.reshape(-1, *by_batch.shape[2:])[:count]


@jax.jit
def _survey(features: FunctionFeatures) -> Array:
    return _over_surveyed(features, features.of)


@functools.lru_cache(maxsize=4)
def _known_survey(team: Team, function: Reading) -> np.ndarray:
    # With loose numbers and no team's number, like functions share a compilation.
    features = FunctionFeatures(replace(team, index=0), function.loose())
    with jax.core.eval_context(), jax.enable_x64(False):
        values = np.asarray(_survey(features), float)
    check_finite(team, values, features.surveyed_choices)
    values.flags.writeable = False
    return values


@jax.jit
def _best_choices(features: FunctionFeatures, prices: Array, hint: Array | None) -> Array:
    potential = functools.partial(features.potential, prices=prices)
    if features.is_listed:
        best = _over_surveyed(features, potential).argmax().astype(jnp.int32)
        return jnp.asarray(features.surveyed_choices(best))
    if features.responder is not None:
        return features.responder(prices).astype(jnp.int32)
    starts = jnp.asarray(sample_choices(features.team.actions)[:_SEARCH_STARTS])
    if hint is not None:
        starts = jnp.concatenate([starts, hint[None]])
    return local_search(features, prices, starts)
