"""A stationary Team-Nash equilibrium of a zero-sum game, from Shapley's equation.

It says that a state's value is that of the matrix game whose table is the first team's Q there.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.endless import search
from jteamfp.forms.markov.equilibrium import check_two_teams, solved_stage
from jteamfp.forms.markov.game import MarkovGame, against_others
from jteamfp.forms.markov.induction import Model
from jteamfp.numerics.progress import iterations_counted
from jteamfp.numerics.pytree import fresh, in_float64


def equilibrium(game: MarkovGame) -> list[np.ndarray]:
    """Return `[state, joint action]` for each team, of which there are at most two."""
    check_two_teams(game)
    model = Model.of(game)
    with in_float64(), iterations_counted(search.MAX_ITERATIONS) as iterations:
        on_device = jax.tree.map(jnp.asarray, fresh(model))
        state = search.begin(jnp.zeros((1, len(game.state_names))), search.FIRST_DAMPING)
        for _ in iterations:
            later = search.relative(model, np.asarray(state.values[0]))
            values, strategies = solved_stage(model, later)
            state = _iterate(on_device, state, values[None], strategies)
            if state.is_done:
                return strategies
    raise ValueError(
        "the search for the states' values didn't settle; lower the discount, or use "
        "logit_equilibrium (or --tau)"
    )


@jax.jit
def _iterate(
    model: Model, state: search.Search, backed_up: Array, strategies: Sequence[Array]
) -> search.Search:
    """Return the search after one step, given the matrix games' values and equilibria."""

    def if_play_stays(values: Array) -> Array:
        q = model.back_up(0, search.relative(model, values[0]))
        return jnp.sum(against_others(q, 0, strategies) * strategies[0], -1)[None]

    # To first order, a matrix game's value changes as if both teams kept their strategies.
    _, slope = jax.linearize(if_play_stays, state.values)
    return search.improve(state, backed_up, slope, model.discount)
