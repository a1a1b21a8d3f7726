"""A file holds a game's functions as values or as descriptions, and never as code."""

import json

import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.files.result import save_result
from tests.support import feature_games as games

SHORT = {"steps": 200, "trials": 2}
RULE = jt.TeamFP(tau=1)


def switched_off(actions):
    return actions == 0


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_a_large_games_result_opens_and_runs_again_only_with_the_game():
    ds = jt.simulate(games.switches(), RULE, **SHORT)
    save_result(ds, "run.nc")
    opened = jt.load_game("run.nc")
    assert opened.widths == (30, 30) and opened.zero_sum
    assert jt.diagnose("run.nc")["verdict"].values.tolist() == ["unknown"] * 2
    with pytest.raises(ValueError, match="'switched_on' was stored only as a description"):
        jt.simulate(opened, RULE, **SHORT)
    with pytest.raises(ValueError, match="pass the game again, as game="):
        jt.recipe("run.nc")
    with pytest.raises(ValueError, match="isn't the one that made the result"):
        jt.recipe("run.nc", game=games.switches(switched_off))
    assert jt.simulate(**jt.recipe("run.nc", game=games.switches())).equals(ds)

    axes = jt.plot.gap(ds)
    assert axes.get_ylabel() == "Team-Nash gap, lower bound"
    np.testing.assert_allclose(axes.lines[0].get_ydata(), ds["tng_lower"].mean("trial"))


def test_a_checkpoint_goes_on_only_with_the_same_function():
    options = {"steps": 12_000, "trials": 2, "record": [10, 5000]}
    jt.simulate(games.switches(), RULE, **{**options, "steps": 6000}, checkpoint="run.ckpt")
    with pytest.raises(ValueError, match="game"):
        jt.simulate(games.switches(switched_off), RULE, **options, checkpoint="run.ckpt")
    resumed = jt.simulate(games.switches(), RULE, **options, checkpoint="run.ckpt")
    assert resumed.equals(jt.simulate(games.switches(), RULE, **options))


def test_a_game_that_a_file_cant_hold_is_refused():
    with pytest.raises(ValueError, match="can't hold the function 'switched_on'"):
        jt.save_game(games.switches(), "game.json")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"table": [[0.0]]}, "must have shape"),
        ({"table": "print('code')"}, "table of real numbers"),
        ({"width": 10**9}, "the limit is"),
        ({"width": None}, "whole number"),
    ],
)
def test_a_damaged_file_is_refused(damage, message, tmp_path):
    jt.save_game(games.small(), "game.json")
    document = json.loads((tmp_path / "game.json").read_text())
    document["features"][0].update(damage)
    (tmp_path / "game.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=message):
        jt.load_game("game.json")


def test_a_nan_that_only_a_run_meets_is_refused_with_its_actions():
    def fails_when_all_are_on(actions):
        return jnp.log(30.0 - actions.sum())[None]

    game = jt.FeatureGame.from_potentials(
        [[2] * 30], {(0,): [-9]}, features=[fails_when_all_are_on]
    )
    with pytest.raises(ValueError, match=r"infinity at the actions \[(1, ){29}1\]"):
        jt.simulate(game, jt.TeamFP(), steps=1000, trials=1)
