"""A matrix for each player, side by side."""

import pytest

from tests.support.game_files import assert_dilemma, assert_payoffs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "text",
    [
        "3,0,,3,5\n5,1,,0,1\n",
        "3\t0\t\t\t3\t5\n5\t1\t\t\t0\t1\n",
        ",l,r,,l,r\nu,3,0,,3,5\nd,5,1,,0,1\n",
        ",l,r,,,l,r\nu,3,0,,u,3,5\nd,5,1,,d,0,1\n",
        "Ann,l,r,Bob,l,r\nu,3,0,u,3,5\nd,5,1,d,0,1\n",
        "Ann,,,,Bob,,\n,l,r,,,l,r\nu,3,0,,u,3,5\nd,5,1,,d,0,1\n",
    ],
)
def test_a_gap_or_repeated_row_labels_divide_the_table(load, text):
    assert_dilemma(load(text))


def test_repeated_column_labels_alone_get_a_warning(load):
    text = ",l,r,l,r\nu,3,0,3,5\nd,5,1,0,1\n"
    with pytest.warns(UserWarning) as caught:
        assert load(text).joint_sizes == (2, 4)
    assert "layout='two-matrices'" in str(caught[-1].message)
    assert_dilemma(load(text, layout="two-matrices"))


def test_the_option_cuts_a_bare_table_down_the_middle(load):
    game = load("3,0,3,5\n5,1,0,1\n2,4,7,6\n", layout="two-matrices")
    assert_payoffs(game, [[3, 0], [5, 1], [2, 4]], [[3, 5], [0, 1], [7, 6]])


def test_a_table_that_could_be_cut_either_way_gets_a_warning(load):
    with pytest.warns(UserWarning, match="if they stand side by side, put an empty column"):
        load("3,0,3,5\n5,1,0,1\n", layout="two-matrices")
