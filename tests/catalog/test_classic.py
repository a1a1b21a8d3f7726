"""The textbook general-sum games, against their definitions and known equilibria."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import paper


def pure_equilibria(game):
    phi = paper.whole_potentials(game)
    is_best = [table == table.max(team, keepdims=True) for team, table in enumerate(phi)]
    return np.argwhere(np.all(is_best, axis=0)).tolist()


@pytest.mark.parametrize("players", [2, 3, 5])
def test_the_volunteers_dilemma_has_its_known_equilibria(players):
    game = jt.catalog.volunteers_dilemma(players, cost=0.3)
    assert pure_equilibria(game) == np.eye(players)[::-1].tolist()
    stays_out = 0.3 ** (1 / (players - 1))
    symmetric = [[stays_out, 1 - stays_out]] * players
    np.testing.assert_allclose(jt.team_nash_gap(game, symmetric), 0, atol=1e-6)
    np.testing.assert_allclose(jt.team_values(game, symmetric), 0.7, atol=1e-6)


@pytest.mark.parametrize("players", [2, 4])
def test_all_hunt_the_same_animal(players):
    game = jt.catalog.stag_hunt(players, stag=4, hare=3)
    assert pure_equilibria(game) == [[0] * players, [1] * players]
    one_leaves = paper.whole_potentials(game)[:, 1, *[0] * (players - 1)]
    assert one_leaves.tolist() == [3] + [0] * (players - 1)


@pytest.mark.parametrize("name", ["shapley", "jordan"])
def test_a_cycling_game_has_only_a_mixed_equilibrium(name):
    game = getattr(jt.catalog, name)()
    assert pure_equilibria(game) == []
    uniform = [np.full(size, 1 / size) for size in game.joint_sizes]
    np.testing.assert_allclose(jt.team_nash_gap(game, uniform), 0, atol=1e-6)


def test_the_cost_may_be_traced():
    def value(cost):
        return jt.team_values(jt.catalog.volunteers_dilemma(cost=cost), [[0.25, 0.75]] * 3)[0]

    assert jax.grad(value)(0.3) == pytest.approx(-0.75)


@pytest.mark.parametrize("name", ["volunteers_dilemma", "stag_hunt"])
def test_too_many_players_are_refused(name):
    with pytest.raises(ValueError, match="players must be from 2 to 22"):
        getattr(jt.catalog, name)(players=50)
