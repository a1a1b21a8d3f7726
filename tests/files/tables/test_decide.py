"""Which layout a table is read in: silently where it is clear, and else with a warning."""

import re
import warnings

import numpy as np
import pytest

from jteamfp.cli import main
from tests import paper
from tests.support.game_files import DILEMMA, GAMUT, TWO_BY_TWO

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

THREE_BY_THREE = [[3, -1, 2], [-2, 1, 0], [0, 5, -4]]
FOUR_BY_FOUR = [[1, 2, 3, 4], [5, 6, 7, 8], [9, -1, -2, -3], [-4, -5, -6, -7]]
FOUR_ROWS = "p,1,2,3,4\nq,5,6,7,8\nr,9,-1,-2,-3\ns,-4,-5,-6,-7"
SPLIT = {"actions": [[2, 2], [2, 2]]}

# A file's text, the options to read it with, and the first team's payoffs.
CLEAR = [
    ("row,col,payoff\nu,l,3\nu,r,-1\nd,l,-2\nd,r,1\n", {}, TWO_BY_TWO),
    ("Matches\n\nAnn,payoff,Bob,note\nu,3,l,ok\nu,-1,r,ok\nd,-2,l,ok\nd,1,r,ok\n", {}, TWO_BY_TWO),
    ("```csv\n3,-1\n-2,1\n```\n", {}, TWO_BY_TWO),
    ("u,l,3\nu,r,-1\nd,l,-2\nd,r,1\n", {}, TWO_BY_TWO),
    ("row,col,u1,u2\nu,l,3,-3\nu,r,-1,1\nd,l,-2,2\nd,r,1,-1\n", {}, TWO_BY_TWO),
    (",a1,a2,u1,u2\n0,0,0,3,-3\n1,0,1,-1,1\n2,1,0,-2,2\n3,1,1,1,-1\n", {}, TWO_BY_TWO),
    ("a1,a2,u1,u2\n1,1,3,-3\n2,1,-2,2\n1,2,-1,1\n2,2,1,-1\n", {}, TWO_BY_TWO),
    ("A =\n\n     3    -1     2\n    -2     1     0\n     0     5    -4\n", {}, THREE_BY_THREE),
    ("3 -1;\n-2 1;\n", {}, TWO_BY_TWO),
    ("A = [3 0; 5 1];\nB = [3, 5; 0, 1];\n", {}, DILEMMA),
    ("[[ 3. -1.]\n [-2.  1.]]\n", {}, TWO_BY_TWO),
    ("Payoff matrix\n3 -1 2\n-2 1 0\n0 5 -4\n", {}, THREE_BY_THREE),
    ("Game 1\n3 -1 2\n-2 1 0\n0 5 -4\n", {}, THREE_BY_THREE),
    (",0,0,1,1\n,0,1,0,1\n" + FOUR_ROWS, {}, FOUR_BY_FOUR),
    (",a,a,b,b\n,x,y,x,y\n" + FOUR_ROWS, SPLIT, FOUR_BY_FOUR),
    (
        "ann,,a,a,b,b\nbob,,x,y,x,y\nann,bob,,,,\n"
        "a,x,1,2,3,4\na,y,5,6,7,8\nb,x,9,-1,-2,-3\nb,y,-4,-5,-6,-7",
        SPLIT,
        FOUR_BY_FOUR,
    ),
    (
        ",,0,0,1,1\n,,0,1,0,1\n0,0,1,2,3,4\n0,1,5,6,7,8\n1,0,9,-1,-2,-3\n1,1,-4,-5,-6,-7",
        SPLIT | {"labels": "both"},
        FOUR_BY_FOUR,
    ),
    (",H,T\nH,3/-3,-1/1\nT,-2/2,1/-1\n", {}, TWO_BY_TWO),
    ("# seed=1,2\n3,-1\n-2,1\n", {}, TWO_BY_TWO),
    (
        "# rows: guard, columns: thief\n# units: k$, 2026\n#seed 3 of 4\n3 -1  # first\n-2 1\n",
        {},
        TWO_BY_TWO,
    ),
    (
        "Some prose.\n\n|   | l | r |\n|---|:-:|---|\n| **u** | 3 | -1 |\n| d | -2 | 1 |\n",
        {},
        TWO_BY_TWO,
    ),
    ("3,3 0,5\n5,0 1,1\n", {"decimal": "."}, DILEMMA),
    (",,Player 2,\n,,L,R\nPlayer 1,U,3,-1\n,D,-2,1\n", {}, TWO_BY_TWO),
    ("2 2\n\n3 0\n5 1\n\n3 5\n0 1\n", {}, DILEMMA),
    ("Ann\n,l,r\nu,3,0\nd,5,1\nBob\n,l,r\nu,3,5\nd,0,1\n", {}, DILEMMA),
    ("u0,u1,u2\n0,0,0\n0,1,0\n0,0,1\n0,1,0", {}, [[0, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 0]]),
    (",a,b,c,d\nx,1,0,0,1\ny,0,0,1,1\nz,2,0,0,0", {}, [[1, 0, 0, 1], [0, 0, 1, 1], [2, 0, 0, 0]]),
    ("0,1\n1,0\n", {}, [[0, 1], [1, 0]]),
    (GAMUT, {}, TWO_BY_TWO),
]
# A file's text, and the first team's payoffs in the reading that a warning offers.
IN_DOUBT = [
    ("0,1\n3,-1\n-2,1\n", TWO_BY_TWO),
    ("0,3,-1,2\n1,-2,1,0\n2,0,5,-4\n", THREE_BY_THREE),
    ("a,l,r\n0,3,-1\n1,-2,1\n", TWO_BY_TWO),
    ("guard,0,1\nu,3,-1\nd,-2,1\n", TWO_BY_TWO),
    ('"1" 3 -1 2\n"2" -2 1 0\n"3" 0 5 -4\n', THREE_BY_THREE),
    ("bid,lo,mid,hi\n10,3,-1,2\n20,-2,1,0\n30,0,5,-4\n", THREE_BY_THREE),
    ("guard,10,20,30\nlo,3,-1,2\nmid,-2,1,0\nhi,0,5,-4\n", THREE_BY_THREE),
    ("1,9,6\n2,4,10\n3,2,2\n4,1,5\n5,3,0\n", [[9, 6], [4, 10], [2, 2], [1, 5], [3, 0]]),
    (";C;D\nC;10,10;0,15\nD;15,0;5,5\n", [[10, 0], [15, 5]]),
    ("3/3,0/5\n5/1,1/1\n", DILEMMA),
    ("0,0,3\n0,1,-1\n1,0,-2\n1,1,1\n", TWO_BY_TWO),
    ("3,0\n5,1\n\n3,5\n0,1\n", [[3, 0], [5, 1], [3, 5], [0, 1]]),
    ("ann,0,0,1,1\nbob,0,1,0,1\n" + FOUR_ROWS, [[0, 0, 1, 1], [0, 1, 0, 1], *FOUR_BY_FOUR]),
]


