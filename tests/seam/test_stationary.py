"""A stationary strategy is lined up with its game by label, and kept off forbidden actions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.learning.grid import as_grid
from jteamfp.seam.learners import as_learners, fit_to_games
from tests import examples
from tests.support import forms
from tests.support.forbidding import forbidding

AGENTS = ["pilot", "gunner", "foe"]
NAMES = [["climb", "dive"], ["hold", "fire", "reload"], ["left", "right"]]
PILOT = pd.Series({"dive": 0.75, "climb": 0.25})
GUNNER = pd.Series({"reload": 0.5, "hold": 0.2, "fire": 0.3})
ROWS = [[0.25, 0.75, 0], [0.2, 0.3, 0.5]]


def named_game():
    table = np.random.default_rng(0).uniform(size=(6, 2))
    potentials = {(0, 1): table, (1, 0): -table.T}
    names = {"agent_names": AGENTS, "action_names": NAMES}
    return jt.TeamGame.from_potentials([[2, 3], [2]], potentials, **names)


def fitted(game, strategy, team=0):
    """Return the strategy that a stationary team plays in a game."""
    learners = forms.learners_for(game, "TeamFP")
    learners[team] = jt.Stationary(strategy)
    return as_learners(game, learners)[team].strategy


def test_a_series_is_lined_up():
    strategy = pd.Series({"right": 0.9, "left": 0.1})
    np.testing.assert_allclose(fitted(named_game(), strategy, team=1), [0.1, 0.9])


def test_a_default_index_goes_by_position():
    np.testing.assert_allclose(fitted(named_game(), pd.Series([0.9, 0.1]), team=1), [0.9, 0.1])


@pytest.mark.parametrize(
    "strategy",
    [
        [PILOT, GUNNER],
        pd.DataFrame({"gunner": GUNNER, "pilot": PILOT}).T,
        pd.DataFrame({"gunner": GUNNER, "pilot": PILOT}).T.fillna(0),
    ],
    ids=["a list", "a table with NaN", "a table with 0"],
)
def test_each_agents_row_is_lined_up(strategy):
    np.testing.assert_allclose(fitted(named_game(), strategy), ROWS)


def test_a_joint_strategy_is_lined_up_by_its_agents_names():
    by_agent = xr.DataArray(GUNNER.rename_axis("gunner")) * xr.DataArray(PILOT.rename_axis("pilot"))
    joint = np.outer(ROWS[0][:2], ROWS[1]).ravel()
    np.testing.assert_allclose(fitted(named_game(), by_agent), joint)
    np.testing.assert_allclose(fitted(named_game(), by_agent.to_series()), joint)


def test_a_markov_strategy_is_lined_up_on_every_axis():
    game = examples.markov()
    strategy = examples.random_strategies(game)[0]
    coordinates = [np.arange(size) for size in strategy.shape]
    labelled = xr.DataArray(strategy, coordinates, ["stage", "state", "action"])
    np.testing.assert_allclose(fitted(game, labelled[::-1, ::-1, ::-1]), strategy)


def test_a_strategy_in_a_grid_keeps_the_titles_of_its_axes():
    joint = np.outer(ROWS[0][:2], ROWS[1])
    strategy = xr.DataArray(joint.T, dims=["gunner", "pilot"])
    (in_the_grid,) = as_grid({"strategy": [strategy]})["strategy"]
    np.testing.assert_allclose(fitted(named_game(), in_the_grid), joint.ravel())


def test_runs_limits_and_likelihoods_all_honour_the_labels():
    game = named_game()
    learners = [jt.TeamFP(), jt.Stationary(pd.Series({"right": 1.0, "left": 0.0}))]
    ds = jt.simulate(game, learners, steps=20, trials=1, record=jt.Record(actions=True))
    played = ds["played"].values[0]
    assert (played[:, 1] == 1).all()
    assert np.isfinite(jt.log_likelihood(game, learners, played))
    np.testing.assert_allclose(jt.predicted_limit(game, learners).strategies[1], [0, 1])
    np.testing.assert_allclose(jt.recipe(ds)["learner"][1].strategy, [0, 1])


@pytest.mark.parametrize(
    ("strategy", "team", "message"),
    [
        (pd.Series({"left": 0.5, "up": 0.5}), 1, "up"),
        (pd.Series({"left": 0.5, "right": 0.6}), 1, "sum"),
        ([PILOT], 0, "has 1 rows, but its team has 2 agents"),
        ([GUNNER, PILOT], 0, "pilot"),
    ],
)
def test_labels_that_do_not_fit_are_refused(strategy, team, message):
    with pytest.raises(ValueError, match=message):
        fitted(named_game(), strategy, team)


def test_games_that_order_their_labels_differently_are_refused():
    game = named_game()
    swapped = [*NAMES[:2], ["right", "left"]]
    other = jt.TeamGame.from_potentials(game.actions, game.potentials, action_names=swapped)
    learners = [jt.TeamFP(), jt.Stationary(pd.Series({"right": 0.9, "left": 0.1}))]
    with pytest.raises(ValueError, match="can't be the same in all the games"):
        fit_to_games([game, other], learners)


@pytest.mark.parametrize("strategy", [np.full(6, 1 / 6), ROWS], ids=["joint", "by agent"])
def test_weight_on_a_masked_action_is_refused(strategy):
    with pytest.raises(ValueError, match="plays a forbidden action"):
        fitted(forms.masked(), strategy)


def test_weight_on_a_penalised_action_is_left_out_with_a_warning():
    game = examples.duel(np.array([[0.4, -0.3], [-0.2, 0.1], [-1e9, -2e9]]))
    with pytest.warns(UserWarning, match="penalised action"):
        strategy = fitted(game, [0.2, 0.6, 0.2])
    np.testing.assert_allclose(strategy, [0.25, 0.75, 0])


def test_a_networks_penalised_action_is_left_out_too():
    wider = forbidding(forms.network(), seed=0)
    with pytest.warns(UserWarning, match="penalised action"):
        strategy = fitted(wider.game, [[1 / 3] * 3, [0.5, 0.5]])
    assert strategy[0, wider.places[0]] == 0
    np.testing.assert_allclose(strategy.sum(axis=1), 1)
