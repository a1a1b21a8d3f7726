"""Sensor coverage and hide-and-seek are the games that their docstrings describe."""

import itertools
import math

import numpy as np
import pytest

import jteamfp as jt


def sees(place, cell, side, radius):
    return math.dist(divmod(place, side), divmod(cell, side)) <= radius


def test_hide_and_seek_has_the_value_and_the_limit_of_its_rules_written_out():
    def caught(seekers, hiders):
        return sum(any(sees(int(s), int(h), 3, 1) for s in seekers) for h in hiders)

    tables = jt.make_game([[9, 9], [9, 9]], caught)
    game = jt.catalog.hide_and_seek(seekers=2, hiders=2, side=3, radius=1)
    np.testing.assert_allclose(jt.solve(game).values, jt.solve(tables).values, atol=1e-6)
    ours, theirs = (jt.predicted_limit(one, jt.TeamFP()) for one in (game, tables))
    np.testing.assert_allclose(ours.team_tng, theirs.team_tng, atol=1e-6)


def test_many_hiders_do_best_in_the_cell_that_is_seen_least():
    game = jt.catalog.hide_and_seek(seekers=1, hiders=10, side=3)
    seen = np.linspace(0.9, 0.1, 9)
    gaps = jt.team_nash_gap(game, [seen, np.full(9, 10 / 9)])
    assert gaps[1] == pytest.approx(10 * (0.5 - 0.1))


def test_the_best_coverage_is_that_of_the_best_places():
    game = jt.catalog.sensor_coverage(agents=2, side=4, radius=1, seed=3)
    worths = game.potentials[0,]
    earned = []
    for places in itertools.product(range(16), repeat=2):
        seen = [any(sees(place, cell, 4, 1) for place in places) for cell in range(16)]
        earned.append(worths[seen].sum())
    assert jt.solve(game).values[0] == pytest.approx(max(earned))


@pytest.mark.parametrize("options", [{"side": 33}, {"radius": -1}, {"agents": 0}])
def test_bad_parameters_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        jt.catalog.sensor_coverage(**options)
