"""Gaps and values are those of the same game as a table over counts."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests.support import site_games


@pytest.mark.parametrize(("sizes", "sites"), [((3, 2), 3), ((4,), 4), ((2, 3, 1), 2), ((2, 2), 1)])
def test_gaps_and_values(sizes, sites):
    game = site_games.random_game(sizes, sites, zero_sum=False)
    table = site_games.as_crowd_table(game)
    random = np.random.default_rng(0)
    joint = [random.dirichlet(np.ones(size)) for size in table.joint_sizes]
    for measure in (jt.team_nash_gap, jt.team_values):
        expected = measure(table, joint)
        found = measure(game, site_games.by_site(game, joint))
        np.testing.assert_allclose(found, expected, atol=1e-12)
        np.testing.assert_allclose(measure(game, joint), expected, atol=1e-12)
    for teams, potential in game.to_team_game().potentials.items():
        np.testing.assert_allclose(potential, table.potentials[teams], atol=1e-12)


def test_the_gaps_derivative_in_the_tables():
    game = site_games.random_game()
    joint = [np.full(size, 1 / size) for size in game.joint_sizes]

    def gap(game):
        return jt.team_nash_gap(game, site_games.by_site(game, joint)).sum()

    def gap_of_the_table(game):
        return jt.team_nash_gap(site_games.as_crowd_table(game), joint).sum()

    found = jax.jit(jax.grad(gap))(game)
    expected = jax.jit(jax.grad(gap_of_the_table))(game)
    site_games.assert_same_strategies(jax.tree.leaves(found), jax.tree.leaves(expected), 1e-5)


def test_a_game_too_large_to_list_says_so():
    with pytest.raises(ValueError, match="to_team_game needs every allocation .* use fewer"):
        jt.catalog.patrol().to_team_game()
