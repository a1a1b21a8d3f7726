"""Soccer's rules, on positions whose outcomes follow from them directly."""

from typing import NamedTuple

import numpy as np
import pytest

import jteamfp as jt

MOVES = ["N", "S", "E", "W", "stand"]
GOAL = "goal scored"
STATES = 761


class Position(NamedTuple):
    board: str  # each player's row and column; the one with * has the ball
    moves: str  # A's, then B's
    goal: float  # A's expected reward
    next_boards: dict  # with their probabilities


POSITIONS = {
    "free moves": Position("A* 2,3 B 1,1", "W S", 0, {"A* 2,2 B 2,1": 1}),
    "a block takes the ball": Position("A* 1,2 B 1,1", "W stand", 0, {"A 1,2 B* 1,1": 1}),
    "a charge takes nothing": Position("A* 1,2 B 1,1", "stand E", 0, {"A* 1,2 B 1,1": 1}),
    "no swap: the first to move gets the ball": Position(
        "A* 1,2 B 1,1", "W E", 0, {"A* 1,2 B 1,1": 0.5, "A 1,2 B* 1,1": 0.5}
    ),
    "a race for one square": Position(
        "A* 1,3 B 1,1", "W E", 0, {"A* 1,2 B 1,1": 0.5, "A 1,3 B* 1,2": 0.5}
    ),
    "following needs the second move": Position(
        "A* 1,2 B 1,1", "W N", 0, {"A* 1,1 B 0,1": 0.5, "A 1,2 B* 0,1": 0.5}
    ),
    "A scores": Position("A* 2,0 B 0,3", "W S", 1, {GOAL: 1}),
    "B scores": Position("A 0,0 B* 1,4", "S E", -1, {GOAL: 1}),
    "a goal if B's charge first hands over the ball": Position(
        "A 1,0 B* 1,1", "W W", 0.5, {GOAL: 0.5, "A* 1,0 B 1,1": 0.5}
    ),
    "no goal without the ball": Position("A 1,0 B* 3,3", "W stand", 0, {"A 1,0 B* 3,3": 1}),
    "no own goal": Position("A* 1,4 B 3,3", "E stand", 0, {"A* 1,4 B 3,3": 1}),
    "walls beside the goals": Position("A* 0,0 B 3,4", "W E", 0, {"A* 0,0 B 3,4": 1}),
    "walls at the sides": Position("A 0,2 B* 3,2", "N S", 0, {"A 0,2 B* 3,2": 1}),
    "nothing follows a goal": Position(GOAL, "W E", 0, {GOAL: 1}),
}


@pytest.fixture(scope="module")
def soccer():
    return jt.catalog.soccer(horizon=5)


@pytest.mark.parametrize("case", POSITIONS)
def test_a_position_has_the_outcome_that_the_rules_give(soccer, case):
    position = POSITIONS[case]
    state = soccer.state_names.index(position.board)
    a_move, b_move = map(MOVES.index, position.moves.split())

    row = soccer.transitions.tocsr()[[25 * state + 5 * a_move + b_move]]
    next_boards = [soccer.state_names[next_state] for next_state in row.indices]

    assert dict(zip(next_boards, row.data)) == position.next_boards
    assert soccer.potentials[0, 1][state, a_move, b_move] == position.goal
    assert soccer.potentials[1, 0][state, b_move, a_move] == -position.goal


def opposite(square):
    row, column = map(int, square.split(","))
    return f"{3 - row},{4 - column}"


def turned(board):
    """Return the board after half a turn, with the players' shirts swapped."""
    if board == GOAL:
        return board
    a_player, a_square, b_player, b_square = board.split()
    a_ball = a_player.removeprefix("A")
    b_ball = b_player.removeprefix("B")
    return f"A{b_ball} {opposite(b_square)} B{a_ball} {opposite(a_square)}"


def test_soccer_is_the_same_game_from_the_other_side(soccer):
    states = np.array([soccer.state_names.index(turned(board)) for board in soccer.state_names])
    moves = [MOVES.index(move) for move in ("S", "N", "W", "E", "stand")]

    def mirrored(table):
        return table[np.ix_(states, moves, moves)].swapaxes(1, 2)

    rows = mirrored(np.arange(STATES * 25).reshape(STATES, 5, 5)).ravel()
    transitions = soccer.transitions.tocsr()
    assert (transitions[rows][:, states] != transitions).nnz == 0
    np.testing.assert_array_equal(mirrored(soccer.potentials[0, 1]), -soccer.potentials[0, 1])

    first = {board: chance for board, chance in zip(soccer.state_names, soccer.initial) if chance}
    assert first == {"A* 2,3 B 1,1": 0.5, "A 2,3 B* 1,1": 0.5}


@pytest.mark.slow
def test_the_kick_off_is_worth_nothing_until_the_coin_has_fallen(soccer):
    limit = jt.logit_equilibrium(soccer, 0.05)
    assert limit.converged
    np.testing.assert_allclose(jt.team_values(soccer, limit.strategies), 0, atol=1e-5)

    a_has_the_ball = jt.MarkovGame.from_potentials(
        soccer.actions,
        soccer.potentials,
        transitions=soccer.transitions,
        initial=np.eye(STATES)[soccer.state_names.index("A* 2,3 B 1,1")],
        horizon=5,
        discount=0.9,
    )
    assert jt.team_values(a_has_the_ball, limit.strategies)[0] > 0.01
