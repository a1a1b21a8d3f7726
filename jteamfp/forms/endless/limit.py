"""Where learning rests: at each state's rest point, with what that pays as the state's value.

The teams' values are coupled, so the search has one system, of `[team, state]` end to end.
"""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.endless import search
from jteamfp.forms.endless.values import relative_values
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.induction import Model
from jteamfp.forms.markov.limit import Rest, rest_of_stage
from jteamfp.learning.long_run import LongRun
from jteamfp.numerics.progress import iterations_counted
from jteamfp.numerics.pytree import is_traced
from jteamfp.seam.rest_points import check_newton_size, coldest


def rest_point(
    game: MarkovGame, chains: Sequence[LongRun], guess: Sequence[np.ndarray] | None = None
) -> tuple[Sequence[Array], Array]:
    """Return strategies at which each team plays its chain's long-run law, and the residual.

    The search starts from the values of the strategies in `guess`, or else from zero.
    """
    check_newton_size(game.joint_sizes, chains)
    model = Model.of(game)
    if is_traced((game, chains)):
        return _in_one_program(chains, model)

    # A loop on the host can show progress and be interrupted.
    chains, model = jax.tree.map(jnp.asarray, (chains, model))
    values = _no_values(model)
    if guess is not None:
        values = relative_values(model, guess).played.reshape(values.shape)
    state = search.begin(values, search.FIRST_DAMPING)
    with iterations_counted(search.MAX_ITERATIONS) as iterations:
        for _ in iterations:
            state, rest = _iterate(chains, model, state)
            if state.is_done:
                break
    return rest


def _no_values(model: Model) -> Array:
    teams, states = model.rewards.shape[:2]
    return jnp.zeros((1, teams * states), model.rewards.dtype)


def _back_up(chains: Sequence[LongRun], model: Model, values: Array) -> tuple[Array, Rest]:
    """Return the values one stage earlier, and each state's rest point in that stage."""
    later = search.relative(model, values.reshape(len(chains), -1))
    now, rest = rest_of_stage(chains, model, later.T, 0)
    return now.T.reshape(values.shape), rest


def _summed_up(chains: Sequence[LongRun], rest: Rest, change: Array) -> Rest:
    """Return the rest points with one residual, which counts the `change` left in the values.

    A change of d in payoffs moves a smoothed response by no more than about 2 d / tau.
    """
    from_values = 2 * jnp.abs(change).max() / coldest(chains)
    residual = jnp.maximum(rest.residual.max(), from_values)
    return Rest(rest.strategies, lax.stop_gradient(residual))


@jax.jit
def _iterate(
    chains: Sequence[LongRun], model: Model, state: search.Search
) -> tuple[search.Search, Rest]:
    """Return the search after one step, and the rest points at its values before the step."""
    back_up = functools.partial(_back_up, chains, model)
    backed_up, slope, rest = jax.linearize(back_up, state.values, has_aux=True)
    improved = search.improve(state, backed_up, slope, model.discount)
    return improved, _summed_up(chains, rest, backed_up - state.values)


@jax.jit
def _in_one_program(chains: Sequence[LongRun], model: Model) -> Rest:
    def back_up(values: Array) -> Array:
        return _back_up(chains, model, values)[0]

    values = search.fixed_values(back_up, _no_values(model), model.discount, search.FIRST_DAMPING)
    backed_up, rest = _back_up(chains, model, values)
    return _summed_up(chains, rest, backed_up - values)
