"""Markov games and their exact answers."""

import itertools

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper


def remade(game, **changes):
    options = {
        "transitions": game.transitions,
        "initial": game.initial,
        "horizon": game.horizon,
        **changes,
    }
    return jt.MarkovGame.from_potentials(game.actions, game.potentials, **options)


@pytest.mark.parametrize("actions", [[[2], [3]], [[2], [2], [2]]])
def test_the_gap_matches_brute_force_over_all_pure_policies(actions):
    game = remade(jt.catalog.random_markov(actions=actions, horizon=2, seed=1), initial=[0.3, 0.7])
    play = examples.random_strategies(game)
    values, gaps = paper.markov_values(game, play), []
    for m, size in enumerate(game.joint_sizes):
        policies = (
            np.eye(size)[np.reshape(p, (2, 2))] for p in itertools.product(range(size), repeat=4)
        )
        gaps.append(
            max(paper.markov_values(game, [*play[:m], p, *play[m + 1 :]])[m] for p in policies)
            - values[m]
        )
    np.testing.assert_allclose(jt.team_nash_gap(game, play), gaps, atol=1e-5)
    np.testing.assert_allclose(jt.team_values(game, play), values, atol=1e-5)


@pytest.mark.parametrize(
    "game", [examples.markov(), jt.catalog.airport_alert(), jt.catalog.random_markov(teams=1)]
)
def test_solving_stage_by_stage_closes_the_gap(game):
    solution = jt.solve(game)
    assert solution.tng < 1e-6
    np.testing.assert_allclose(solution.values, paper.markov_values(game, solution.strategies))


def stagewise(game, tau):
    values, stages = np.zeros((2, 2)), []
    for _ in range(game.horizon):
        q = [
            paper.whole_potentials(game, (s,)) + np.moveaxis(game.transitions[s] @ values, -1, 0)
            for s in range(2)
        ]
        games = [jt.TeamGame.from_potentials(game.actions, {(0, 1): a, (1, 0): b.T}) for a, b in q]
        stages.insert(0, [paper.limit(one, [lambda x: paper.br(x, tau)] * 2) for one in games])
        values = np.array([p[0] @ table @ p[1] for p, table in zip(stages[0], q)])
    return np.moveaxis(stages, 2, 0)


def test_the_stagewise_logit_equilibrium_and_its_derivative():
    game = examples.markov()
    play, slope = jax.jvp(lambda tau: jt.logit_equilibrium(game, tau).strategies, (0.2,), (1.0,))
    np.testing.assert_allclose(play, stagewise(game, 0.2), atol=1e-5)
    np.testing.assert_allclose(
        slope, (stagewise(game, 0.201) - stagewise(game, 0.199)) / 0.002, rtol=0.01, atol=1e-4
    )


@pytest.mark.slow
def test_three_teams_learn_their_stagewise_limit():
    game, learner = (
        jt.catalog.random_markov(teams=3, agents=1, horizon=3),
        jt.ModelBased(jt.TeamFP(tau=0.2)),
    )
    ds = jt.simulate(game, learner, steps=100_000, trials=2)
    assert ds["strategy"].dims == ("trial", "stage", "state", "team", "action")
    np.testing.assert_allclose(ds["tng"][:, -1], jt.predicted_limit(game, learner).tng, rtol=0.05)
    with pytest.raises(ValueError, match="two teams at most"):
        jt.solve(game)


def test_bad_input_is_refused():
    game, rule = examples.markov(), jt.TeamFP()
    leaky = game.transitions.copy()
    leaky[1, 2, 3] = 0.4
    for attempt, message in [
        (
            lambda: remade(game, transitions=leaky),
            r"state 1 .* joint actions \[2, 3\].* sums to 0.8",
        ),
        (lambda: remade(game, initial=[0.9, 0.3]), "initial distribution isn't a distribution"),
        (lambda: remade(game, horizon=0), "horizon must be from 1"),
        (lambda: remade(game, rewards=np.zeros((4, 2, 2, 2, 2, 2))), r"rewards\[0\] doesn't match"),
        (lambda: jt.simulate(game, rule, steps=5), "wrap it in jt.ModelBased"),
        (lambda: jt.ModelFree(jt.SmoothFP()), "can't wrap"),
        (lambda: jt.ModelFree(jt.TeamFP(groups=2), per_agent=True), "group has no one Q"),
        (
            lambda: jt.simulate(
                jt.catalog.random_markov(agents=6, horizon=10**5),
                jt.ModelFree(rule),
                steps=1,
                trials=1,
            ),
            "Q tables.*limit",
        ),
        (lambda: jt.mean_dynamics(game, 0.1), "no meaning for a Markov game"),
        (
            lambda: jt.relaxation_time(game, jt.ModelFree(rule), examples.random_strategies(game)),
            "no meaning",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()


def test_a_game_that_a_jitted_function_closes_over_still_has_its_float64_answers():
    game = examples.markov(7)
    gap = jax.jit(
        lambda tau: jt.team_nash_gap(game, jt.logit_equilibrium(game, tau).strategies).sum()
    )
    assert float(gap(0.2)) == pytest.approx(
        jt.predicted_limit(game, jt.ModelBased(jt.TeamFP(tau=0.2))).tng, rel=1e-4
    )
