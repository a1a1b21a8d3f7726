"""The search for a fixed point, compiled and on the host."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, special

from jteamfp.numerics import host_newton, newton

TAU = 0.2
TABLE = np.array([[0.3, -0.1], [-0.2, 0.1]])
BIAS = np.array([0, 0, -np.inf])  # the row player's third action is forbidden


def rows_of_the_smaller_game(scale=1.0):
    """Return the row player's logit equilibrium in `scale * TABLE`, by bisection."""
    table = scale * TABLE

    def excess(first_row):
        rows = np.array([first_row, 1 - first_row])
        columns = special.softmax(-rows @ table / TAU)
        return special.softmax(table @ columns / TAU)[0] - first_row

    first_row = optimize.brentq(excess, 0, 1, xtol=1e-14)
    return np.array([first_row, 1 - first_row, 0])


def compiled_rows(scale, forbidden_payoff):
    table = scale * jnp.asarray(TABLE)

    def payoffs(strategies):
        rows, columns = strategies
        return [jnp.append(table @ columns, forbidden_payoff), -rows[:2] @ table]

    players = [
        newton.Player(lambda q: jax.nn.softmax(q / TAU, where=BIAS == 0), 3, bias=BIAS),
        newton.Player(lambda q: jax.nn.softmax(q / TAU), 2),
    ]
    strategies, _ = newton.fixed_point(payoffs, players, jnp.ptp(table), TAU)
    return strategies[0]


@jax.jit
def compiled_rows_and_slope(forbidden_payoff):
    return jax.jvp(lambda scale: compiled_rows(scale, forbidden_payoff), (1.0,), (1.0,))


def host_player(bias):
    def law(q):
        return special.softmax(q / TAU + bias)

    def slope(q, directions):
        play = law(q)
        return play[:, None] / TAU * (directions - play @ directions)

    return host_newton.HostPlayer(law, slope, len(bias), bias=bias)


@pytest.mark.parametrize("forbidden_payoff", [0.0, 1e12, -1e12, -np.inf])
def test_the_compiled_search_ignores_a_forbidden_action(forbidden_payoff):
    rows, slope = compiled_rows_and_slope(forbidden_payoff)
    difference = (rows_of_the_smaller_game(1.001) - rows_of_the_smaller_game(0.999)) / 0.002
    np.testing.assert_allclose(rows, rows_of_the_smaller_game(), atol=1e-6)
    np.testing.assert_allclose(slope, difference, atol=1e-5)


@pytest.mark.parametrize("forbidden_payoff", [0.0, 1e12, -1e12, -np.inf])
def test_the_host_search_ignores_a_forbidden_action(forbidden_payoff):
    table = np.vstack([TABLE, np.full(2, forbidden_payoff)])
    coupling = np.block([[np.zeros((3, 3)), table], [-table.T, np.zeros((2, 2))]])
    players = [host_player(BIAS), host_player(np.zeros(2))]
    system = host_newton.System(players, coupling, np.zeros(5), TAU)
    strategies, residual = host_newton.fixed_point(system, np.ptp(TABLE))
    np.testing.assert_allclose(strategies[0], rows_of_the_smaller_game(), atol=1e-12)
    assert residual < 1e-12
