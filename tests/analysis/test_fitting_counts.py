"""Counts as users hold them: labelled, in any order, and with actions that were never seen."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt
from tests.support import commands

ROWS = pd.Series(["up"] * 40 + ["down"] * 60).value_counts()
COLUMNS = pd.Series(["left"] * 35 + ["right"] * 65).value_counts()
IN_ORDER = [[40, 60, 0], [35, 65]]


def test_value_counts_go_by_their_labels_though_the_commonest_comes_first():
    game = commands.game_with_a_third_row([-0.5, -0.4])
    expected = jt.fit_temperature(game, IN_ORDER)
    assert expected.converged
    assert jt.fit_temperature(game, [ROWS, COLUMNS]) == expected
    assert jt.fit_temperature(game, [xr.DataArray(ROWS), xr.DataArray(COLUMNS)]) == expected
    assert jt.fit_temperature(game, [pd.Series(counts) for counts in IN_ORDER]) == expected

    numbered = [pd.Series(np.repeat(range(len(own)), own)).value_counts() for own in IN_ORDER]
    assert jt.fit_temperature(game, numbered) == expected


def test_one_table_of_counts_goes_by_its_teams_and_actions():
    names = {"team_names": ["kicker", "keeper"], "action_names": [["left", "right"]] * 2}
    table = np.array([[0.6, 0.9], [0.95, 0.7]])
    game = jt.TeamGame.from_payoffs([[2], [2]], [table, -table], **names)
    expected = jt.fit_temperature(game, [[58, 70], [50, 78]])
    frame = pd.DataFrame([[78, 50], [70, 58]], ["keeper", "kicker"], ["right", "left"])
    assert jt.fit_temperature(game, frame) == expected
    assert jt.fit_temperature(game, xr.DataArray(frame, dims=["team", "action"]).T) == expected


def test_labels_that_are_not_the_actions_are_refused():
    with pytest.raises(ValueError, match=r"counts\[0\].*'right' is none of them"):
        jt.fit_temperature(commands.masked_game(), [COLUMNS, ROWS])


@pytest.mark.slow
def test_counts_of_a_forbidden_action_are_refused_and_of_a_penalised_one_left_out():
    counts = [[40, 60, 3], [35, 65]]
    with pytest.raises(ValueError, match="forbidden action 'cheat'"):
        jt.fit_temperature(commands.masked_game(), counts)
    with pytest.warns(UserWarning, match="penalised action 'cheat'"):
        fit = jt.fit_temperature(commands.penalised_game(), counts)
    assert fit == jt.fit_temperature(commands.penalised_game(), IN_ORDER)
