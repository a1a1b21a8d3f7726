"""A site game is zero-sum exactly if its table over counts is."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.seam.registry import form_of
from tests.support import site_games


def with_a_term(sites, term):
    tables = site_games.random_tables((3, 2), sites, seed=0)
    tables[0, 1] = tables[0, 1] + term
    return jt.SiteGame.from_potentials(site_games.crowds((3, 2), sites), tables)


def test_terms_of_one_teams_loads_leave_a_game_zero_sum():
    random = np.random.default_rng(1)
    game = with_a_term(3, random.normal(size=(3, 4, 1)) + random.normal(size=(3, 1, 3)))
    assert game.zero_sum
    assert site_games.as_crowd_table(game).zero_sum


@pytest.mark.parametrize(("sites", "zero_sum"), [(1, True), (2, True), (3, False)])
def test_two_sites_may_cancel_each_other(sites, zero_sum):
    leak = np.random.default_rng(1).normal(size=(4, 3))
    game = with_a_term(sites, np.stack([leak, -leak[::-1, ::-1], 0 * leak])[:sites])
    assert game.zero_sum == site_games.as_crowd_table(game).zero_sum == zero_sum


@pytest.mark.parametrize("sites", [2, 3])
def test_the_witness_gives_the_leak(sites):
    term = np.zeros((sites, 4, 3))
    term[0, 2, 1] = 0.25
    game = with_a_term(sites, term)
    assert not game.zero_sum
    witness = form_of(game).zero_sum_witness()
    assert "site '0'" in witness
    assert "from 0 to 2 changes the two teams' summed potential by 0.25 more" in witness
