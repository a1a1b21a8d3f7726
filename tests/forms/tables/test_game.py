"""A `TeamGame` as a pytree, whether it is zero-sum, and its gap."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper

TABLE = np.array([[1.0, -2, 0], [0.5, 3, -1]])


def scaled(game, factor):
    return jax.tree.map(lambda table: factor * table, game)


def test_zero_sum_allows_constants_and_transfers():
    game = examples.uneven()
    assert np.abs(game.potentials[0, 1] + game.potentials[1, 0].T).max() > 0.1
    assert game.zero_sum
    assert examples.shifted(game, 300).zero_sum


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_zero_sum_allows_no_leak_in_any_units(scale):
    potentials = {(0, 1): scale * TABLE, (1, 0): -1.01 * scale * TABLE.T}
    assert not jt.TeamGame.from_potentials([[2], [3]], potentials).zero_sum


def test_a_game_is_a_pytree_of_its_tables():
    potentials = {(0, 1): TABLE, (1, 0): -TABLE.T}
    doubled = scaled(jt.TeamGame.from_potentials([[2], [3]], potentials, team_names=["a", "b"]), 2)
    assert doubled.team_names == ("a", "b")
    np.testing.assert_array_equal(doubled.potentials[0, 1], 2 * TABLE)


def test_gaps_match_the_definition_under_jit_vmap_and_grad():
    game = examples.uneven()
    plays = [examples.random_strategies(game, seed) for seed in range(3)]
    expected = [paper.gaps(paper.whole_potentials(game), play) for play in plays]
    stacked = [np.stack(team) for team in zip(*plays)]
    batched = jax.jit(jax.vmap(jt.team_nash_gap, (None, 0)))(game, stacked)
    np.testing.assert_allclose(batched, expected, atol=1e-6)

    # The gap is homogeneous in the payoffs, so its slope in their scale is the gap itself.
    slope = jax.grad(lambda factor: jt.team_nash_gap(scaled(game, factor), plays[0]).sum())(1.0)
    assert slope == pytest.approx(expected[0].sum(), rel=1e-5)
