"""Building a Markov game, and its exact answers against brute force."""

import itertools

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper


def remade(game, **changes):
    options = {"transitions": game.transitions, "initial": game.initial, "horizon": game.horizon}
    return jt.MarkovGame.from_potentials(game.actions, game.potentials, **(options | changes))


def best_pure_value(game, play, team):
    """Return the most that a team earns by any pure policy, over two stages and two states."""
    size = game.joint_sizes[team]
    values = []
    for choices in itertools.product(range(size), repeat=4):
        deviation = list(play)
        deviation[team] = np.eye(size)[np.reshape(choices, (2, 2))]
        values.append(paper.markov_values(game, deviation)[team])
    return max(values)


@pytest.mark.parametrize("actions", [[[2], [3]], [[2], [2], [2]]])
def test_the_gap_matches_brute_force_over_all_pure_policies(actions):
    game = remade(jt.catalog.random_markov(actions=actions, horizon=2, seed=1), initial=[0.3, 0.7])
    play = examples.random_strategies(game)
    values = paper.markov_values(game, play)
    gaps = [best_pure_value(game, play, team) - value for team, value in enumerate(values)]
    np.testing.assert_allclose(jt.team_nash_gap(game, play), gaps, atol=1e-5)
    np.testing.assert_allclose(jt.team_values(game, play), values, atol=1e-5)


@pytest.mark.parametrize(
    "game", [examples.markov(), jt.catalog.airport_alert(), jt.catalog.random_markov(teams=1)]
)
def test_solving_stage_by_stage_closes_the_gap(game):
    solution = jt.solve(game)
    assert solution.tng < 1e-6
    np.testing.assert_allclose(solution.values, paper.markov_values(game, solution.strategies))


def stagewise_logit(game, tau):
    """Return `[team, stage, state, action]`, by backward induction in a game of two states."""
    responses = [lambda payoffs: paper.br(payoffs, tau)] * 2
    later_values = np.zeros((2, 2))  # [state, team]
    stages = []
    for _ in range(game.horizon):
        plays = []
        values = []
        for state in range(2):
            onward = np.moveaxis(game.transitions[state] @ later_values, -1, 0)
            q = paper.whole_potentials(game, (state,)) + onward
            stage_game = jt.TeamGame.from_potentials(game.actions, {(0, 1): q[0], (1, 0): q[1].T})
            rows, columns = paper.limit(stage_game, responses)
            plays.append([rows, columns])
            values.append(rows @ q @ columns)
        stages.insert(0, plays)
        later_values = np.array(values)
    return np.moveaxis(stages, 2, 0)


def test_the_stagewise_logit_equilibrium_and_its_derivative():
    game = examples.markov()
    play, slope = jax.jvp(lambda tau: jt.logit_equilibrium(game, tau).strategies, (0.2,), (1.0,))
    np.testing.assert_allclose(play, stagewise_logit(game, 0.2), atol=1e-5)
    difference = stagewise_logit(game, 0.201) - stagewise_logit(game, 0.199)
    np.testing.assert_allclose(slope, difference / 0.002, rtol=0.01, atol=1e-4)


@pytest.mark.slow
def test_three_teams_learn_their_stagewise_limit():
    game = jt.catalog.random_markov(teams=3, agents=1, horizon=3)
    learner = jt.ModelBased(jt.TeamFP(tau=0.2))
    ds = jt.simulate(game, learner, steps=100_000, trials=2)
    assert ds["strategy"].dims == ("trial", "stage", "state", "team", "action")
    np.testing.assert_allclose(ds["tng"][:, -1], jt.predicted_limit(game, learner).tng, rtol=0.05)
    with pytest.raises(ValueError, match="two teams at most"):
        jt.solve(game)


def test_a_game_that_a_jitted_function_closes_over_still_has_its_float64_answers():
    game = examples.markov(7)

    def gap(tau):
        return jt.team_nash_gap(game, jt.logit_equilibrium(game, tau).strategies).sum()

    limit = jt.predicted_limit(game, jt.ModelBased(jt.TeamFP(tau=0.2)))
    assert float(jax.jit(gap)(0.2)) == pytest.approx(limit.tng, rel=1e-4)


def leaky_transitions():
    transitions = examples.markov().transitions.copy()
    transitions[1, 2, 3] = 0.4
    return transitions


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transitions": leaky_transitions()}, r"state 1 .* joint actions \[2, 3\].* sums to 0.8"),
        ({"initial": [0.9, 0.3]}, "initial distribution isn't a distribution"),
        ({"horizon": 0}, "horizon must be from 1"),
        ({"rewards": np.zeros((4, 2, 2, 2, 2, 2))}, r"rewards\[0\] doesn't match"),
    ],
)
def test_a_wrong_model_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        remade(examples.markov(), **changes)


def test_a_missing_horizon_is_asked_for():
    model = {"transitions": np.ones((1, 2, 1)), "initial": [1]}
    with pytest.raises(ValueError, match="horizon is missing.*number of stages as horizon="):
        jt.MarkovGame.from_potentials([[2]], {}, **model)
    with pytest.raises(ValueError, match="horizon is missing.*give a discount under 1"):
        jt.MarkovGame.from_payoffs([[2]], [[[0, 1]]], **model)
    assert jt.MarkovGame.from_payoffs([[2]], [[[0, 1]]], discount=0.9, **model).horizon is None


def test_a_learner_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="wrap it in jt.ModelBased"):
        jt.simulate(examples.markov(), jt.TeamFP(), steps=5)
    with pytest.raises(ValueError, match="can't wrap"):
        jt.ModelFree(jt.SmoothFP())
    with pytest.raises(ValueError, match="group has no one Q"):
        jt.ModelFree(jt.TeamFP(groups=2), per_agent=True)


def test_q_tables_that_are_too_large_are_refused():
    game = jt.catalog.random_markov(agents=6, horizon=10**5)
    with pytest.raises(ValueError, match="Q tables.*limit"):
        jt.simulate(game, jt.ModelFree(jt.TeamFP()), steps=1, trials=1)


def test_what_only_a_repeated_game_has_is_refused():
    game = examples.markov()
    with pytest.raises(ValueError, match="no meaning for a Markov game"):
        jt.mean_dynamics(game, 0.1)
    with pytest.raises(ValueError, match="no meaning"):
        jt.relaxation_time(game, jt.ModelFree(jt.TeamFP()), examples.random_strategies(game))
