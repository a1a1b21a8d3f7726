"""`solve` with no last stage."""

import dataclasses

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.endless import equilibrium
from tests.support.endless_games import random_game, shapley_value, slow_gaps, with_absorbing_states
from tests.support.markov_games import game_of


def test_it_agrees_with_shapleys_iteration():
    game = random_game(0.4)
    solution = jt.solve(game)
    assert solution.values[0] == pytest.approx(shapley_value(game), abs=1e-8)
    assert sum(slow_gaps(game, *solution.strategies)[0]) < 1e-8


def test_it_agrees_with_a_long_finite_game():
    game = random_game(0.7)
    finite = dataclasses.replace(game, horizon=55)
    np.testing.assert_allclose(jt.solve(game).values, jt.solve(finite).values, atol=1e-7)


@pytest.mark.parametrize("discount", [0.9, 0.9999])
def test_the_big_match(discount):
    """Its first row ends the game, with that stage's reward for ever. It is worth 1/2 a stage."""
    rewards = np.array([np.eye(2), np.ones((2, 2)), np.zeros((2, 2))])
    next_states = np.array([[[1, 2], [0, 0]], [[1, 1], [1, 1]], [[2, 2], [2, 2]]])
    game = game_of(
        rewards, np.eye(3)[next_states], horizon=None, discount=discount, initial=[1, 0, 0]
    )
    solution = jt.solve(game)
    assert solution.values[0] == pytest.approx(0.5 / (1 - discount))
    assert solution.strategies[0][0, 0] == pytest.approx((1 - discount) / (2 - discount), rel=1e-4)


def test_a_high_discount_takes_few_iterations(monkeypatch):
    """Shapley's iteration would take 20,000."""
    calls = []
    solved_stage = equilibrium.solved_stage

    def counted(*arguments):
        calls.append(arguments)
        return solved_stage(*arguments)

    monkeypatch.setattr(equilibrium, "solved_stage", counted)
    assert jt.solve(random_game(0.999)).tng < 1e-8
    assert len(calls) < 20


def test_games_with_absorbing_states_are_solved_at_the_largest_discount():
    for seed in range(6):
        assert jt.solve(with_absorbing_states(seed, 0.9999)).tng < 1e-5


def test_a_lone_team_solves_its_decision_process():
    """It can earn 1 for ever at home, or go away at no gain and earn 2 for ever."""
    rewards = np.array([[1.0, 0.0], [2.0, 0.0]])
    transitions = np.eye(2)[[[0, 1], [1, 0]]]
    game = game_of(rewards, transitions, horizon=None, discount=0.9, initial=[1, 0])
    solution = jt.solve(game)
    assert solution.values[0] == pytest.approx(18)
    np.testing.assert_array_equal(solution.strategies[0], [[0, 1], [1, 0]])


def test_three_teams_are_refused():
    with pytest.raises(ValueError, match="two teams at most"):
        jt.solve(jt.catalog.random_markov(teams=3, horizon=None, discount=0.9))
