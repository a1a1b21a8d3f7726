"""`solve` gives an equilibrium of the same game as a table over counts."""

import numpy as np
import pytest

import jteamfp as jt
from tests.support import site_games


@pytest.mark.parametrize(("sizes", "sites"), [((3, 2), 3), ((6, 5), 4), ((4, 1), 2), ((2, 2), 1)])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_value_is_the_linear_programs(sizes, sites, scale):
    tables = site_games.random_tables(sizes, sites, seed=sum(sizes))
    scaled = {teams: scale * tables[teams] for teams in [(0, 1), (1, 0)]}
    game = jt.SiteGame.from_potentials(site_games.crowds(sizes, sites), scaled)
    solution = jt.solve(game)
    expected = jt.solve(site_games.as_crowd_table(game)).values
    np.testing.assert_allclose(solution.values, expected, atol=1e-7 * scale)
    assert solution.tng < 1e-7 * scale
    assert [own.shape for own in solution.strategies] == [(sites, size + 1) for size in sizes]


@pytest.mark.parametrize("sizes", [(5,), (3, 2, 4)])
def test_one_team_or_three_have_no_gap(sizes):
    game = site_games.random_game(sizes)
    assert jt.solve(game).tng < 1e-7


def test_a_huge_penalty_caps_a_sites_load():
    game = site_games.duel()
    capacity = np.where(np.arange(4) > 1, -1e9, 0) * np.array([1, 0, 0])[:, None]
    capped = jt.SiteGame.from_potentials(game.actions, {**game.potentials, (0,): capacity})
    solution = jt.solve(capped)
    assert not solution.strategies[0][0, 2:].any()
    expected = jt.solve(site_games.as_crowd_table(capped)).values
    np.testing.assert_allclose(solution.values, expected, atol=1e-6)


def test_blotto_with_unequal_fields_is_fair():
    solution = jt.solve(jt.catalog.blotto(agents=30, fields=6, values=np.arange(1, 7)))
    np.testing.assert_allclose(solution.values, 0, atol=1e-6)
    assert solution.tng < 1e-6
