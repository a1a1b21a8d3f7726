"""`solve`, against known answers and against peers."""

import jax
import nashpy
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper


@pytest.mark.parametrize(("guards", "value"), [(1, -2.2), (2, -1.4), (6, -0.6)])
def test_the_chiefs_value(guards, value):
    assert jt.solve(jt.catalog.airport(guards=guards)).values[0] == pytest.approx(value)


def test_team_rock_paper_scissors_plays_each_shape_equally():
    solution = jt.solve(jt.catalog.team_rps())
    shape_of_joint_action = [0, 1, 1, 2]
    assert solution.values[0] == pytest.approx(0, abs=1e-9)
    for strategy in solution.strategies:
        np.testing.assert_allclose(np.bincount(shape_of_joint_action, strategy), 1 / 3)


def test_the_coordination_trap_is_solved_at_all_zeros():
    solution = jt.solve(jt.catalog.coordination_trap())
    assert solution.values[0] == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose([strategy[0] for strategy in solution.strategies], 1)


def test_oneills_game_has_its_published_solution():
    solution = jt.solve(jt.catalog.oneill())
    assert solution.values[0] == pytest.approx(-0.2, abs=1e-9)
    np.testing.assert_allclose(solution.strategies, [[0.4, 0.2, 0.2, 0.2]] * 2)


@pytest.mark.parametrize("seed", range(12))
def test_the_linear_program_closes_the_gap_in_any_units(seed):
    random = np.random.default_rng(seed)
    teams = 2 + seed % 3
    actions = [random.integers(1, 4, 2).tolist() for _ in range(teams)]
    game = jt.catalog.random_zero_sum(actions=actions, seed=seed, transfers=teams > 2)
    if teams == 2:
        game = jax.tree.map(np.round, game)  # so that it has ties
    else:
        game = examples.shifted(game, 100)

    unit = 10.0 ** random.integers(-9, 9)
    solution = jt.solve(jax.tree.map(lambda table: unit * table, game))
    assert paper.gaps(paper.whole_potentials(game), solution.strategies).sum() < 1e-6


def test_degenerate_games_are_ordinary():
    all_ties = examples.duel(np.zeros((3, 2)))
    no_choice = examples.duel(np.ones((1, 1)))
    one_team = jt.catalog.potential_game()
    for game in (all_ties, no_choice, one_team):
        assert jt.solve(game).tng < 1e-12


def test_a_general_sum_game_is_sent_to_the_logit_equilibrium():
    with pytest.raises(ValueError, match="isn't zero-sum.*logit_equilibrium"):
        jt.solve(jt.catalog.two_by_n())


def test_nashpy_agrees():
    game = jt.catalog.random_zero_sum(seed=3)
    theirs = nashpy.Game(np.array(game.potentials[0, 1])).linear_program()
    np.testing.assert_allclose(jt.solve(game).strategies, theirs, atol=1e-6)
