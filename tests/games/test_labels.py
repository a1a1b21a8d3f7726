"""Every argument that builds a game is lined up by its labels, and may give the game its names."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt

TABLE = np.array([[1.0, -2, 0], [0.5, 3, -1]])
ROWS = ["up", "down"]
COLUMNS = ["x", "y", "z"]
FRAME = pd.DataFrame(TABLE, ROWS, COLUMNS)
SHUFFLED = FRAME.iloc[::-1, [2, 0, 1]]
NAMES = {"action_names": [ROWS, COLUMNS]}
STATES = ["calm", "alert"]


def build(potentials, **options):
    return jt.TeamGame.from_potentials([[2], [3]], potentials, **options)


def test_the_first_table_names_the_actions_and_the_rest_follow_it():
    own_term = pd.Series({"down": 7.0, "up": 4.0})
    game = build({(0, 1): FRAME, (1, 0): -SHUFFLED.T, (0,): own_term})
    assert game.action_names == (("up", "down"), ("x", "y", "z"))
    np.testing.assert_array_equal(game.potentials[1, 0], -TABLE.T)
    assert game.potentials[0,].tolist() == [4, 7]


def test_names_that_are_given_set_the_order():
    np.testing.assert_array_equal(build({(0, 1): SHUFFLED}, **NAMES).potentials[0, 1], TABLE)


def test_a_default_index_goes_by_position():
    game = build({(0, 1): pd.DataFrame(TABLE)}, **NAMES)
    np.testing.assert_array_equal(game.potentials[0, 1], TABLE)


def test_agents_payoffs_are_lined_up():
    game = jt.TeamGame.from_payoffs([[2], [3]], [FRAME, -SHUFFLED])
    np.testing.assert_array_equal(game.potentials[1, 0], -TABLE.T)


def test_a_mask_is_lined_up():
    mask = pd.Series({"z": False, "x": True, "y": True})
    by_potentials = build({(0, 1): FRAME}, allowed=[None, mask])
    by_payoffs = jt.TeamGame.from_payoffs([[2], [3]], [FRAME, -FRAME], allowed=[None, mask])
    for game in (by_potentials, by_payoffs):
        assert game.allowed[1].tolist() == [True, True, False]


def test_factors_are_lined_up_by_actions_and_by_features():
    features = pd.DataFrame(np.eye(3), COLUMNS, COLUMNS).iloc[[1, 2, 0], ::-1]
    table = jt.LowRank(SHUFFLED, features)
    game = build({(0, 1): table, (1, 0): -table.T}, **NAMES)
    for teams, expected in [((0, 1), TABLE), ((1, 0), -TABLE.T)]:
        found = game.potentials[teams]
        np.testing.assert_array_equal(found.left @ found.right.T, expected)


def test_a_networks_factors_are_lined_up():
    def network(table):
        factor = jt.Factor(winner=0, loser=1, agents=(0, 1), table=table)
        return jt.NetworkGame.from_factors([[2], [3]], [factor], **NAMES)

    np.testing.assert_array_equal(network(SHUFFLED).factors[0].table, TABLE)


def test_a_multi_index_is_lined_up_by_its_levels_names():
    table = np.arange(12.0).reshape(6, 2)
    index = pd.MultiIndex.from_product([ROWS, COLUMNS], names=["ann", "bob"])
    frame = pd.DataFrame(table, index, ["l", "r"])
    swapped = frame.swaplevel().iloc[[3, 0, 5, 1, 4, 2]]
    game = jt.TeamGame.from_potentials([[2, 3], [2]], {(0, 1): frame, (1, 0): -swapped.T})
    assert game.agent_names[:2] == ("ann", "bob")
    np.testing.assert_array_equal(game.potentials[1, 0], -table.T)


def test_an_axis_for_each_agent_may_come_in_any_order():
    table = np.arange(12.0).reshape(2, 3, 2)
    array = xr.DataArray(table, {"ann": ROWS, "bob": COLUMNS, "cy": ["l", "r"]})
    opposite = -array.T.isel(bob=[2, 0, 1])
    game = jt.TeamGame.from_potentials(
        [[2, 3], [2]], {(0, 1): array, (1, 0): opposite}, agent_names=["ann", "bob", "cy"]
    )
    np.testing.assert_array_equal(game.potentials[1, 0], -table.reshape(6, 2).T)


@pytest.mark.parametrize("by_payoffs", [False, True])
def test_a_markov_game_is_lined_up_on_every_axis(by_payoffs):
    random = np.random.default_rng(0)
    axes = {"state": STATES, "ann": ROWS, "bob": COLUMNS}
    reward = xr.DataArray(random.normal(size=(2, 2, 3)), axes)
    moves = xr.DataArray(random.dirichlet([1, 1], (2, 2, 3)), axes | {"next_state": STATES})
    shuffle = {"state": [1, 0], "bob": [2, 0, 1]}
    options = {
        "transitions": moves.isel(shuffle | {"next_state": [1, 0]}).T,
        "initial": pd.Series({"alert": 1.0}),
        "horizon": 2,
        "allowed": [pd.DataFrame([[True, False], [True, True]], STATES[::-1], ROWS[::-1]), None],
        "agent_names": ["ann", "bob"],
    }
    opposite = -reward.isel(shuffle)
    if by_payoffs:
        game = jt.MarkovGame.from_payoffs([[2], [3]], [reward, opposite], **options)
    else:
        potentials = {(0, 1): reward, (1, 0): opposite}
        game = jt.MarkovGame.from_potentials(
            [[2], [3]], potentials, rewards=[reward, opposite], **options
        )
        np.testing.assert_array_equal(game.rewards[1], -reward)
    assert game.state_names == ("calm", "alert")
    assert game.initial.tolist() == [0, 1]
    assert game.allowed[0].tolist() == [[True, True], [False, True]]
    np.testing.assert_array_equal(game.transitions, moves)
    np.testing.assert_array_equal(game.potentials[1, 0], -reward.values.swapaxes(1, 2))


def test_transitions_may_be_a_frame_with_a_row_for_each_state_and_profile():
    moves = np.random.default_rng(0).dirichlet([1, 1], 12)
    frame = pd.DataFrame(moves, pd.MultiIndex.from_product([STATES, ROWS, COLUMNS]), STATES)
    game = jt.MarkovGame.from_potentials(
        [[2], [3]],
        {},
        transitions=frame.iloc[::-1, ::-1],
        initial=[1, 0],
        horizon=2,
        state_names=STATES,
        **NAMES,
    )
    np.testing.assert_array_equal(game.transitions, moves.reshape(2, 2, 3, 2))


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (-FRAME.T.rename(index={"z": "w"}), "'w' is none of them"),
        (-FRAME.T.rename(index={"z": "x"}), "'x' comes more than once"),
        (-FRAME.T.drop("z"), "'z' is missing"),
        (-FRAME, "transpose or relabel"),
    ],
)
def test_labels_that_do_not_match_are_refused(second, message):
    with pytest.raises(ValueError, match=message):
        build({(0, 1): FRAME, (1, 0): second})
