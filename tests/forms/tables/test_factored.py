"""A `LowRank` table: its checks and limits, and that it plays as the dense table does."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples
from tests.catalog.peaks import peak_bytes
from tests.support.mixed import mixed, written_out


def test_it_gives_the_dense_tables_own_play():
    game = mixed(teams=[[2, 3], [9], [3]])
    learners = [jt.TeamFP(), jt.QLearning(), jt.SmoothFP()]
    options = {"steps": 400, "trials": 2, "record": jt.Record(payoffs=True)}
    factored = jt.simulate(game, learners, **options)
    dense = jt.simulate(written_out(game), learners, **options)
    for name in ("strategy", "tng", "payoff"):
        np.testing.assert_allclose(factored[name], dense[name], atol=1e-5)


def test_one_factor_may_be_traced():
    left, right = np.random.default_rng(0).uniform(-1, 1, (2, 3, 2))
    rule = jt.TeamFP(tau=0.3)

    def gap(scale):
        table = jt.LowRank(scale * left, right)
        game = jt.TeamGame.from_potentials([[3], [3]], {(0, 1): table, (1, 0): -table.T})
        return jt.predicted_limit(game, rule).tng

    dense = jt.predicted_limit(examples.duel(left @ right.T), rule)
    assert float(jax.jit(gap)(1.0)) == pytest.approx(dense.tng, abs=1e-5)


def test_zero_sum_finds_one_leaking_entry_without_the_product():
    game = jt.catalog.seek_attack_defend()
    table = game.potentials[0, 1]
    size = game.joint_sizes[0]
    spike = np.arange(size) == 777
    fined = jt.LowRank(np.c_[table.left, -1e12 * spike], np.c_[table.right, np.ones(size)])

    def with_a_leak_in(row):
        leak = 0.01 * (np.arange(size) == row)
        return jt.LowRank(np.c_[fined.left, leak], np.c_[fined.right, spike])

    def is_zero_sum(first):
        return jt.TeamGame.from_potentials(game.actions, {(0, 1): first, (1, 0): -table.T}).zero_sum

    answers, peak = peak_bytes(lambda: [is_zero_sum(fined), is_zero_sum(with_a_leak_in(778))])
    assert answers == [True, False]
    assert peak < 10**8
    # The fined row is forbidden, and so no part of the game.
    assert is_zero_sum(with_a_leak_in(777))


def test_factors_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match="unequal ranks"):
        jt.LowRank(np.ones((9, 2)), np.ones((2, 9)))
    table = jt.LowRank(np.ones((9, 1)), np.ones((2, 1)))
    with pytest.raises(ValueError, match="9 and 2 rows"):
        jt.TeamGame.from_potentials([[jt.Crowd(agents=20, actions=3)], [2]], {(0, 1): table})


def test_the_limit_on_payoffs_holds_for_the_product():
    table = jt.LowRank(np.full((2, 1), 1e15), np.full((2, 1), 1e15))
    with pytest.raises(ValueError, match=r"1e\+30; every payoff must be finite and at most 1e\+20"):
        jt.TeamGame.from_potentials([[2], [2]], {(0, 1): table})


@pytest.mark.parametrize("shape", [(2**20, 100), (2**23, 1)])
def test_oversized_factors_are_refused_before_they_are_copied(shape):
    factor = np.broadcast_to(1.0, shape)

    def refuse():
        with pytest.raises(ValueError, match="limit is"):
            jt.LowRank(factor, factor)

    _, peak = peak_bytes(refuse)
    assert peak < 10**6
