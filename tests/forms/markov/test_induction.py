"""Exact answers with a discount, from dense and from sparse transitions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support.markov_games import RAGGED_PROFILES, RAGGED_STATES, built, ragged, sparse


def best_value(game, strategies, team):
    """Return a team's best value against the other's strategy, by value iteration."""
    values = np.zeros(RAGGED_STATES)
    for stage in reversed(range(game.horizon)):
        next_values = values.copy()
        for state in range(RAGGED_STATES):
            rewards = paper.whole_potentials(game, (state,))[team]
            q = rewards + game.discount * game.transitions[state] @ next_values
            play = [strategy[stage, state] for strategy in strategies]
            values[state] = paper.against(q, team, play).max()
    return game.initial @ values


def best_values(game, strategies):
    return np.array([best_value(game, strategies, team) for team in range(2)])


TRANSITIONS = {
    "ragged": ragged(),
    "the same for all actions": np.repeat(ragged()[1::RAGGED_PROFILES], RAGGED_PROFILES, axis=0),
    "full": 0.9 * ragged() + 0.1 / RAGGED_STATES,
}


@pytest.mark.parametrize("pattern", TRANSITIONS)
def test_discounted_gaps_agree_with_value_iteration_in_either_form(pattern):
    dense = built(TRANSITIONS[pattern])
    strategies = examples.random_strategies(dense, seed=2)
    exact = best_values(dense, strategies) - paper.markov_values(dense, strategies)
    for game in (dense, sparse(TRANSITIONS[pattern])):
        np.testing.assert_allclose(jt.team_nash_gap(game, strategies), exact, rtol=1e-6)
        np.testing.assert_allclose(jax.jit(jt.team_nash_gap)(game, strategies), exact, rtol=1e-4)


def test_equilibria_are_those_of_the_dense_form():
    dense = built(ragged())
    game = sparse(ragged())
    found = jt.solve(game)
    np.testing.assert_allclose(found.values, best_values(dense, found.strategies), atol=1e-5)

    def logit_strategies(game):
        return jt.logit_equilibrium(game, 0.3).strategies

    with_every_zero = jax.jit(logit_strategies)(dense)  # a traced table can't be made sparse
    for ours, theirs in zip(logit_strategies(game), with_every_zero):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_a_value_has_a_derivative_in_the_discount():
    uniform = [np.full((3, RAGGED_STATES, size), 1 / size) for size in (4, 2)]

    def gap(discount):
        return jt.team_nash_gap(sparse(ragged(), discount=discount), uniform).sum()

    slope = (gap(0.71) - gap(0.69)) / 0.02
    np.testing.assert_allclose(jax.grad(gap)(jnp.float32(0.7)), slope, rtol=1e-2)
