"""What users give to a game with no last stage, and the shapes that they get back."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.seam.learners import as_learners
from tests.support import forms
from tests.support.endless_games import STATES, random_game, random_strategies

LEARNER = jt.ModelBased(jt.TeamFP(tau=0.5))


@pytest.mark.parametrize(
    ("discount", "mend"), [(1, "give a discount under 1"), (0.99991, "at most 0.9999")]
)
def test_a_discount_too_near_1_is_refused(discount, mend):
    with pytest.raises(ValueError, match=mend):
        random_game(discount)


def test_an_infinite_horizon_is_none():
    assert jt.catalog.airport_alert(horizon=np.inf, discount=0.9).horizon is None


@pytest.mark.parametrize("stages", [1, 3])
def test_a_stage_axis_is_refused(stages):
    game = random_game()
    plain = np.full((stages, STATES, 4), 0.25)
    for strategy in (plain, xr.DataArray(plain, dims=["stage", "state", "action"])):
        with pytest.raises(ValueError, match="has a stage axis"):
            jt.team_nash_gap(game, [strategy, strategy])
        with pytest.raises(ValueError, match="has a stage axis"):
            jt.simulate(game, [LEARNER, jt.Stationary(strategy)], steps=10)
        with pytest.raises(ValueError, match="has a stage axis"):
            jt.simulate(game, LEARNER, steps=10, start=jt.Start(beliefs=[strategy, strategy]))


def test_a_stationary_teams_states_are_lined_up_by_name():
    game = random_game()
    _, strategy = random_strategies(game)
    frame = pd.DataFrame(strategy, index=game.state_names).iloc[::-1]
    _, fitted = as_learners(game, [LEARNER, jt.Stationary(frame)])
    np.testing.assert_allclose(fitted.strategy, strategy)


@pytest.mark.slow
def test_a_result_has_no_stage_axis():
    record = jt.Record(actions=True, beliefs=True)
    ds = jt.simulate(forms.endless(), LEARNER, steps=200, trials=2, record=record)
    assert ds["strategy"].dims == ("trial", "state", "team", "action")
    assert ds["played"].dims == ("trial", "time", "team")
    assert ds["visited"].dims == ("trial", "time")
    assert "stage" not in ds.dims


def test_its_file_is_of_a_version_that_older_readers_refuse(tmp_path):
    jt.save_game(random_game(), tmp_path / "game.json")
    document = json.loads((tmp_path / "game.json").read_text())
    assert (document["kind"], document["version"]) == ("endless", 3)
    assert jt.load_game(tmp_path / "game.json").horizon is None


def test_the_command_line_takes_a_horizon_of_none(capsys):
    assert main(["check", "soccer", "--param", "horizon=None"]) == 0
    assert "761 states, no last stage, discount 0.9" in capsys.readouterr().out
