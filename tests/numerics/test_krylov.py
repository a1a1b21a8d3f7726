"""Linear systems that are known only by their products."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jteamfp.numerics import krylov
from jteamfp.numerics.pytree import in_float64

DISCOUNT = 0.999


def solved(matrices, sides):
    def operator(x):
        return x - jnp.einsum("sij,sj->si", matrices, x)

    return krylov.solve(operator, sides, 40 / (1 - DISCOUNT))


def hard_chains(size):
    """Return a cycle, a corridor that ends in a trap, and a random chain."""
    cycle = np.roll(np.eye(size), 1, axis=1)
    corridor = np.eye(size, k=1)
    corridor[-1, -1] = 1
    mixing = np.random.default_rng(0).dirichlet(np.ones(size), size)
    return DISCOUNT * np.stack([cycle, corridor, mixing])


@pytest.mark.parametrize("size", [30, krylov.FEW_UNKNOWNS + 1])
def test_it_agrees_with_elimination_at_any_scale(size):
    matrices = hard_chains(size)
    scales = np.array([[1e-200], [1], [1e200]])
    sides = np.random.default_rng(1).normal(size=(3, size))
    exact = np.linalg.solve(np.eye(size) - matrices, sides[..., None])[..., 0]
    with in_float64():
        found = np.asarray(jax.jit(solved)(matrices, scales * sides))
    np.testing.assert_allclose(found / scales, exact, atol=1e-8)


def test_the_derivative_solves_the_transposed_system():
    matrices = hard_chains(30)
    weights = np.random.default_rng(1).normal(size=(3, 30))
    weights[1] = 0
    exact = np.linalg.solve(np.eye(30) - matrices.swapaxes(1, 2), weights[..., None])[..., 0]
    with in_float64():
        slope = jax.grad(lambda sides: (weights * solved(matrices, sides)).sum())(np.ones((3, 30)))
        np.testing.assert_allclose(slope, exact, atol=1e-8)
