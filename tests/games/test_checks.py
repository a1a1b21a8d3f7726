"""Arrays are what they seem, and one that is too large is refused before it is copied."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.games import checks
from tests import examples
from tests.catalog.peaks import peak_bytes

HIDDEN = np.ma.masked_equal([[3, -1], [-2, -999]], -999)
ONE_STATE = {"transitions": np.ones((1, 2, 2, 1)), "initial": [1], "horizon": 2}


def markov(**changes):
    return jt.MarkovGame.from_potentials([[2], [2]], {}, **(ONE_STATE | changes))


WITH_A_MASKED_ENTRY = {
    "a potential": lambda: examples.duel(HIDDEN),
    "a list of rows": lambda: jt.TeamGame.from_potentials([[2], [2]], {(0, 1): list(HIDDEN)}),
    "payoffs": lambda: jt.TeamGame.from_payoffs([[2], [2]], [HIDDEN, -HIDDEN]),
    "stacked payoffs": lambda: jt.TeamGame.from_payoffs([[2], [2]], np.ma.stack([HIDDEN] * 2)),
    "a factor": lambda: jt.LowRank(HIDDEN, np.eye(2)),
    "a network's table": lambda: jt.NetworkGame.from_factors(
        [[2], [2]], [jt.Factor(winner=0, loser=1, agents=(0, 1), table=HIDDEN)]
    ),
    "transitions": lambda: markov(transitions=np.ma.masked_all((1, 2, 2, 1))),
    "initial": lambda: markov(initial=np.ma.array([1.0], mask=[True])),
    "a mask": lambda: markov(allowed=[np.ma.array([True, True], mask=[False, True]), None]),
}


@pytest.mark.parametrize("place", WITH_A_MASKED_ENTRY)
def test_a_masked_entry_is_refused(place):
    with pytest.raises(ValueError, match=r"masked entry at \["):
        WITH_A_MASKED_ENTRY[place]()


def test_the_masked_entry_is_named():
    with pytest.raises(ValueError, match=r"potentials\[\(0, 1\)\] has a masked entry at \[1, 1\]"):
        examples.duel(HIDDEN)


def test_a_masked_array_that_hides_nothing_is_taken():
    game = examples.duel(np.ma.array([[3, -1], [-2, 1]]))
    assert type(game.potentials[0, 1]) is np.ndarray
    assert game.potentials[0, 1].tolist() == [[3, -1], [-2, 1]]


def test_minus_infinity_is_pointed_to_the_mask():
    with pytest.raises(ValueError, match=r"-inf at \[1, 0\].*allowed="):
        examples.duel(np.array([[3, -1], [-np.inf, 1]]))


def test_an_oversized_array_is_refused_before_it_is_copied():
    def refuse():
        with pytest.raises(ValueError, match="268,435,456 numbers, and the limit is"):
            checks.as_array(np.broadcast_to(0.0, (2**14, 2**14)), "the table")

    _, peak = peak_bytes(refuse)
    assert peak < 10**6
