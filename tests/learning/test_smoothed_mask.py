"""The smoothed best response among the actions that a mask allows."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import paper


def test_the_response_and_its_derivative():
    payoffs = np.array([1000.0, 1000.3, 7e9])
    mask = np.array([True, True, False])
    first, second = paper.br(payoffs[:2], 0.2)

    def response(tau):
        return jt.smoothed_best_response(payoffs, tau, where=mask)

    np.testing.assert_allclose(response(0.2), [first, second, 0], rtol=1e-5)
    slope = jax.grad(lambda tau: response(tau)[0])(0.2)
    assert slope == pytest.approx(first * second * 0.3 / 0.2**2, rel=1e-4)
