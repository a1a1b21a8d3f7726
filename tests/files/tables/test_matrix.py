"""A plain matrix as people save it: its delimiters, numbers, titles and labels."""

import numpy as np
import pytest

from tests.support.game_files import GAMUT, MATRIX, PAIRS, TABLE, assert_payoffs

SAVED = {
    "clean": TABLE,
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "Excel's hint": "sep=;\n" + TABLE.replace(",", ";"),
    "spaces": TABLE.replace(",", " ,  "),
    "empty rows": "\n,,,\n" + TABLE.replace("\n", "\n\n"),
    "a title": "Payoffs, 2026\n\n" + TABLE,
    "a padded title": "Payoffs,,,\n" + TABLE,
    "trailing commas": TABLE.replace("\n", ",\n"),
    "no corner": TABLE.removeprefix("plan,"),
    "pairs": PAIRS,
    "unquoted pairs": (
        ",left,middle,right\nup,(1.5, -1.5),(-2, 2),(0, 0)\ndown,(-0.25, 0.25),(3, -3),(1, -1)"
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_as_people_save_it(load, name):
    game = load(SAVED[name], "GAME.CSV")
    assert_payoffs(game, MATRIX)
    assert game.action_names == (("up", "down"), ("left", "middle", "right"))


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,0\n-0.25,3,1",
        "a,b,c\n1.5,-2,0\n-0.25,3,1",
        "a,1.5,-2,0\nb,-0.25,3,1",
        ",0,1,2\n0,1.5,-2,0\n1,-0.25,3,1",
    ],
)
def test_labels_are_optional(load, text):
    assert_payoffs(load(text), MATRIX)


def test_numbers_that_may_be_labels_are_settled_by_an_option(load):
    text = "0,1,2\n1.5,-2,0\n-0.25,3,1"
    with pytest.raises(ValueError, match="line 1: ambiguous.*labels="):
        load(text)
    assert_payoffs(load(text, labels="columns"), MATRIX)


def test_a_comma_that_may_mark_thousands_is_settled_by_an_option(load):
    text = "1,250\t2\n5\t-4"
    with pytest.raises(ValueError, match="'1,250' is ambiguous.*decimal="):
        load(text, "game.tsv")
    assert load(text, "game.tsv", decimal=",").potentials[0, 1][0, 0] == 1.25


def test_decimal_commas_that_could_all_be_pairs_are_pointed_out(load):
    text = ";C;D\nC;3,3;0,5\nD;5,0;1,1"
    with pytest.warns(UserWarning, match="if they are pairs"):
        assert load(text).zero_sum
    assert load(text, decimal=".").potentials[1, 0][1, 0] == 5


def test_a_row_of_totals_is_pointed_out(load):
    with pytest.warns(UserWarning, match="'Total' was read as an action"):
        load(TABLE + "Total,1.25,1,1")


def test_numpys_comment_is_no_row_of_labels(load):
    assert load("# my game\n7 2 3\n4 6 5\n").action_names[1] == ("0", "1", "2")


def test_rows_split_into_agents(load):
    game = load(",x,y\na a,1,2\na b,3,4\nb a,5,6\nb b,7,9\n", actions=[[2, 2], [2]])
    assert game.action_names == (("a", "b"), ("a", "b"), ("x", "y"))
    assert game.potentials[0, 1][2, 1] == 6


@pytest.mark.filterwarnings("ignore:.*(labels for 2 agents|read as a matrix)")
def test_rows_may_have_a_column_of_labels_for_each_agent(load):
    text = "Ann,Bob,L,R\n0,0,5,4\n0,1,5,8\n1,0,2,7\n1,1,6,9\n"
    with pytest.raises(ValueError, match="first 2 columns could be agents' actions"):
        load(text)
    assert load(text, labels="columns").joint_sizes == (4, 4)

    in_words = text.replace("0", "N").replace("1", "S")
    for game in (load(text, actions=[[2, 2], [2]]), load(text, labels="both"), load(in_words)):
        np.testing.assert_array_equal(game.potentials[0, 1], [[5, 4], [5, 8], [2, 7], [6, 9]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE.replace(",3,", ",three,"), {}, "line 3: .*'three' isn't a number"),
        (TABLE.replace(",3,", ",nan,"), {}, "line 3: .*'nan' isn't a number"),
        ("1,2\n3O,4\n5,6", {}, "line 2: .*'3O' isn't a number"),
        (TABLE[:-3], {}, "line 3: the table is ragged"),
        (TABLE, {"actions": [[2, 2], [3]]}, "line 2: actions describes a 4 x 3"),
        (",-2,0\n-0.25,3,1\n4,5,6", {}, "line 1: ambiguous table: with its first cell empty"),
        ("", {}, "line 1: .*no table"),
    ],
)
def test_a_fault_gives_the_file_the_line_and_the_cause(load, text, options, message):
    with pytest.raises(ValueError, match=rf"game\.csv.*{message}"):
        load(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A =\n\n   1.0e+03 *\n\n 1.2 3.4\n 5.6 7.8", "line 3: .*MATLAB scaled"),
        (GAMUT.rsplit("[1  2]")[0], "4 profiles, but 2 follow"),
    ],
)
def test_another_programs_text_that_lacks_something_is_refused(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text, "game.txt")


def test_the_limit_holds_before_any_cell_is_made(load, monkeypatch):
    monkeypatch.setattr("csv.reader", None)
    row = "1," * 4095 + "1\n"
    with pytest.raises(ValueError, match="limit of 16,777,216"):
        load(row * 4097, "game.dat")
