"""Zero-sum games of one table, and their values by the textbook's program."""

import numpy as np
from scipy import optimize

import jteamfp as jt


def duel(table, actions=None, **options):
    """Return the game in which team 0 wins `table`, which may be factored, from team 1."""
    actions = actions or [[size] for size in table.shape]
    return jt.TeamGame.from_potentials(actions, {(0, 1): table, (1, 0): -table.T}, **options)


def maximin(table):
    """Return the value of a matrix game."""
    rows, columns = table.shape
    shift = 1 - table.min()
    result = optimize.linprog(np.ones(rows), A_ub=-(table + shift).T, b_ub=-np.ones(columns))
    return 1 / result.fun - shift
