"""Small zero-sum games whose answers are known."""

import numpy as np

from jteamfp.forms.tables.game import TeamGame
from jteamfp.numerics.types import Numbers, Unchecked


def duel(actions: Unchecked, table: Numbers, **names: Unchecked) -> TeamGame:
    """The two-team game in which team 1 pays `table` to team 0."""
    return TeamGame.from_potentials(actions, {(0, 1): table, (1, 0): -table.T}, **names)


def team_rps() -> TeamGame:
    """Rock-paper-scissors between two pairs of binary agents.

    00 is rock, 11 scissors, and 01 and 10 are paper. The value is 0, with each shape played a third of the
    time, which no independent pair can do. The game is from the zelaix/fxp repository.

    >>> float(abs(jt.solve(jt.catalog.team_rps()).values[0]).round(6))
    0.0
    """
    shape = np.array([0, 1, 1, 2])
    return duel([[2, 2], [2, 2]], np.array([0.0, 1.0, -1.0])[(shape[:, None] - shape[None, :]) % 3])


def coordination_trap() -> TeamGame:
    """3 v 3 binary agents, where all-ones traps the agents at a gap of 3.

    Payoffs depend on how many agents of each team play 1. The Team-Nash equilibrium is all-zeros, with
    value 0. The game is from the zelaix/fxp repository.

    >>> jt.team_nash_gap(jt.catalog.coordination_trap(), [np.eye(8)[7]] * 2).tolist()
    [1.5, 1.5]
    """
    by_count = np.array([[0, 0.1, 0.2, 1.5], [-0.1, 0, -1, -2], [-0.2, 1, 0, -1], [-1.5, 2, 1, 0]])
    ones = [action.bit_count() for action in range(8)]
    return duel([[2, 2, 2], [2, 2, 2]], by_count[np.ix_(ones, ones)])


def oneill() -> TeamGame:
    """O'Neill's 1987 card game, with value -0.2 at (0.4, 0.2, 0.2, 0.2).

    >>> jt.solve(jt.catalog.oneill()).strategies[0].round(3).tolist()
    [0.4, 0.2, 0.2, 0.2]
    """
    table = np.array([[1.0, -1, -1, -1], [-1, -1, 1, 1], [-1, 1, -1, 1], [-1, 1, 1, -1]])
    return duel([[4], [4]], table)
