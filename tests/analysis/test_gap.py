"""The Team-Nash gap, against known answers and against a peer."""

import numpy as np
import pyspiel
import pytest

import jteamfp as jt
from tests import examples


def test_all_ones_is_the_agents_nash_equilibrium_with_gap_3():
    trap = jt.catalog.coordination_trap()
    all_ones = 7
    one_switch_away = [3, 5, 6]
    against_ones = trap.potentials[0, 1][:, all_ones]
    assert against_ones[one_switch_away].max() < against_ones[all_ones]
    assert jt.team_nash_gap(trap, [np.eye(8)[all_ones]] * 2).sum() == 3


def test_open_spiel_agrees():
    game = jt.catalog.random_zero_sum(seed=3)
    table = np.array(game.potentials[0, 1])
    strategies = examples.random_strategies(game)

    matrix_game = pyspiel.create_matrix_game(table.tolist(), (-table).tolist())
    in_turns = pyspiel.convert_to_turn_based(matrix_game)
    first_turn = in_turns.new_initial_state()
    policy = {}
    for state, strategy in zip([first_turn, first_turn.child(0)], strategies):
        policy[state.information_state_string()] = list(enumerate(strategy))

    # OpenSpiel divides the summed gap by the number of players.
    exploitability = pyspiel.exploitability(in_turns, policy)
    assert jt.team_nash_gap(game, strategies).sum() / 2 == pytest.approx(exploitability)


def test_per_agent_baselines_fail_at_team_rock_paper_scissors():
    def final_gaps(learner):
        ds = jt.simulate(jt.catalog.team_rps(), learner, steps=100_000, trials=8)
        return ds["tng"].values[:, -1]

    assert final_gaps(jt.TeamFP()).mean() < 0.45
    for baseline in (jt.SmoothFP(), jt.MultiplicativeWeights()):
        # Most trials lock into a gap of 2. In a few each agent tosses a coin, with a gap of 1/2.
        gaps = final_gaps(baseline)
        assert np.median(gaps) == pytest.approx(2, abs=0.01)
        assert gaps.min() > 0.45


TABLE = np.array([[3.0, -1], [-2, 1], [9, 9]])
HALVES = [0.5, 0.5]


def test_a_forbidden_action_is_no_best_response_and_is_refused_in_a_strategy():
    potentials = {(0, 1): TABLE, (1, 0): -TABLE.T}
    game = jt.TeamGame.from_potentials([[3], [2]], potentials, allowed=[[True, True, False], None])
    # The rows earn 1 and -0.5, and the columns -0.5 and 0.
    np.testing.assert_allclose(jt.team_nash_gap(game, [[0.5, 0.5, 0], HALVES]), [0.75, 0.25])
    with pytest.raises(ValueError, match=r"strategies\[0\] plays a forbidden action"):
        jt.team_nash_gap(game, [[0.5, 0, 0.5], HALVES])


def test_a_strategy_that_plays_a_penalised_action_pays_the_penalty():
    game = examples.duel(np.array([[3.0, -1], [-2, 1], [-1e9, -1e9]]))
    strategies = [[0.5, 0, 0.5], HALVES]
    assert jt.team_nash_gap(game, strategies)[0] == pytest.approx(0.5e9 + 0.5, rel=1e-12)
    assert jt.team_values(game, strategies)[0] == pytest.approx(-0.5e9 + 0.5, rel=1e-12)
