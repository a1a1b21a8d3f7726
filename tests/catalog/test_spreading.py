"""Blotto over many fields, and the patrol game."""

import jax
import numpy as np
import pandas as pd
import pytest

import jteamfp as jt
from jteamfp.cli import main
from tests.support import site_games


def test_blotto_is_a_table_for_as_long_as_one_fits():
    assert isinstance(jt.catalog.blotto(agents=100), jt.TeamGame)
    assert isinstance(jt.catalog.blotto(agents=50, fields=8), jt.SiteGame)


def test_blotto_by_site_is_the_same_game():
    by_site = site_games.as_crowd_table(jt.catalog.blotto(agents=5, values=1))
    np.testing.assert_array_equal(
        by_site.potentials[0, 1], jt.catalog.blotto(agents=5).potentials[0, 1]
    )


def test_a_field_pays_its_own_value():
    values = pd.Series({"field 3": 100, "field 1": 1, "field 2": 10})
    game = jt.catalog.blotto(agents=3, values=values)
    strategies = [np.eye(4)[[1, 0, 2]], np.eye(4)[[1, 1, 1]]]
    assert jt.team_values(game, strategies).tolist() == [90, -90]


def test_the_guards_lose_a_site_if_any_intruder_gets_past_them_all():
    game = jt.catalog.patrol(guards=2, intruders=3, sites=3, catch=0.5, values=[8, 1, 5])
    strategies = [np.eye(3)[[2, 0, 0]], np.eye(4)[[2, 1, 0]]]
    assert jt.team_values(game, strategies)[0] == pytest.approx(-8 * (1 - 0.75**2) - 1)


def test_the_chance_to_catch_has_a_derivative_at_1():
    def at_stake(catch):
        return jt.catalog.patrol(guards=1, intruders=1, sites=1, catch=catch).potentials[0, 1].sum()

    assert jax.jit(jax.grad(at_stake))(1.0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (jt.catalog.blotto, {"values": [1, 2]}, "one for each of the 3 fields; set fields="),
        (jt.catalog.blotto, {"agents": 4000, "fields": 60}, "tables would hold"),
        (jt.catalog.patrol, {"catch": 2}, "catch must be"),
        (jt.catalog.patrol, {"guards": 0}, "guards must be"),
    ],
)
def test_bad_parameters_are_refused(build, options, message):
    with pytest.raises(ValueError, match=message):
        build(**options)


def test_the_commands_describe_a_site_game(capsys):
    assert main(["check", "patrol"]) == 0
    assert "sites: 12" in capsys.readouterr().out
    options = ["guards=1", "intruders=1", "sites=2", "catch=1"]
    assert main(["solve", "patrol", "--param", *options]) == 0
    assert "site 2: mean load 0.6667; 0.3333 with 0, 0.6667 with 1" in capsys.readouterr().out
