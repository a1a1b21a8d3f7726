"""`solve` on games too large for one linear program, against answers that are found without it."""

import itertools

import numpy as np
import pytest

import jteamfp as jt
from tests.support.matrix_games import duel, maximin


def guarantees(left, right, solution):
    """Return the least that the rows earn in `left @ right.T`, and the most that columns pay."""
    for strategy in solution.strategies:
        assert strategy.min() >= 0
        assert strategy.sum() == pytest.approx(1)
    rows, columns = solution.strategies
    earned = right @ (rows @ left)
    paid = left @ (columns @ right)
    return earned.min(), paid.max()


@pytest.mark.parametrize("shape", [(200, 220), (30, 3000), (3000, 30)])
@pytest.mark.parametrize("ties", [False, True])
def test_a_dense_game_has_the_textbook_value(shape, ties):
    table = np.random.default_rng(0).uniform(-1, 1, shape)
    if ties:
        table = table.round()
    found = guarantees(table, np.eye(shape[1]), jt.solve(duel(table)))
    assert found == pytest.approx([maximin(table)] * 2, abs=1e-7)


@pytest.mark.parametrize("teams", [3, 4])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_more_teams_close_the_gap_in_any_units(teams, unit):
    game = jt.catalog.random_zero_sum(teams=teams, agents=7, transfers=True, scale=unit)
    strategies = jt.solve(game).strategies
    payoffs = np.zeros((teams, 2**7))
    for (team, other), table in game.potentials.items():
        payoffs[team] += table @ strategies[other]
    for own, strategy in zip(payoffs, strategies):
        assert own.max() - own @ strategy < 1e-8 * unit


@pytest.mark.parametrize("penalty", [1e3, 1e7, 1e12])
def test_penalties_leave_a_large_games_value(penalty):
    table = np.random.default_rng(1).uniform(-1, 1, (260, 260))
    value = maximin(table[60:, 60:])
    table[:60] -= penalty
    table[:, :60] += penalty
    assert jt.solve(duel(table)).values[0] == pytest.approx(value, abs=1e-8)


def test_a_mask_on_the_best_actions_leaves_the_smaller_games_value():
    table = np.random.default_rng(1).uniform(-1, 1, (160, 160))
    table[:20] += 5
    table[:, :20] -= 5
    mask = np.arange(160) >= 20
    solution = jt.solve(duel(table, allowed=[mask, mask]))
    assert solution.values[0] == pytest.approx(maximin(table[20:, 20:]), abs=1e-8)
    assert not np.array(solution.strategies)[:, ~mask].any()


def test_a_dense_game_past_one_programs_size():
    points = np.linspace(0, 1, 3001)  # the rows play both ends, and the columns the middle
    squared_distances = (points[:, None] - points) ** 2
    assert jt.solve(duel(squared_distances)).values[0] == pytest.approx(0.25)


@pytest.mark.parametrize("penalty", [0, 1e12])
def test_factored_tables_beside_dense_ones(penalty):
    random = np.random.default_rng(2)
    left = np.c_[random.normal(size=(60, 3)), -penalty * (np.arange(60) < 9)]
    right = np.c_[random.normal(size=(50, 3)), np.ones(50)]
    dense = random.normal(size=(50, 7))
    own = random.normal(size=7)
    table = jt.LowRank(left, right)
    potentials = {(0, 1): table, (1, 0): -table.T, (1, 2): dense, (2, 1): -dense.T, (2,): own}
    strategies = jt.solve(jt.TeamGame.from_potentials([[60], [50], [7]], potentials)).strategies

    first, second, third = strategies
    payoffs = [
        left @ (second @ right),
        dense @ third - right @ (first @ left),
        own - second @ dense,
    ]
    gaps = [(earned.max() - earned) @ play for earned, play in zip(payoffs, strategies)]
    assert sum(gaps) < 1e-8


def test_a_factored_table_too_large_to_form():
    points = np.linspace(0, 1, 200_001)[:, None]
    left = points ** [2, 1, 0]
    right = points ** [0, 1, 2] * [1, -2, 1]  # so the table holds the squared distance
    solution = jt.solve(duel(jt.LowRank(left, right)))
    assert guarantees(left, right, solution) == pytest.approx([0.25, 0.25])


def test_seek_attack_defend_is_fair():
    top_level = 10
    attack = 11
    defend = 12
    play = np.array(list(itertools.product(range(13), repeat=4)))
    seeks = play <= top_level
    highest = np.where(seeks, play, 0).max(1)
    lowest = np.where(seeks, play, top_level).min(1)
    is_together = highest - lowest <= 1
    earns = seeks & (play > 0) & (is_together[:, None] | (play == 1))
    earned = (earns * (1 + (play / top_level) ** 2)).sum(1)
    exposed = earned * (play != defend).all(1)
    attacks = (play == attack).sum(1) >= 2

    ones = np.ones(len(play))
    left = np.c_[earned, -exposed, -ones, attacks]
    right = np.c_[ones, attacks, earned, exposed]
    solution = jt.solve(duel(jt.LowRank(left, right), [[13] * 4] * 2))
    assert guarantees(left, right, solution) == pytest.approx([0, 0], abs=1e-8)
    all_at_the_top = (play == top_level).all(1)
    np.testing.assert_allclose(np.array(solution.strategies)[:, all_at_the_top], 0.25)


@pytest.mark.parametrize("agents", [20, pytest.param(100, marks=pytest.mark.slow)])
def test_blotto_between_crowds_is_fair(agents):
    team = [jt.Crowd(agents=agents, actions=3)]
    troops = jt.joint_actions(team)[:, :, None]
    levels = np.arange(agents + 1)
    left = (troops == levels).reshape(len(troops), -1).astype(float)
    right = np.sign(levels - troops).reshape(len(troops), -1).astype(float)
    solution = jt.solve(duel(jt.LowRank(left, right), [team, team]))
    assert guarantees(left, right, solution) == pytest.approx([0, 0], abs=1e-8)
