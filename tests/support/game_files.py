"""One small game as the text of several files, and a way to load text."""

import numpy as np

import jteamfp as jt
from tests import paper

MATRIX = np.array([[1.5, -2, 0], [-0.25, 3, 1]])
TABLE = "plan,left,middle,right\nup,1.5,-2,0\ndown,-0.25,3,1\n"
PAIRS = ',left,middle,right\nup,"1.5,-1.5","-2,2","0,0"\ndown,"-1/4,1/4","3,-3","1,-1"'
BY_PAYOFF = """NFG 1 D "a title" { "Ann" "Bob" } { 2 3 } "a comment"
3/2 -1.5 -.25 1/4
-2 2 3e0 -3
0 0 +1 -10E-1
"""
BY_OUTCOME = r"""NFG 1 R "with { braces }" { "Ann \"A\"" "Bob" }
{ { "up" "down" } { "left" "middle" "right" } }
"a comment
of two lines"
{ { "a" 3, -3 } { "" 3/2, -3/2 } { "c" -2 2 } { "d" -0.25, 0.25 } { "e" 1, -1 } { "unused" 9, 9 } }
2 4 3 1 0 5
"""

TWO_BY_TWO = [[3, -1], [-2, 1]]
DILEMMA = [[3, 0], [5, 1]]  # the first player's payoffs; the second's are their transpose
GAMUT = (
    "# Players:\t2\n# Actions:\t2 2\n"
    "[1  1] :\t[ 3 -3 ]\n[2  1] :\t[ -2 2 ]\n[1  2] :\t[ -1 1 ]\n[2  2] :\t[ 1 -1 ]\n"
)


def load_text(folder, content, name="game.csv", **options):
    """Write text or bytes to a file in `folder`, and return the game that it holds."""
    if isinstance(content, str):
        content = content.encode()
    path = folder / name
    path.write_bytes(content)
    return jt.load_game(path, **options)


def assert_payoffs(game, first, second=None):
    """Check two teams' payoffs, both with the first's actions as rows. By default they cancel."""
    if second is None:
        second = np.negative(first)
    np.testing.assert_array_equal(paper.whole_potentials(game), [first, second])


def assert_dilemma(game):
    assert_payoffs(game, DILEMMA, np.transpose(DILEMMA))
