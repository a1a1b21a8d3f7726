"""The Markov learners, run to their limits."""

import functools

import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support.markov_replays import one_stage


def with_a_transfer(game, amount):
    """Return the game in which team 1 pays team 0 this much more at every stage."""
    potentials = {(0, 1): game.potentials[0, 1] + amount, (1, 0): game.potentials[1, 0] - amount}
    model = {"transitions": game.transitions, "initial": game.initial, "horizon": game.horizon}
    return jt.MarkovGame.from_potentials(game.actions, potentials, **model)


@pytest.mark.slow
@pytest.mark.parametrize(("states", "horizon"), [(2, 10), (3, 6)])
@pytest.mark.parametrize(("wrapper", "within"), [(jt.ModelBased, 0.05), (jt.ModelFree, 0.15)])
def test_the_defaults_end_at_the_stagewise_logit_gap(wrapper, within, states, horizon):
    games = []
    exact = []
    for seed in range(2):
        game = jt.catalog.random_markov(states=states, horizon=horizon, seed=seed)
        games.append(game)
        exact.append(jt.team_nash_gap(game, jt.logit_equilibrium(game, 0.1).strategies).sum())
    shifted = [with_a_transfer(game, 50) for game in games]

    ds = jt.simulate(games + shifted, wrapper(jt.TeamFP()), steps=400_000, trials=1)
    np.testing.assert_allclose(ds["tng"].values[:, 0, -1], exact + exact, rtol=within)
    if wrapper is jt.ModelBased:
        assert (jt.diagnose(ds, tolerance=0.1)["verdict"] == "converged").all()


def test_one_state_and_one_stage_end_where_team_fp_does():
    game = examples.small()
    ds = jt.simulate(one_stage(game), jt.ModelBased(jt.TeamFP(tau=0.2)), steps=300_000, trials=4)
    ours = ds["strategy"].mean("trial").values[0, 0]
    exact = paper.limit(game, [functools.partial(paper.br, tau=0.2)] * 2)
    assert np.abs(ours - exact).sum(axis=-1).max() < 0.012


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule", [jt.RegretMatching(), jt.QLearning(rate=0.1), jt.MultiplicativeWeights()], ids=type
)
def test_the_baselines_play_a_markov_game_of_one_stage_as_they_play_the_repeated_game(rule):
    game = examples.shifted(examples.small(), 1)
    staged = jt.simulate(one_stage(game), jt.ModelBased(rule), steps=200, trials=2)
    repeated = jt.simulate(game, rule, steps=200, trials=2)
    np.testing.assert_allclose(staged["strategy"][:, 0, 0], repeated["strategy"], atol=1e-5)


def test_a_state_that_is_never_reached_gives_no_nan():
    game = examples.markov()
    to_state_0 = np.zeros_like(game.transitions)
    to_state_0[..., 0] = 1
    game = jt.MarkovGame.from_potentials(
        game.actions, game.potentials, transitions=to_state_0, initial=[1, 0], horizon=3
    )
    ds = jt.simulate(game, jt.ModelFree(jt.TeamFP(tau=0.2)), steps=100_000, trials=2)
    assert ds["tng"].notnull().all()
    np.testing.assert_allclose(ds["strategy"].sel(state=1), 0.25)
    assert jt.diagnose(ds)["distance"].max() < 0.1
