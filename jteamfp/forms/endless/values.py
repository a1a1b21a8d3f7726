"""How good stationary strategies are. A team's strategy is `[state, joint action]`."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array

from jteamfp.forms.endless import search
from jteamfp.forms.markov.induction import Evaluation, Model, Values, next_states, stage_before
from jteamfp.numerics import krylov
from jteamfp.numerics.joining import end_to_end
from jteamfp.numerics.types import AnyArray


def _by_kind(model: Model, values: Array) -> Values:
    """Return a search's rows, which are each team's played values and then its best, as both."""
    teams = len(model.rewards)
    return Values(played=values[:teams], best=values[teams:])


@jax.jit
def relative_values(model: Model, strategies: Sequence[AnyArray]) -> Values:
    """Return each team's values if it plays its strategy, and at its best, up to a constant.

    The best are those of a Markov decision process, and are found by policy iteration.
    """
    teams, states = model.rewards.shape[:2]

    def back_up(values: Array) -> Array:
        later = _by_kind(model, jnp.asarray(search.relative(model, values)))
        now, _ = stage_before(model, later, strategies)
        return end_to_end([now.played, now.best])

    dtype = jnp.result_type(model.rewards, model.discount, strategies[0])
    nothing = jnp.zeros((2 * teams, states), dtype)
    # In a corridor, an iteration may mend the policy of only one state.
    iterations = search.MAX_ITERATIONS + states
    values = search.fixed_values(back_up, nothing, model.discount, 0, iterations)
    return _by_kind(model, values)


@jax.jit
def evaluate(model: Model, strategies: Sequence[AnyArray]) -> Evaluation:
    """Return each team's value, and its gap to its best response among allowed actions."""
    values = relative_values(model, strategies)
    later = jax.tree.map(lambda by_state: search.relative(model, by_state), values)
    _, (payoffs, replies) = stage_before(model, later, strategies)
    gains = search.opening_values(model, values.best - values.played)
    return Evaluation(
        gaps=jnp.maximum(gains, 0),
        values=search.opening_values(model, values.played) + model.offsets,
        payoffs=payoffs,
        replies=replies,
    )


@jax.jit
def reach(model: Model, strategies: Sequence[AnyArray]) -> Array:
    """Return `[state]`: the share of a run's stages that is spent there.

    A run starts afresh with probability `1 - discount`, so this is also the discounted share.
    """

    def not_carried_over(shares: Array) -> Array:
        return shares - model.discount * next_states(model, shares[0], strategies)[None]

    afresh = (1 - model.discount) * jnp.asarray(model.initial)[None]
    shares = krylov.solve(not_carried_over, afresh, search.most_sweeps(model.discount))
    return jnp.maximum(shares[0], 0)
