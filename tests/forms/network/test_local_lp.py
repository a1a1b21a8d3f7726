"""`solve` on networks, against answers that are found without it."""

import dataclasses
import functools
import itertools

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.network import local_lp
from jteamfp.forms.network.game import network_of
from tests import examples, paper
from tests.support.forbidding import forbidding
from tests.support.matrix_games import maximin

SMALL_NETWORKS = {
    "ring": functools.partial(jt.catalog.ring, teams=2, agents=5),
    "grid": functools.partial(jt.catalog.grid, rows=3, columns=3, actions=3),
    "sparse": functools.partial(jt.catalog.sparse_network, teams=2, agents=6, degree=1.5),
}


@pytest.mark.parametrize("name", SMALL_NETWORKS)
def test_local_beliefs_have_the_dense_games_value(name):
    plain = SMALL_NETWORKS[name]()
    value = maximin(np.asarray(plain.to_team_game().potentials[0, 1], float))
    for game in (plain, forbidding(plain, 0).game):
        beliefs = local_lp.equilibrium(network_of(game))
        assert jt.team_values(game, beliefs)[0] == pytest.approx(value, abs=1e-6)
        assert jt.team_nash_gap(game, beliefs).sum() < 1e-6


def on_each_pair(agents, table):
    pairs = itertools.combinations(range(agents), 2)
    return [jt.Factor(winner=0, loser=1, agents=pair, table=table) for pair in pairs]


def test_local_beliefs_come_from_a_joint_strategy():
    """Three agents can't all differ with two actions, though each pair of them can."""
    game = jt.NetworkGame.from_factors([[2] * 40, [2]], on_each_pair(3, 1 - np.eye(2)))
    assert jt.solve(game).values[0] == pytest.approx(2)


def test_a_small_network_keeps_its_joint_strategies():
    game = examples.ring()
    strategies = jt.solve(game).strategies
    assert tuple(map(len, strategies)) == game.joint_sizes
    assert paper.gaps(paper.whole_potentials(game), strategies).sum() < 1e-8


def test_a_ring_of_a_hundred_a_team():
    solution = jt.solve(jt.catalog.ring(agents=100))
    assert solution.tng < 1e-7
    assert [len(beliefs) for beliefs in solution.strategies] == [600] * 3


def test_networks_out_of_reach_are_refused(monkeypatch):
    clique = jt.NetworkGame.from_factors([[2] * 24, [2]], on_each_pair(24, np.eye(2)))
    with pytest.raises(ValueError, match=r"team 0 is too wide.*team_nash_gap_bounds"):
        jt.solve(clique)
    with pytest.raises(ValueError, match=r"local beliefs.*the limit is.*simulate"):
        jt.solve(jt.catalog.ring(agents=2000))
    monkeypatch.setattr(local_lp, "MAX_SECONDS", 0)
    with pytest.raises(ValueError, match=r"gap down to only.*simulate"):
        jt.solve(jt.catalog.ring(agents=20))


def test_a_large_offset_costs_a_network_no_digits():
    plain = jt.catalog.ring(agents=20)
    factors = []
    for factor in plain.factors:
        raised = np.asarray(factor.table, float) + 1e6
        factors.append(dataclasses.replace(factor, table=raised))
    strategies = jt.solve(jt.NetworkGame.from_factors(plain.actions, factors)).strategies
    assert jt.team_nash_gap(plain, strategies).sum() < 1e-5
