"""`solve` takes a stage's states together, and agrees with answers found one state at a time."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.markov import matrix_games
from jteamfp.forms.tables import equilibrium as one_game
from tests.support.markov_games import DISCOUNT, HORIZON, game_of, maximin, random_model
from tests.support.spying import spy_on


def matrix_value(q):
    _, value = maximin(q)
    return value


def value_iteration(rewards, transitions, value_of=matrix_value):
    """Return each stage's Q tables and values, from the first stage on."""
    values = np.zeros(len(rewards))
    stages = []
    for _ in range(HORIZON):
        q = rewards + DISCOUNT * (transitions @ values).reshape(rewards.shape)
        values = np.array([value_of(table) for table in q])
        stages.insert(0, (q, values))
    return stages


def assert_secure_the_values(strategies, stages):
    for rows, columns, (q, values) in zip(*strategies, stages, strict=True):
        np.testing.assert_allclose(np.einsum("sr,src->sc", rows, q).min(1), values, atol=1e-7)
        np.testing.assert_allclose(np.einsum("sc,src->sr", columns, q).max(1), values, atol=1e-7)


@pytest.fixture
def solved_alone(monkeypatch):
    """The calls of the solver for one game."""
    return spy_on(monkeypatch, one_game, "equilibrium")


@pytest.mark.parametrize(("program_size", "one_at_a_time"), [(100, False), (5, True)])
def test_solve_agrees_with_value_iteration_in_every_state(
    monkeypatch, solved_alone, program_size, one_at_a_time
):
    monkeypatch.setattr(matrix_games, "_PROGRAM", program_size)
    rewards, transitions = random_model(30, 3, 4)
    stages = value_iteration(rewards, transitions)
    _, first_values = stages[0]

    solution = jt.solve(game_of(rewards, transitions))

    assert_secure_the_values(solution.strategies, stages)
    assert solution.values[0] == pytest.approx(first_values.mean(), abs=1e-9)
    assert bool(solved_alone) == one_at_a_time


def test_penalties_cost_solve_no_digit_and_no_program_for_one_state(solved_alone):
    rewards, transitions = random_model(30, 4, 5)
    allowed_rows = np.arange(600).reshape(30, 4, 5)[:, :3, :4].ravel()
    stages = value_iteration(rewards[:, :3, :4], transitions[allowed_rows])
    rewards[:, 3, :] -= 1e12
    rewards[:, :, 4] += 1e12

    rows, columns = jt.solve(game_of(rewards, transitions)).strategies

    assert not rows[..., 3].any()
    assert not columns[..., 4].any()
    assert_secure_the_values([rows[..., :3], columns[..., :4]], stages)
    assert not solved_alone


def test_games_of_very_different_sizes_share_a_program(solved_alone):
    sizes = np.array([1e-12, 1, 1e12])
    q = np.array([[2.0, -1], [-1, 1]]) * sizes[:, None, None]
    expected = np.broadcast_to([0.4, 0.6], (2, 3, 2))
    np.testing.assert_allclose(matrix_games.equilibria(q), expected, atol=1e-12)
    assert not solved_alone


def failing_program(q):
    return None


def wrong_program(q):
    uniform = np.full((len(q), 2), 0.5)
    return uniform, uniform


@pytest.mark.parametrize("program", [failing_program, wrong_program])
def test_a_failed_or_wrong_shared_program_is_replaced(monkeypatch, program):
    monkeypatch.setattr(matrix_games, "_by_one_program", program)
    found = matrix_games.equilibria(np.array([[[2.0, -1], [-1, 1]]]))
    np.testing.assert_allclose(found, [[[0.4, 0.6]]] * 2, atol=1e-9)


def test_a_lone_team_plays_its_best_plan():
    rewards, transitions = random_model(30, 4)
    best_actions = [q.argmax(1) for q, _ in value_iteration(rewards, transitions, max)]
    (strategy,) = jt.solve(game_of(rewards, transitions)).strategies
    np.testing.assert_array_equal(strategy, np.eye(4)[best_actions])


def test_a_lone_team_plays_its_best_allowed_plan():
    rewards, transitions = random_model(30, 4)
    allowed = rewards < rewards.max(axis=1, keepdims=True)
    stages = value_iteration(np.where(allowed, rewards, -np.inf), transitions, max)
    best_actions = [q.argmax(1) for q, _ in stages]
    (strategy,) = jt.solve(game_of(rewards, transitions, allowed=[allowed])).strategies
    np.testing.assert_array_equal(strategy, np.eye(4)[best_actions])


def test_soccer_needs_no_program_for_one_state(solved_alone):
    assert jt.solve(jt.catalog.soccer()).tng < 1e-9
    assert not solved_alone
