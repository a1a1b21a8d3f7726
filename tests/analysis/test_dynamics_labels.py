"""The mean dynamics take labelled beliefs and temperatures."""

import numpy as np
import pandas as pd

import jteamfp as jt
from tests.support import commands


def test_beliefs_and_temperatures_go_by_their_labels():
    game = commands.game_with_a_third_row([0.0, 0.1])
    expected = jt.mean_dynamics(game, [0.2, 0.5], beliefs=[[0.75, 0, 0.25], [0.9, 0.1]])
    taus = pd.Series({"columns": 0.5, "rows": 0.2})
    beliefs = [pd.Series({"cheat": 0.25, "up": 0.75}), pd.Series({"right": 0.1, "left": 0.9})]
    path = jt.mean_dynamics(game, taus, beliefs=beliefs)
    np.testing.assert_array_equal(path.tng, expected.tng)
