"""Independent Q-learning ends where theory says."""

import functools

import numpy as np

import jteamfp as jt
from tests import examples, paper


def test_two_lone_agents_end_at_the_logit_equilibrium():
    game = examples.duel(np.array([[3.0, -1], [-2, 1]]))
    ds = jt.simulate(game, jt.QLearning(tau=1, rate=0.001), steps=400_000, trials=4)
    limit = paper.limit(game, [functools.partial(paper.br, tau=1)] * 2)
    distances = np.abs(ds["strategy"].mean("trial").values - limit).sum(axis=1)
    assert distances.max() < 0.02


def test_it_sees_its_own_game_in_a_list():
    games = [examples.small(seed) for seed in range(2)]
    together = jt.simulate(games, jt.QLearning(), steps=2000, trials=2)
    alone = jt.simulate(games[1], jt.QLearning(), steps=2000, trials=2)
    np.testing.assert_array_equal(together["strategy"][1], alone["strategy"])
