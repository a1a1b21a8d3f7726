"""The checks on a network's factors."""

import numpy as np
import pandas as pd
import pytest

import jteamfp as jt


def network(agents, table, **names):
    factor = jt.Factor(winner=0, loser=1, agents=agents, table=table)
    return jt.NetworkGame.from_factors([[2], [3], [2]], [factor], **names)


@pytest.mark.parametrize(
    ("agents", "table", "message"),
    [
        ((0, 1), np.zeros((3, 2)), r"must have shape \(2, 3\)"),
        ((0, 0), np.zeros((2, 2)), "repeats agent 0"),
        ((0, 2), np.zeros((2, 2)), "agent 2 of team 2, outside its teams"),
        ((0, 1), np.ma.masked_equal(np.eye(2, 3), 1), "masked"),
    ],
)
def test_a_bad_factor_is_refused(agents, table, message):
    with pytest.raises(ValueError, match=message):
        network(agents, table)


def test_a_labelled_table_goes_by_the_actions_names():
    names = [["up", "down"], ["a", "b", "c"], ["in", "out"]]
    table = np.arange(6.0).reshape(2, 3)
    frame = pd.DataFrame(table, names[0], names[1]).loc[["down", "up"], ["b", "c", "a"]]
    (factor,) = network((0, 1), frame, action_names=names).factors
    np.testing.assert_array_equal(factor.table, table)
    with pytest.raises(ValueError, match="'d' is none of them"):
        network((0, 1), frame.rename(columns={"c": "d"}), action_names=names)
