"""The interior-point method on a degenerate game."""

import numpy as np

import jteamfp as jt
from jteamfp.forms.tables import interior


def test_repeated_actions_share_their_probability():
    oneill = np.array(jt.catalog.oneill().potentials[0, 1], float)
    table = np.kron(oneill, np.ones((40, 30)))
    for strategy in interior.equilibrium(table.shape, {(0, 1): table, (1, 0): -table.T}):
        np.testing.assert_allclose(strategy.reshape(4, -1).sum(1), [0.4, 0.2, 0.2, 0.2], atol=1e-8)
