"""Small zero-sum games whose answers are known."""

import numpy as np

from jteamfp.catalog.building import duel
from jteamfp.forms.tables.game import TeamGame


def team_rps() -> TeamGame:
    """Rock-paper-scissors between two pairs of binary agents.

    00 is rock, 11 is scissors, and 01 and 10 are paper. The value is 0, with each shape played a
    third of the time, which no independent pair can do. The game is from the zelaix/fxp repository.

    >>> float(abs(jt.solve(jt.catalog.team_rps()).values[0]).round(6))
    0.0
    """
    rock, paper, scissors = range(3)
    by_shape = np.array(
        [
            [0.0, -1.0, 1.0],
            [1.0, 0.0, -1.0],
            [-1.0, 1.0, 0.0],
        ]
    )
    shapes = [rock, paper, paper, scissors]  # of the joint actions 00, 01, 10 and 11
    return duel([[2, 2], [2, 2]], by_shape[np.ix_(shapes, shapes)])


def coordination_trap() -> TeamGame:
    """3 v 3 binary agents, who are trapped at all-ones.

    There no agent gains by switching alone, but each team could gain 1.5, so the gap is 3.

    Payoffs depend on how many agents of each team play 1. The Team-Nash equilibrium is all-zeros,
    with value 0. The game is from the zelaix/fxp repository.

    >>> jt.team_nash_gap(jt.catalog.coordination_trap(), [np.eye(8)[7]] * 2).tolist()
    [1.5, 1.5]
    """
    by_count = np.array(
        [
            [0.0, 0.1, 0.2, 1.5],
            [-0.1, 0.0, -1.0, -2.0],
            [-0.2, 1.0, 0.0, -1.0],
            [-1.5, 2.0, 1.0, 0.0],
        ]
    )
    counts = [joint_action.bit_count() for joint_action in range(8)]
    return duel([[2, 2, 2], [2, 2, 2]], by_count[np.ix_(counts, counts)])


def oneill() -> TeamGame:
    """O'Neill's 1987 card game, with value -0.2 at (0.4, 0.2, 0.2, 0.2).

    >>> jt.solve(jt.catalog.oneill()).strategies[0].round(3).tolist()
    [0.4, 0.2, 0.2, 0.2]
    """
    table = np.array(
        [
            [1.0, -1.0, -1.0, -1.0],
            [-1.0, -1.0, 1.0, 1.0],
            [-1.0, 1.0, -1.0, 1.0],
            [-1.0, 1.0, 1.0, -1.0],
        ]
    )
    return duel([[4], [4]], table)
