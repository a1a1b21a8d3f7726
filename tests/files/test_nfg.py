"""Gambit's strategic-form files."""

import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support.game_files import BY_OUTCOME, BY_PAYOFF, MATRIX, assert_payoffs


def test_the_payoff_form(load):
    assert_payoffs(load(BY_PAYOFF, "game.nfg"), MATRIX)


def test_the_outcome_form_as_windows_saves_it(load):
    game = load(BY_OUTCOME.replace("\n", "\r\n").encode("utf-16"), "GAME.NFG")
    assert_payoffs(game, MATRIX)
    assert game.agent_names == ('Ann "A"', "Bob")
    assert game.action_names[1] == ("left", "middle", "right")


@pytest.mark.parametrize("teams", [[[2, 0], [1]], [["Cy", "Ann"], ["Bob"]]])
def test_players_are_grouped_in_any_order(load, teams):
    # The first player varies fastest, so the prize is Ann + 2 Bob + 6 Cy.
    payoffs = " ".join(f"{prize} {-prize} {prize}" for prize in range(12))
    text = 'NFG 1 R "" { "Ann" "Bob" "Cy" } { 2 3 2 }\n' + payoffs
    game = load(text, "game.nfg", teams=teams)
    assert game.agent_names == ("Cy", "Ann", "Bob")
    assert game.actions == ((2, 2), (3,))
    np.testing.assert_array_equal(game.potentials[0, 1], np.add.outer([0, 1, 6, 7], [0, 2, 4]))


@pytest.mark.parametrize(
    ("text", "teams", "message"),
    [
        (BY_PAYOFF[:-8], None, "line 4: too few payoffs"),
        (BY_PAYOFF + "7", None, "line 5: too many payoffs"),
        (BY_PAYOFF.replace("3e0", "x"), None, "line 3: expected a payoff.*'x'"),
        (BY_PAYOFF.replace("1/4", "1/0"), None, "line 2: .*zero denominator"),
        (BY_PAYOFF.replace("3e0", "3e999999999"), None, "line 3: .*too large"),
        (BY_PAYOFF.replace("2 3", "999999 999999"), None, "line 1: the header declares .* limit"),
        (BY_PAYOFF, [[0], [0]], "line 1: teams don't partition"),
        (BY_PAYOFF, [["Ann"], ["Cy"]], "line 1: 'Cy' in teams is none of the players"),
        (BY_OUTCOME.split("two")[0], None, "line 3: a quote is never closed"),
        (BY_OUTCOME.replace("0 5", "0 7"), None, "line 6: an outcome's number must be from 0 to 6"),
    ],
)
def test_a_fault_gives_the_file_the_line_and_the_cause(load, text, teams, message):
    with pytest.raises(ValueError, match=rf"game\.nfg.*{message}"):
        load(text, "game.nfg", teams=teams)


def test_teams_come_back(tmp_path):
    game = examples.uneven()
    jt.save_game(game, tmp_path / "game.nfg")
    found = jt.load_game(tmp_path / "game.nfg", teams=[[0, 1], [2], [3, 4]])
    expected = paper.whole_potentials(game)
    np.testing.assert_allclose(paper.whole_potentials(found), expected, atol=1e-14)
