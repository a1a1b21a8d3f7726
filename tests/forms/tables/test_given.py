"""The tables that a user gives for a `TeamGame`, and the mistakes that are named."""

import numpy as np
import pytest

import jteamfp as jt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TABLE = np.array([[1.0, -2, 0], [0.5, 3, -1]])
PAIR = {(0, 1): TABLE, (1, 0): -TABLE.T}
CROWD = [jt.Crowd(agents=20, actions=3)]


def test_lists_work_and_arrays_stay_the_callers():
    table = TABLE.copy()
    game = jt.TeamGame.from_potentials([[2], [3]], {(0, 1): table, (1, 0): (-TABLE.T).tolist()})
    table[0, 0] = 99
    assert game.potentials[0, 1][0, 0] == 1
    assert game.zero_sum


@pytest.mark.parametrize(
    ("actions", "potentials", "message"),
    [
        ([[2], [3]], {(0, 1): TABLE.T}, r"shape \(3, 2\), but must have shape \(2, 3\)"),
        ([[2], [3]], {(0, 1): TABLE * np.nan}, "NaN"),
        ([[2], [3]], {(0, 1): TABLE + np.inf}, "finite"),
        ([[2], [3]], {(0, 1): [[1, 2, 3], [4]]}, "rectangular"),
        ([[2], [3]], {(0, 2): TABLE}, "numbered from 0 to 1"),
        ([[2], [3]], {(0, 0): TABLE}, "two different teams"),
        ([[2], [3]], [TABLE], "must be a dict"),
        ([2, 3], PAIR, "for each team"),
        ([[2], [0]], PAIR, "number of actions"),
        ([[2] * 40, [2]], {}, "1,099,511,627,776 joint actions.*limit"),
        ([[2] * 16] * 2, {}, "8,589,934,592 numbers, and the limit is"),
        ([CROWD, [2]], {(0, 1): np.zeros((230, 2))}, r"shape \(231, 2\).*jt.joint_actions"),
        ([CROWD, [2]], {(0, 1): lambda own, other: 0}, "is a function.*jt.joint_actions"),
        ([[13] * 4] * 2, {}, "LowRank tables, if their rank is at most 1,174; or a jt.Crowd, if"),
        ([[3] * 20] * 2, {}, "limit is 4,194,304; use a jt.Crowd, if"),
    ],
)
def test_bad_games_are_refused(actions, potentials, message):
    with pytest.raises(ValueError, match=message):
        jt.TeamGame.from_potentials(actions, potentials)


@pytest.mark.parametrize("constant", [0, 1])
def test_a_transpose_that_reverses_the_agents_gets_a_warning(constant):
    table = np.random.default_rng(0).uniform(size=(2, 2, 2, 2))
    with pytest.warns(UserWarning, match="axes reversed, as .T does") as caught:
        jt.TeamGame.from_potentials([[2, 2], [2, 2]], {(0, 1): table, (1, 0): constant - table.T})
    assert caught[0].filename == __file__


def test_a_transpose_that_moves_the_states_gets_a_warning():
    table = np.random.default_rng(0).uniform(size=(2, 2, 2))
    model = {"transitions": np.full((2, 2, 2, 2), 0.5), "initial": [1, 0], "horizon": 2}
    with pytest.warns(UserWarning, match="axes reversed, as .T does"):
        jt.MarkovGame.from_potentials([[2], [2]], {(0, 1): table, (1, 0): -table.T}, **model)


def test_a_right_transpose_gets_no_warning():
    table = np.random.default_rng(0).uniform(size=(2, 2, 2, 2))
    potentials = {(0, 1): table, (1, 0): -table.transpose(2, 3, 0, 1)}
    assert jt.TeamGame.from_potentials([[2, 2], [2, 2]], potentials).zero_sum

    # Where teammates are interchangeable, their order doesn't matter.
    first, second, third, fourth = np.indices((2, 2, 2, 2))
    table = (first + second) * (third + fourth) ** 2
    assert jt.TeamGame.from_potentials([[2, 2], [2, 2]], {(0, 1): table, (1, 0): -table.T}).zero_sum
