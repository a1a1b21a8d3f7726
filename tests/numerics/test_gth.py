"""The stationary law of a Markov chain."""

import jax
import jax.numpy as jnp
import numpy as np

from jteamfp.numerics import gth


def test_the_law_is_the_leading_left_eigenvector():
    transition = np.random.default_rng(0).dirichlet(np.ones(6), size=6)
    values, vectors = np.linalg.eig(transition.T)
    leading = vectors[:, np.argmax(values.real)].real
    law = jax.jit(gth.stationary)(transition)
    np.testing.assert_allclose(law, leading / leading.sum(), rtol=1e-5)


def two_states(leave_first, leave_second):
    return jnp.array([[1 - leave_first, leave_first], [leave_second, 1 - leave_second]])


def test_chances_to_leave_far_below_the_rounding_error_still_count():
    law = jax.jit(gth.stationary)(two_states(1e-20, 3e-20))
    np.testing.assert_allclose(law, [0.75, 0.25], rtol=1e-6)


def test_the_derivative_matches_the_closed_form():
    def first_share(leave_first):
        return gth.stationary(two_states(leave_first, 0.3))[0]

    # The share is 0.3 / (leave_first + 0.3).
    slope = jax.jit(jax.grad(first_share))(0.2)
    np.testing.assert_allclose(slope, -0.3 / 0.5**2, rtol=1e-5)
