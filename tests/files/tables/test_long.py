"""A row for each profile, with or without columns that are no part of the game."""

import pandas as pd
import pytest

import jteamfp as jt
from tests.support.game_files import DILEMMA, TWO_BY_TWO, assert_dilemma, assert_payoffs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NUMBERED = {"row": [0, 0, 1, 1], "col": [0, 1, 0, 1]}
WORDED = {"row": ["wait", "wait", "build", "build"], "col": ["wait", "build", "wait", "build"]}
FIRST = [3, 0, 5, 1]
SECOND = [3, 5, 0, 1]
PAYOFFS = {"payoff_row": FIRST, "payoff_col": SECOND}
RUNS = [40, 38, 41, 40]
DEVIATIONS = [0.1, 0.2, 0.3, 0.4]
TOTALS = [6, 5, 5, 2]

# The columns that come before the actions, and those that come after them.
SPARE = {
    "runs": ({}, PAYOFFS | {"runs": RUNS}),
    "a count before the payoffs": ({}, {"n": RUNS} | PAYOFFS),
    "a constant count": ({}, PAYOFFS | {"runs": [40] * 4}),
    "deviations": ({}, PAYOFFS | {"sd_row": DEVIATIONS, "sd_col": DEVIATIONS}),
    "deviations in between": (
        {},
        {"payoff_row": FIRST, "sd_row": DEVIATIONS, "payoff_col": SECOND, "sd_col": DEVIATIONS},
    ),
    "deviations named as payoffs": (
        {},
        PAYOFFS | {"payoff_row_std": DEVIATIONS, "payoff_col_std": DEVIATIONS},
    ),
    "a total": ({}, PAYOFFS | {"total_payoff": TOTALS}),
    "notes": ({}, PAYOFFS | {"notes": ["both wait", "", "first builds", ""]}),
    "an id and a name": ({"id": [1, 2, 3, 4], "game": ["dilemma"] * 4}, PAYOFFS),
    "an unknown measure": ({}, PAYOFFS | {"entropy": DEVIATIONS}),
    "payoffs out of order": ({}, {"payoff_col": SECOND, "payoff_row": FIRST, "runs": RUNS}),
}


def as_text(columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize("actions", [NUMBERED, WORDED], ids=["numbered", "worded"])
@pytest.mark.parametrize("name", SPARE)
def test_spare_columns_are_left_out_where_the_headings_settle_it(load, name, actions):
    before, after = SPARE[name]
    assert_dilemma(load(as_text(before | actions | after)))


def test_payoffs_are_known_by_their_players_names(load):
    actions = {"plan_a": WORDED["row"], "plan_b": WORDED["col"]}
    statistics = {"sd_a": DEVIATIONS, "sd_b": DEVIATIONS, "total": TOTALS}
    assert_dilemma(load(as_text(actions | {"npv_a": FIRST, "npv_b": SECOND} | statistics)))


def test_a_count_is_not_the_second_players_payoff(load):
    assert_payoffs(load(as_text(WORDED | {"payoff": FIRST, "runs": RUNS})), DILEMMA)


def test_a_workbook_may_have_spare_columns_too(tmp_path):
    pd.DataFrame(WORDED | PAYOFFS | {"runs": RUNS}).to_excel(tmp_path / "game.xlsx")
    assert_dilemma(jt.load_game(tmp_path / "game.xlsx"))


TWO_MEASURES = as_text(
    WORDED | {"profit_row": FIRST, "profit_col": SECOND, "score_row": RUNS, "score_col": TOTALS}
)


def test_two_measures_get_a_request_that_lists_the_headings(load):
    with pytest.raises(ValueError, match=r"columns= \(--columns\).*'profit_row'.*'score_col'"):
        load(TWO_MEASURES)


@pytest.mark.parametrize(
    "columns",
    [["row", "col", "profit_row", "profit_col"], [0, 1, 2, 3], ["0", "col", "2", "profit_col"]],
)
def test_columns_are_chosen_by_heading_or_by_number(load, columns):
    assert_dilemma(load(TWO_MEASURES, columns=columns))


def test_the_chosen_order_is_the_players_order(load):
    game = load(TWO_MEASURES, columns=["col", "row", "profit_col", "profit_row"])
    assert game.agent_names == ("col", "row")
    assert_dilemma(game)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "row"}, "columns must list"),
        ({"columns": ["row", "col", "profit"]}, "no column 'profit'.*'profit_row'"),
        ({"columns": ["row", "row", "profit_row"]}, "'row' twice"),
        ({"columns": [0, 1, 6]}, "from 0 to 5"),
        ({"columns": [0, 1, 2], "layout": "matrix"}, "a row for each profile"),
    ],
)
def test_a_wrong_choice_is_named(load, options, message):
    with pytest.raises(ValueError, match=message):
        load(TWO_MEASURES, **options)


def test_a_log_of_matches_is_averaged_and_a_missing_profile_is_named(load):
    log = "Ann,Bob,score\nu,l,2\nu,r,-1\nd,l,-2\nu,l,4\n"
    with pytest.warns(UserWarning, match="5 rows hold 4 profiles.* averaged"):
        game = load(log + "d,r,1", "game.dat")
    assert game.agent_names == ("Ann", "Bob")
    assert game.action_names == (("u", "d"), ("l", "r"))
    assert_payoffs(game, TWO_BY_TWO)
    with pytest.raises(ValueError, match="'Ann': 'd', 'Bob': 'r'"):
        load(log, "game.dat")


def test_two_encodings_of_an_accent_are_one_action(load):
    game = load("a,b,payoff\ncaf\u00e9,l,3\ncafe\u0301,r,-1\nd,l,-2\nd,r,1")
    assert game.action_names[0] == ("caf\u00e9", "d")
    assert_payoffs(game, TWO_BY_TWO)


def test_reversed_columns_leave_each_player_its_own_payoff(load):
    columns = WORDED | {"payoff_row": FIRST, "payoff_col": DEVIATIONS, "runs": RUNS}
    game = load(as_text(dict(reversed(columns.items()))))
    assert game.agent_names == ("col", "row")
    assert game.potentials[1, 0].tolist() == DILEMMA


def test_a_missing_payoff_is_not_averaged_away(load):
    with pytest.raises(ValueError, match="line 2: .*'NaN' isn't a number"):
        load("a,b,payoff\nu,l,NaN\nu,l,2\nu,r,1\nd,l,0\nd,r,1")
