"""The gap and the values of stationary strategies."""

import dataclasses

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.endless import values
from jteamfp.forms.markov.induction import Model
from jteamfp.numerics.pytree import in_float64
from tests.support.endless_games import STATES, lock, random_game, random_strategies, slow_gaps


@pytest.mark.parametrize("discount", [0.3, 0.9, 0.99])
def test_they_are_those_of_value_iteration(discount):
    game = random_game(discount, constant=5)
    strategies = random_strategies(game)
    gaps, value = slow_gaps(game, *strategies)
    np.testing.assert_allclose(jt.team_nash_gap(game, strategies), gaps, rtol=1e-6)
    np.testing.assert_allclose(jt.team_values(game, strategies), [value, -value], rtol=1e-6)


def test_a_best_response_finds_the_end_of_a_corridor():
    game = lock()
    strategies = random_strategies(game)
    gaps, _ = slow_gaps(game, *strategies)
    np.testing.assert_allclose(jt.team_nash_gap(game, strategies), gaps, rtol=1e-6)


def test_three_teams_have_the_gaps_of_a_long_finite_game():
    options = {"teams": 3, "agents": 1, "states": 3, "discount": 0.8}
    endless = jt.catalog.random_markov(horizon=None, **options)
    finite = jt.catalog.random_markov(horizon=100, **options)
    strategies = random_strategies(endless)
    at_every_stage = [np.tile(strategy, (100, 1, 1)) for strategy in strategies]
    for measure in (jt.team_nash_gap, jt.team_values):
        np.testing.assert_allclose(
            measure(endless, strategies), measure(finite, at_every_stage), rtol=1e-6
        )


@pytest.mark.parametrize("build", [random_game, lock])
def test_float32_serves_the_largest_discount(build):
    game = build(discount=0.9999)
    strategies = random_strategies(game)
    in_float32 = jax.jit(jt.team_nash_gap)(game, strategies)
    np.testing.assert_allclose(in_float32, jt.team_nash_gap(game, strategies), rtol=1e-3)


@pytest.mark.slow
def test_the_gaps_derivative_in_the_discount_is_its_difference():
    game = random_game()
    strategies = random_strategies(game)

    def gap(discount):
        return jt.team_nash_gap(dataclasses.replace(game, discount=discount), strategies).sum()

    above, _ = slow_gaps(random_game(0.9001), *strategies)
    below, _ = slow_gaps(random_game(0.8999), *strategies)
    assert jax.grad(gap)(0.9) == pytest.approx((sum(above) - sum(below)) / 2e-4, rel=1e-3)


def test_a_states_share_is_its_discounted_visits():
    game = random_game(initial=np.eye(STATES)[0])
    rows, columns = random_strategies(game)
    transitions = game.transitions.toarray().reshape(STATES, 4, 4, STATES)
    chain = np.einsum("sabt,sa,sb->st", transitions, rows, columns)
    exact = 0.1 * np.linalg.inv(np.eye(STATES) - 0.9 * chain)[0]
    with in_float64():
        np.testing.assert_allclose(values.reach(Model.of(game), [rows, columns]), exact, atol=1e-12)
