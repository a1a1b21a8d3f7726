"""Soccer on a grid, from Littman, "Markov games as a framework for multi-agent reinforcement learning" (1994)."""

import itertools
from typing import NamedTuple

import numpy as np

from jteamfp.forms.markov.game import MarkovGame
from jteamfp.numerics.types import Scalar

_ROWS, _COLUMNS = 4, 5
_MOVES = {"N": (-1, 0), "S": (1, 0), "E": (0, 1), "W": (0, -1), "stand": (0, 0)}
_GOALS = (
    [(1, -1), (2, -1)],
    [(1, _COLUMNS), (2, _COLUMNS)],
)  # just off the board: where A scores, and where B does
_KICK_OFF = (2, 3), (1, 1)


class _Board(NamedTuple):
    squares: tuple[tuple[int, int], ...]  # A's row and column, and B's
    ball: int


def _after(board: _Board, player: int, move: tuple[int, int]) -> _Board | None:
    """The board after one player's move; None if it scores."""
    (row, column), other = board.squares[player], board.squares[1 - player]
    square = row + move[0], column + move[1]
    if square in _GOALS[player] and board.ball == player:
        return None
    if square == other:
        return board._replace(ball=1 - player)
    if not (0 <= square[0] < _ROWS and 0 <= square[1] < _COLUMNS):
        return board
    return board._replace(squares=(square, other) if player == 0 else (other, square))


def soccer(*, horizon: int = 30, discount: Scalar = 0.9, reward_noise: Scalar = 0.0) -> MarkovGame:
    """Littman's soccer: two players on 4 x 5 squares, in 761 states with sparse transitions (Markov).

    Both choose among N, S, E, W and stand, and their moves are made in random order. One who would step on the other
    stays put, and leaves the ball with the other. Carrying it off the two middle rows, to the west for A and to the
    east for B, scores 1. A starts at row 2, column 3, counted from 0, and B at row 1, column 1; a coin gives the ball.

    A goal leads to the last state, where nothing more happens. Littman kicks off again, which by symmetry is worth 0.
    A stage's reward is its expected goal.

    >>> game = jt.catalog.soccer()
    >>> game.transitions.shape, game.state_names[0]
    ((19025, 761), 'A* 0,0 B 0,1')
    """
    import scipy.sparse

    pairs = itertools.permutations(itertools.product(range(_ROWS), range(_COLUMNS)), 2)
    boards = [_Board(squares, ball) for squares in pairs for ball in (0, 1)]
    number = {board: s for s, board in enumerate([*boards, None])}
    profiles = list(itertools.product(_MOVES.values(), repeat=2))
    goals, ends = (
        np.zeros((len(number), len(profiles))),
        np.full((len(number), len(profiles), 2), number[None]),
    )
    for (s, board), (p, moves), first in itertools.product(
        enumerate(boards), enumerate(profiles), (0, 1)
    ):
        now = board
        for player in (first, 1 - first):
            if (moved := _after(now, player, moves[player])) is None:
                goals[s, p] += (0.5, -0.5)[player]
                break
            now = moved
        else:
            ends[s, p, first] = number[now]
    entries = np.full(ends.size, 0.5), (np.arange(ends.size) // 2, ends.ravel())
    table = goals.reshape(-1, len(_MOVES), len(_MOVES))
    names = [
        " ".join(
            f"{'AB'[i]}{'*' * (board.ball == i)} {row},{column}"
            for i, (row, column) in enumerate(board.squares)
        )
        for board in boards
    ]
    return MarkovGame.from_potentials(
        [[len(_MOVES)]] * 2,
        {(0, 1): table, (1, 0): -table.swapaxes(1, 2)},
        transitions=scipy.sparse.coo_array(entries, (goals.size, len(number))),
        initial=[0.5 * (board is not None and board.squares == _KICK_OFF) for board in number],
        horizon=horizon,
        discount=discount,
        reward_noise=reward_noise,
        team_names=["A", "B"],
        agent_names=["A", "B"],
        action_names=[list(_MOVES)] * 2,
        state_names=[*names, "goal scored"],
    )
