"""Soccer on a grid.

The game is from Littman, "Markov games as a framework for multi-agent reinforcement learning"
(1994).
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.forms.markov.game import MarkovGame
from jteamfp.numerics.types import Real

Square = tuple[int, int]  # a row and a column
Move = tuple[int, int]  # what is added to them

_PLAYERS = ("A", "B")
_ROWS = 4
_COLUMNS = 5
_MOVES = {"N": (-1, 0), "S": (1, 0), "E": (0, 1), "W": (0, -1), "stand": (0, 0)}
# The squares just off the board where A scores, and those where B does.
_GOALS = ([(1, -1), (2, -1)], [(1, _COLUMNS), (2, _COLUMNS)])
_KICK_OFF = ((2, 3), (1, 1))
_ORDERS = ((0, 1), (1, 0))  # in which the players may move; each has probability one half


class _Board(NamedTuple):
    """Where A and B stand, and which of them has the ball."""

    squares: tuple[Square, ...]
    ball: int


class _Goal(NamedTuple):
    """The end of play. `reward` is A's."""

    reward: int


def soccer(
    *, horizon: int | None = 30, discount: Real = 0.9, reward_noise: Real = 0.0
) -> MarkovGame:
    """Littman's soccer: two players on 4 x 5 squares, in 761 states, sparsely linked (Markov).

    Both choose among N, S, E, W and stand, and their moves are made in random order. One who would
    step on the other stays put, and leaves the ball with the other. Carrying it off the two middle
    rows, to the west for A and to the east for B, scores 1. A starts at row 2, column 3, counted
    from 0, and B at row 1, column 1. A coin gives the ball.

    A goal leads to the last state, where nothing more happens. Littman kicks off again, which by
    symmetry is worth 0. A stage's reward is its expected goal. The transitions are a sparse matrix.
    His own game has no last stage, which is `horizon=None`.

    >>> game = jt.catalog.soccer()
    >>> game.transitions.shape, game.state_names[0]
    ((19025, 761), 'A* 0,0 B 0,1')
    """
    import scipy.sparse

    boards = _all_boards()
    state_of = {board: state for state, board in enumerate(boards)}
    goal_scored = len(boards)
    states = len(boards) + 1
    profiles = list(itertools.product(_MOVES.values(), repeat=2))
    chance = 1 / len(_ORDERS)

    rewards = np.zeros((states, len(profiles)))
    next_states = np.full((states, len(profiles), len(_ORDERS)), goal_scored)
    for state, board in enumerate(boards):
        for profile, moves in enumerate(profiles):
            for first, order in enumerate(_ORDERS):
                outcome = _after_both(board, moves, order)
                if isinstance(outcome, _Goal):
                    rewards[state, profile] += chance * outcome.reward
                else:
                    next_states[state, profile, first] = state_of[outcome]

    # There is a row for each state and profile. Where both orders end alike, their entries add up.
    rows = np.repeat(np.arange(rewards.size), len(_ORDERS))
    chances = np.full(len(rows), chance)
    transitions = scipy.sparse.coo_array(
        (chances, (rows, next_states.ravel())), shape=(rewards.size, states)
    )
    initial = np.zeros(states)
    for ball in range(len(_PLAYERS)):
        initial[state_of[_Board(_KICK_OFF, ball)]] = 0.5

    table = rewards.reshape(states, len(_MOVES), len(_MOVES))
    board_names = [_name(board) for board in boards]
    return MarkovGame.from_potentials(
        [[len(_MOVES)], [len(_MOVES)]],
        {(0, 1): table, (1, 0): -table.swapaxes(1, 2)},
        transitions=transitions,
        initial=initial,
        horizon=horizon,
        discount=discount,
        reward_noise=reward_noise,
        team_names=_PLAYERS,
        agent_names=_PLAYERS,
        action_names=[list(_MOVES), list(_MOVES)],
        state_names=[*board_names, "goal scored"],
    )


def _all_boards() -> list[_Board]:
    """Return every way to put the players on two squares, and give one of them the ball."""
    all_squares = itertools.product(range(_ROWS), range(_COLUMNS))
    boards = []
    for squares in itertools.permutations(all_squares, 2):
        boards.append(_Board(squares, ball=0))
        boards.append(_Board(squares, ball=1))
    return boards


def _after_both(board: _Board, moves: Sequence[Move], order: Sequence[int]) -> _Board | _Goal:
    """Return what comes of both players' moves, made in this order."""
    for player in order:
        outcome = _after_one(board, player, moves[player])
        if isinstance(outcome, _Goal):
            return outcome
        board = outcome
    return board


def _after_one(board: _Board, player: int, move: Move) -> _Board | _Goal:
    """Return what comes of one player's move."""
    opponent = 1 - player
    row = board.squares[player][0] + move[0]
    column = board.squares[player][1] + move[1]
    if (row, column) in _GOALS[player] and board.ball == player:
        if player == 0:
            return _Goal(reward=1)
        return _Goal(reward=-1)
    if (row, column) == board.squares[opponent]:
        return _Board(board.squares, ball=opponent)
    if not (0 <= row < _ROWS and 0 <= column < _COLUMNS):
        return board
    squares = list(board.squares)
    squares[player] = (row, column)
    return _Board(tuple(squares), board.ball)


def _name(board: _Board) -> str:
    """Return a name such as "A* 0,0 B 0,1", where the star marks who has the ball."""
    parts = []
    for player, (row, column) in enumerate(board.squares):
        name = _PLAYERS[player]
        if board.ball == player:
            name += "*"
        parts.append(f"{name} {row},{column}")
    return " ".join(parts)
