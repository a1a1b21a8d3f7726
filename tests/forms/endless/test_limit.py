"""The logit equilibrium with no last stage. Its derivative in tau is in `tests/test_forms.py`."""

import dataclasses

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.numerics.pytree import in_float64
from tests.support.endless_games import random_game, smoothed_responses

pytestmark = pytest.mark.slow
TAU = 0.1
LEARNER = jt.ModelBased(jt.TeamFP(tau=TAU))


@pytest.mark.parametrize("discount", [0.5, 0.9, 0.995])
def test_each_team_plays_its_smoothed_response(discount):
    game = random_game(discount, constant=-5)
    limit = jt.predicted_limit(game, LEARNER)
    assert limit.converged
    assert np.isnan(limit.bound)
    responses = smoothed_responses(game, *limit.strategies, TAU)
    np.testing.assert_allclose(limit.strategies, responses, atol=1e-7)


def test_it_is_the_first_stage_of_a_long_finite_game():
    game = random_game(0.7)
    finite = jt.logit_equilibrium(dataclasses.replace(game, horizon=55), TAU)
    for found, by_stage in zip(jt.logit_equilibrium(game, TAU).strategies, finite.strategies):
        np.testing.assert_allclose(found, by_stage[0], atol=1e-6)


def test_it_is_found_at_the_largest_discount():
    assert jt.predicted_limit(random_game(0.9999), LEARNER).converged


def test_its_derivative_in_the_rewards_and_the_discount_is_its_difference():
    game = random_game()
    direction = np.random.default_rng(0).normal(size=game.potentials[0, 1].shape)

    def first_probability(amount):
        table = game.potentials[0, 1] + amount * direction
        potentials = {(0, 1): table, (1, 0): -table.swapaxes(1, 2)}
        discount = game.discount + amount / 10
        moved = dataclasses.replace(game, potentials=potentials, discount=discount)
        return jt.logit_equilibrium(moved, TAU).strategies[0][0, 0]

    with in_float64():
        difference = float(first_probability(1e-6) - first_probability(-1e-6)) / 2e-6
    assert abs(difference) > 0.01
    assert jax.grad(first_probability)(0.0) == pytest.approx(difference, rel=1e-3)
