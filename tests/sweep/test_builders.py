"""Grids over the parameters of a game's builder."""

import functools

import numpy as np
import pytest

import jteamfp as jt
from tests import examples

RULE = jt.TeamFP(tau=0.2)


def test_a_grid_over_the_game_is_run_judged_stored_and_drawn(tmp_path):
    build = functools.partial(jt.catalog.random_zero_sum, agents=2)
    grid = {"game.seed": np.arange(2), "tau": [0.2, 0.4], "game.scale": [0.5, 1, 2]}
    ds = jt.simulate(build, RULE, steps=1000, trials=2, grid=grid)
    assert ds["strategy"].dims == ("game.seed", "tau", "game.scale", "trial", "team", "action")

    point = {"game.seed": 1, "tau": 0.2, "game.scale": 2}
    game_there = build(seed=1, scale=2)
    alone = jt.simulate(game_there, RULE, steps=1000, trials=2)
    np.testing.assert_array_equal(ds["tng"].sel(point), alone["tng"])
    for report in (jt.diagnose(ds).sel(point), jt.diagnose(ds.sel(point))):
        np.testing.assert_array_equal(report["distance"], jt.diagnose(alone)["distance"])

    ds.to_netcdf(tmp_path / "run.nc")
    assert jt.simulate(**jt.recipe(tmp_path / "run.nc")).equals(ds)

    limits = jt.plot.heatmap(ds.sel(tau=0.2), limit=True).images[0].get_array()
    assert limits[2, 1] == pytest.approx(jt.predicted_limit(game_there, RULE).tng)
    assert len(jt.plot.strategies(ds.sel(point)).patches) == 8


@pytest.mark.parametrize(
    ("game", "grid", "message"),
    [
        (
            jt.catalog.airport,
            {"game.cost": [0.1, 0.2], "game.gates": [2, 3]},
            "^game.gates=3 changes the game's shape",
        ),
        (jt.catalog.airport, {"game.doors": [1]}, "doors.*game.gates"),
        (examples.small(), {"game.seed": [1]}, "needs a builder"),
        (lambda seed: "airport", {"game.seed": [1]}, "expected a TeamGame"),
    ],
)
def test_bad_grids_over_the_game_are_refused(game, grid, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(game, RULE, steps=10, grid=grid)


def needs_bonus(bonus):
    return examples.shifted(examples.small(), bonus)


def may_take_bonus(seed=0, *, bonus=0.0):
    return examples.shifted(examples.small(seed), bonus)


@pytest.mark.parametrize(
    ("builder", "other_keys"),
    [
        (needs_bonus, {}),
        (may_take_bonus, {}),
        (may_take_bonus, {"game.seed": [0, 1], "tau": [0.2]}),
        (functools.partial(needs_bonus, bonus=1.0), {}),
    ],
)
def test_a_builders_parameter_without_its_prefix_gets_the_mend(builder, other_keys):
    mend = "bonus is a parameter of the game's builder; write 'game.bonus'"
    with pytest.raises(ValueError, match=mend):
        jt.simulate(builder, RULE, steps=10, grid={**other_keys, "bonus": [1.0, 2.0]})


def test_a_key_that_the_builder_lacks_too_is_called_unknown():
    with pytest.raises(ValueError, match="unknown grid key 'malus'"):
        jt.simulate(may_take_bonus, RULE, steps=10, grid={"malus": [1.0]})


def test_a_learners_field_keeps_its_key_though_the_builder_has_that_parameter():
    def build(tau=0):
        return examples.small(seed=tau)

    options = {"steps": 1000, "trials": 2, "grid": {"tau": [0.2, 0.4]}}
    built = jt.simulate(build, RULE, **options)
    assert built.identical(jt.simulate(examples.small(), RULE, **options))
