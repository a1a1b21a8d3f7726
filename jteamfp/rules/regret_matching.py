"""Regret matching, a baseline."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jteamfp.learning.revision import allowed_choices, stay_if_forbidden
from jteamfp.learning.rule import runs_as
from jteamfp.learning.shocked import ShockedRule, gumbel_shocks
from jteamfp.learning.tuned import best
from jteamfp.learning.units import existing_choices
from jteamfp.learning.view import View
from jteamfp.numerics.pytree import pytree


def match_regrets(shocks: Array, state: Array, view: View) -> tuple[Array, Array]:
    """Return each agent's action, and the new regrets. `state` holds the old ones."""
    allowed = allowed_choices(view)

    would_earn = view.realised
    earned = jnp.take_along_axis(would_earn, view.choices[:, None], axis=1)
    missed = would_earn - earned
    if allowed is not None:
        missed = jnp.where(allowed, missed, 0)
    regrets = state + missed
    regrets = jnp.where(view.step > 0, regrets, state)  # the start was never played

    allowed_regrets = regrets
    if allowed is not None:
        allowed_regrets = jnp.where(allowed, regrets, -jnp.inf)
    has_regret = allowed_regrets.max(axis=1, keepdims=True) > 0
    positive = jnp.maximum(allowed_regrets, 0)
    uniform = (allowed_regrets > -jnp.inf).astype(positive.dtype)
    weights = jnp.where(has_regret, positive, uniform)

    # The largest log weight plus shock is a draw in proportion to the weights.
    choices = best(jnp.log(weights) + shocks)
    return stay_if_forbidden(view, choices), regrets


class RegretRule(ShockedRule):
    """How `simulate` runs the learner below."""

    def respond(self, shocks: Array, state: Array, view: View) -> tuple[Array, Array]:
        return match_regrets(shocks, state, view)


@runs_as(RegretRule)
@pytree
@dataclass(frozen=True)
class RegretMatching:
    """Regret matching: each agent plays in proportion to its positive regrets.

        P(a_i = c) = max(regret(c), 0) / sum over b of max(regret(b), 0)
        regret(c) <- regret(c) + phi(c, what every other agent played) - phi(what all played)

    An agent with no positive regret plays uniformly.

    An action that is forbidden, given the teammates' last ones, isn't picked, and its regret stays
    as it is. If the agents land on a forbidden joint action, the team stays where it was.

    From Hart and Mas-Colell, "A Simple Adaptive Procedure Leading to Correlated Equilibrium"
    (2000), in its form with unconditional regrets.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.RegretMatching(), steps=10_000, trials=2)
    >>> bool((ds["tng"][:, -1] < 0.1).all())
    True
    """

    def init(self, view: View) -> Array:
        """Return `[agent, choice]`: regrets of 0, and -inf past an agent's last action."""
        return jnp.where(existing_choices(view.actions), jnp.float32(0), -jnp.inf)

    def step(self, key: Array, state: Array, view: View) -> tuple[Array, Array]:
        """Return each agent's action, and the new regrets."""
        return match_regrets(gumbel_shocks(key, view.actions), state, view)
