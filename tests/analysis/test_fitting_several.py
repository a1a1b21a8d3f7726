"""One temperature for several games."""

import numpy as np
import pytest
from scipy import optimize, special

import jteamfp as jt
from tests import paper
from tests.support import general_sum


def choice(*payoffs):
    return jt.TeamGame.from_potentials([[len(payoffs)]], {(0,): np.array(payoffs)})


def test_the_fit_maximises_the_summed_likelihood():
    payoffs = [np.array([1.0, 0]), np.array([3.0, 0]), np.array([0.0, 0]), np.array([2.0, 0])]
    counts = [np.array(pair) for pair in ([70, 30], [450, 50], [4, 6], [0, 0])]

    def surprise(tau):
        return -sum(n @ special.log_softmax(q / tau) for q, n in zip(payoffs, counts))

    tau = optimize.minimize_scalar(surprise, bounds=(0.1, 10), options={"xatol": 1e-9}).x
    curvature = (surprise(tau + 1e-3) - 2 * surprise(tau) + surprise(tau - 1e-3)) / 1e-6
    fit = jt.fit_temperature([choice(*q) for q in payoffs], [[n] for n in counts])
    assert fit.converged
    assert fit.tau == pytest.approx(tau, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-surprise(tau))
    assert fit.error == pytest.approx(curvature**-0.5, rel=1e-3)


@pytest.mark.slow
def test_each_game_is_fitted_on_the_branch_that_its_own_data_lie_on():
    tau = 0.3
    left = np.array([1.0, 0])
    for _ in range(200):
        left = paper.br(left, tau)
    games = [general_sum.meeting(), general_sum.meeting(), choice(1.0, 0.0)]
    counts = [[1000 * left] * 2, [500 * left[::-1]] * 2, [100 * paper.br(np.array([1.0, 0]), tau)]]
    fit = jt.fit_temperature(games, counts)
    assert fit.converged
    assert fit.tau == pytest.approx(tau, rel=1e-4)


@pytest.mark.parametrize(
    ("games", "counts", "words"),
    [
        (0, [], "one game or more"),
        (2, [[[3, 1]]], "list of that length"),
        (2, [[3, 1], [3, 1]], r"counts\[0\] must hold one vector"),
        (2, [[[3, 1]], [[3, 1, 2]]], r"counts\[1\]\[0\] has shape"),
        (2, [[[0, 0]], [[0, 0]]], "not all 0"),
    ],
)
def test_counts_that_dont_fit_the_games_are_refused(games, counts, words):
    with pytest.raises(ValueError, match=words):
        jt.fit_temperature([choice(1.0, 0.0)] * games, counts)
