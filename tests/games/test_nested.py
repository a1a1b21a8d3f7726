"""Labels count inside a list, and on an axis that stands for a list of teams or agents."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt

TABLE = np.array([[1.0, 2], [3, 4]])
FRAME = pd.DataFrame(TABLE, ["up", "down"], ["left", "right"])
REVERSED = FRAME.iloc[::-1, ::-1]
MODEL = {"transitions": np.full((2, 2, 2, 2), 0.5), "initial": [1, 0], "horizon": 2}


def test_a_table_may_be_a_series_for_each_row():
    rows = [FRAME.loc["up"], REVERSED.loc["down"]]
    game = jt.TeamGame.from_potentials([[2], [2]], {(0, 1): rows})
    assert game.action_names[1] == ("left", "right")
    np.testing.assert_array_equal(game.potentials[0, 1], TABLE)


def test_a_markov_game_may_have_a_frame_for_each_state():
    by_state = [FRAME, REVERSED]
    masks = [pd.Series({"up": True, "down": False}), pd.Series({"down": False, "up": True})]
    options = MODEL | {"allowed": [masks, None]}
    by_potentials = jt.MarkovGame.from_potentials([[2], [2]], {(0, 1): by_state}, **options)
    by_payoffs = jt.MarkovGame.from_payoffs([[2], [2]], [by_state, by_state], **options)
    for game in (by_potentials, by_payoffs):
        np.testing.assert_array_equal(game.potentials[0, 1], [TABLE, TABLE])
        assert game.allowed[0].tolist() == [[True, False], [True, False]]


def test_transitions_may_be_a_series_for_each_state_and_action():
    from_calm = [pd.Series({"calm": 0.9, "alert": 0.1}), pd.Series({"alert": 1.0})]
    from_alert = [pd.Series({"alert": 0.7, "calm": 0.3}), pd.Series({"calm": 1.0})]
    game = jt.MarkovGame.from_potentials(
        [[2]], {}, transitions=[from_calm, from_alert], initial=[1, 0], horizon=2
    )
    assert game.state_names == ("calm", "alert")
    assert game.transitions.tolist() == [[[0.9, 0.1], [0, 1]], [[0.3, 0.7], [1, 0]]]


def test_an_entry_whose_labels_do_not_match_is_named():
    by_state = [FRAME, FRAME.rename(index={"up": "top"})]
    with pytest.raises(ValueError, match=r"potentials\[\(0, 1\)\]\[1\].*'top' is none of them"):
        jt.MarkovGame.from_potentials([[2], [2]], {(0, 1): by_state}, **MODEL)


@pytest.mark.parametrize(
    "allowed",
    [
        pd.Series({"blue": [True, False], "red": None}),
        pd.DataFrame([[True, False], [True, True]], ["blue", "red"]),
    ],
)
def test_masks_go_to_the_teams_that_they_name(allowed):
    game = jt.TeamGame.from_potentials([[2], [2]], {}, allowed=allowed, team_names=["red", "blue"])
    assert [mask.tolist() for mask in game.allowed] == [[True, True], [True, False]]


def test_payoffs_go_to_the_agents_that_they_name():
    axes = {"agent": ["bob", "ann"], "ann": FRAME.index, "bob": FRAME.columns}
    payoffs = xr.DataArray([-TABLE, TABLE], axes)
    for given in (payoffs, payoffs.T):
        game = jt.TeamGame.from_payoffs([[2], [2]], given, agent_names=["ann", "bob"])
        np.testing.assert_array_equal(game.potentials[0, 1], TABLE)

    unnamed = jt.TeamGame.from_payoffs([[2], [2]], payoffs)
    np.testing.assert_array_equal(unnamed.potentials[0, 1], -TABLE)


def test_a_list_that_holds_itself_is_refused():
    table = [[1, 2]]
    table.append(table)
    with pytest.raises(ValueError, match="rectangular"):
        jt.TeamGame.from_potentials([[2], [2]], {(0, 1): table})
