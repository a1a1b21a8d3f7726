"""What holds for every game of the catalogue."""

import jax
import numpy as np
import pytest

import jteamfp as jt

NOT_ZERO_SUM = [
    "two_by_n",
    "identical_potentials",
    "volunteers_dilemma",
    "stag_hunt",
    "shapley",
    "jordan",
]
SEEDED = [
    "random_zero_sum",
    "graph_game",
    "two_by_n",
    "potential_game",
    "random_markov",
    "ring",
    "grid",
]


@pytest.mark.parametrize("name", jt.catalog.__all__)
def test_it_knows_which_games_are_zero_sum(name):
    game = getattr(jt.catalog, name)()
    assert game.zero_sum == (name not in NOT_ZERO_SUM)


@pytest.mark.parametrize("name", SEEDED)
def test_a_seed_fixes_a_game(name):
    def first_table(seed):
        return jax.tree.leaves(getattr(jt.catalog, name)(seed=seed))[0]

    assert np.array_equal(first_table(1), first_table(1))
    assert not np.array_equal(first_table(1), first_table(2))
