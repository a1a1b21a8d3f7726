"""Actions that some states lack, by a penalty or by a mask, leave the smaller game's answers."""

import jax
import numpy as np
import pytest
from scipy import optimize, special

import jteamfp as jt
from tests.support.markov_games import DISCOUNT, HORIZON, game_of, maximin

TAU = 0.4
INITIAL = np.array([0.6, 0.4])
TRANSITIONS = np.random.default_rng(0).dirichlet([1, 1], (2, 3, 3))
# State 0 lacks the last column, and state 1 the last row. Each would be its team's best.
SHAPES = [(3, 2), (2, 3)]
REWARDS = np.array(
    [
        [[1, -0.5, -2], [-1, 0.5, -2], [0.2, 0, -2]],
        [[0.8, -0.4, 0.3], [-0.2, 0.9, 0], [2, 2, 2]],
    ]
)


def penalised():
    rewards = REWARDS.copy()
    rewards[0, :, 2] += 1e9
    rewards[1, 2, :] -= 1e9
    return game_of(rewards, TRANSITIONS, initial=INITIAL)


def masked():
    rows = [[True, True, True], [True, True, False]]
    columns = [[True, True, False], [True, True, True]]
    return game_of(REWARDS, TRANSITIONS, initial=INITIAL, allowed=[rows, columns])


either_way = pytest.mark.parametrize("build", [penalised, masked])


def minimax(q):
    rows, _ = maximin(q)
    columns, _ = maximin(-q.T)
    return rows, columns


def logit(q, tau=TAU):
    def columns_against(rows):
        return special.softmax(-rows @ q / tau)

    def error(rows):
        return special.softmax(q @ columns_against(rows) / tau) - rows

    rows = optimize.fsolve(error, np.full(len(q), 1 / len(q)))
    return rows, columns_against(rows)


def smaller_game(solve_stage_game):
    """Return play `[team, stage, state, action]` and the value, from the allowed entries alone."""
    play = np.zeros((2, HORIZON, 2, 3))
    values = np.zeros(2)
    for stage in reversed(range(HORIZON)):
        tables = REWARDS + DISCOUNT * TRANSITIONS @ values
        for state, (height, width) in enumerate(SHAPES):
            q = tables[state, :height, :width]
            rows, columns = solve_stage_game(q)
            play[0, stage, state, :height] = rows
            play[1, stage, state, :width] = columns
            values[state] = rows @ q @ columns
    return play, INITIAL @ values


@either_way
def test_the_equilibrium_is_the_smaller_games(build):
    play, value = smaller_game(minimax)
    found = jt.solve(build())
    np.testing.assert_allclose(found.strategies, play, atol=1e-6)
    np.testing.assert_allclose(found.values, [value, -value], atol=1e-6)
    assert found.tng < 1e-6


@either_way
def test_the_logit_limit_is_the_smaller_games(build):
    play, value = smaller_game(logit)
    found = jt.logit_equilibrium(build(), TAU)
    np.testing.assert_allclose(found.strategies, play, atol=1e-5)
    values = jt.team_values(build(), found.strategies)
    np.testing.assert_allclose(values, [value, -value], atol=1e-4)


@pytest.mark.slow
@either_way
def test_the_limits_derivative_is_the_smaller_games(build):
    game = build()
    below, _ = smaller_game(lambda q: logit(q, TAU - 1e-3))
    above, _ = smaller_game(lambda q: logit(q, TAU + 1e-3))
    slopes = jax.jacfwd(lambda tau: jt.logit_equilibrium(game, tau).strategies)(TAU)
    np.testing.assert_allclose(slopes, (above - below) / 2e-3, atol=1e-3)


@either_way
@pytest.mark.parametrize("algorithm", [jt.ModelBased, jt.ModelFree])
def test_learning_is_the_smaller_games(build, algorithm):
    play, _ = smaller_game(logit)
    ds = jt.simulate(build(), algorithm(jt.TeamFP(tau=TAU)), steps=200_000, trials=2)
    for learnt in ds["strategy"].transpose("trial", "team", ...).values:
        np.testing.assert_allclose(learnt, play, atol=0.02)
        assert not learnt[play == 0].any()


def test_a_copy_of_another_action_keeps_the_value_but_moves_the_logit_limit():
    rewards = REWARDS.copy()
    transitions = TRANSITIONS.copy()
    for array in (rewards, transitions):
        array[0, :, 2] = array[0, :, 1]
        array[1, 2] = array[1, 1]
    game = game_of(rewards, transitions, initial=INITIAL)

    _, value = smaller_game(minimax)
    assert jt.solve(game).values[0] == pytest.approx(value)

    play, _ = smaller_game(logit)
    found = np.asarray(jt.logit_equilibrium(game, TAU).strategies)
    assert np.abs(found[..., 0] - play[..., 0]).max() > 0.05
