"""Matrix games with forbidden actions have the equilibria of the smaller games."""

import numpy as np
import pytest
from scipy import optimize

from jteamfp.forms.markov import matrix_games
from jteamfp.forms.tables.equilibrium import equilibrium


def maximin(table):
    """Return the value of a matrix game, by the textbook program."""
    shift = 1 - table.min()
    rows, columns = table.shape
    result = optimize.linprog(np.ones(rows), A_ub=-(table + shift).T, b_ub=-np.ones(columns))
    return 1 / result.fun - shift


def test_each_game_has_the_value_of_its_allowed_actions():
    random = np.random.default_rng(0)
    q = random.uniform(-1, 1, (12, 5, 4))
    allowed_rows = random.permuted(np.tile([True, True, True, False, False], (12, 1)), axis=1)
    allowed_columns = random.permuted(np.tile([True, True, True, False], (12, 1)), axis=1)
    q[~allowed_rows] = 1e12

    rows, columns = matrix_games.equilibria(q, allowed_rows, allowed_columns)

    assert not rows[~allowed_rows].any()
    assert not columns[~allowed_columns].any()
    for game, table in enumerate(q):
        masks = [allowed_rows[game], allowed_columns[game]]
        value = maximin(table[np.ix_(*masks)])
        alone = equilibrium(table.shape, {(0, 1): table, (1, 0): -table.T}, masks)
        for row_play, column_play in [(rows[game], columns[game]), alone]:
            assert (row_play @ table)[masks[1]].min() == pytest.approx(value, abs=1e-8)
            assert (table @ column_play)[masks[0]].max() == pytest.approx(value, abs=1e-8)