PIECES = ["", *',;|"\t\n #[]()/-.=0a', "\n\n", ",,", "9" * 30, "\u00b2", "\u0663", "1/0", "\0"]


@pytest.mark.parametrize(("text", "options", "table"), CLEAR)
def test_a_clear_table_is_read_without_a_word(load, text, options, table):
    game = load(text, "game.dat", **options)
    np.testing.assert_array_equal(paper.whole_potentials(game)[0], table)


@pytest.mark.parametrize(("text", "other"), IN_DOUBT)
def test_a_doubt_names_the_option_that_gives_the_other_reading(load, text, other):
    with pytest.warns(UserWarning) as caught:
        game = load(text, "game.dat")
    assert not np.array_equal(game.potentials[0, 1], other)

    option, value = re.search(r"pass (\w+)='([^']*)'", str(caught[0].message)).groups()
    game = load(text, "game.dat", **{option: value})
    np.testing.assert_array_equal(paper.whole_potentials(game)[0], other)


@pytest.mark.parametrize("command", ["solve", "check"])
def test_a_command_says_what_it_read(tmp_path, capsys, command):
    (tmp_path / "game.csv").write_text("row,col,payoff\nu,l,3\nu,r,-1\nd,l,-2\nd,r,1\n")
    assert main([command, str(tmp_path / "game.csv")]) == 0
    assert capsys.readouterr().err == (
        "read 'game.csv' as a row for each profile: 2 x 2 actions in 2 teams ('u', 'd'; 'l', 'r')\n"
    )


def mutated(text, random):
    """Return the text with up to three stretches replaced."""
    for place in random.integers(len(text), size=random.integers(1, 4)):
        piece = random.choice(PIECES)
        length = random.choice([0, 1, 1, 5, 999])
        text = text[:place] + piece + text[place + length :]
    return text


@pytest.mark.slow
def test_a_mutated_table_gives_a_game_or_a_value_error(load):
    random = np.random.default_rng(0)
    layouts = [None] * 4 + ["matrix", "levels", "two-matrices", "long", "pairs"]
    outcomes = set()
    for sample, *_ in CLEAR + IN_DOUBT:
        for _ in range(100):
            text = mutated(sample, random)
            with warnings.catch_warnings(action="ignore"):
                try:
                    assert load(text, "game.dat", layout=random.choice(layouts))
                    outcomes.add("game")
                except ValueError as error:
                    assert re.search(r"game\.dat.*[;:]", str(error)), text
                    assert "\n" not in str(error), text
                    outcomes.add("error")
    assert outcomes == {"game", "error"}
