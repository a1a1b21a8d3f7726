"""A game of features plays as its table does, and a large one ends where it should."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

import jteamfp as jt
from tests.support import feature_games as games

RECORDED = {"steps": 1200, "trials": 2, "record": jt.Record(actions=True, payoffs=True)}
THREE_TEAMS = [[2, 3], [2, 2], [3]]


def assert_same_play(game, tables, learner, rows):
    ours = jt.simulate(game, learner, **RECORDED)
    theirs = jt.simulate(tables, learner, **RECORDED)
    choices = []
    for team, actions in enumerate(game.actions):
        choices.append(jt.joint_actions(actions)[theirs["played"].sel(team=team)])
        strategy = theirs["strategy"].sel(team=team).values[:, : len(rows[team])]
        means = ours["mean_features"].sel(team=team)
        np.testing.assert_allclose(means, strategy @ rows[team], atol=1e-5)
    np.testing.assert_array_equal(ours["played"], np.concatenate(choices, axis=-1))
    for name in ("team_tng", "payoff", "marginal"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=2e-5)


@pytest.mark.parametrize(
    "learner",
    [
        jt.TeamFP(tau=0.2),
        pytest.param(jt.TeamFP(tau=0.2, step_size=jt.Decay(power=0.3)), marks=pytest.mark.slow),
        pytest.param(jt.IndependentTeamFP(tau=0.2, delta=0.5), marks=pytest.mark.slow),
        pytest.param(jt.BinaryTeamFP(tau=0.2), marks=pytest.mark.slow),
        pytest.param(jt.MultiplicativeWeights(), marks=pytest.mark.slow),
        pytest.param(
            [jt.TeamFP(groups=2), jt.TeamFP(groups=[[2, 0], [1]])], marks=pytest.mark.slow
        ),
    ],
    ids=["team-fp", "long steps", "independent", "binary", "weights", "groups"],
)
def test_it_plays_as_its_table_does(learner):
    assert_same_play(games.small(), games.written_out(games.prices()), learner, games.bases())


@pytest.mark.slow
def test_so_do_three_teams_with_a_diagonal_table_and_an_own_term():
    potentials = {
        **games.prices(),
        (2, 0): np.diag([1.0, -0.5, 0.3]),
        (1,): np.array([0, 0.2, 0.4]),
    }
    game = games.of_waves(potentials, actions=THREE_TEAMS)
    tables = games.written_out(potentials, actions=THREE_TEAMS)
    assert_same_play(game, tables, jt.TeamFP(tau=0.2), games.bases(actions=THREE_TEAMS))


def test_large_teams_reach_the_logit_equilibrium_of_each_pair():
    def unrest(p, stake):
        q = expit(stake * (1 - 4 * p))
        return expit(stake * (4 * q - 2)) - p

    exact = [brentq(unrest, 0, 1, args=(stake,)) for stake in np.linspace(1, 2, 30)]
    ds = jt.simulate(games.switches(), jt.TeamFP(tau=1), steps=600_000, trials=2)
    np.testing.assert_allclose(ds["mean_features"].sel(team=0).mean("trial"), exact, atol=0.015)
    switched_on = ds["marginal"].sel(choice=1).values.reshape(2, 2, 30)
    np.testing.assert_allclose(switched_on, ds["mean_features"], atol=1e-5)

    # The gap of the team with no best response is only searched for, though here that finds it.
    last = ds.isel(trial=0, step=-1)
    assert np.isnan(last["tng"]) and np.isinf(last["tng_upper"])
    assert np.isnan(last["team_tng"]).values.tolist() == [True, False]
    gaps = jt.team_nash_gap(games.switches(exact=True), last["mean_features"])
    np.testing.assert_allclose(last["team_tng_lower"], gaps, rtol=1e-4)

    report = jt.diagnose(ds)
    assert (report["verdict"] == "unknown").all()
    assert "too many to list" in report["advice"].values[0]


@pytest.mark.slow
def test_a_grid_runs_over_a_function_and_over_tables_of_which_one_is_diagonal():
    def build(frequency, leak):
        table = np.eye(3) + leak
        return games.of_waves({(0, 1): table, (1, 0): -table.T}, frequency)

    options = {"steps": 300, "trials": 2, "record": [0, 300]}
    grid = {"game.frequency": [0.7, 1.0], "game.leak": [0.0, 0.5]}
    ds = jt.simulate(build, jt.TeamFP(tau=0.2), grid=grid, **options)
    for frequency in grid["game.frequency"]:
        for leak in grid["game.leak"]:
            table = np.eye(3) + leak
            tables = games.written_out({(0, 1): table, (1, 0): -table.T}, frequency)
            alone = jt.simulate(tables, jt.TeamFP(tau=0.2), **options)
            point = ds.sel({"game.frequency": frequency, "game.leak": leak})
            np.testing.assert_allclose(point["tng"], alone["tng"], atol=1e-5)
