"""Only operations that are known to be safe are fused with a loop."""

import jax
import jax.numpy as jnp
import pytest

from jteamfp.numerics.fusing import survey

FEW = 8
MANY = 4096


def test_a_branch_between_plain_operations_is_fused():
    def step(x):
        return jax.lax.cond(x[0] > 0, jnp.exp, jnp.cumsum, x).sum()

    assert survey(step, jnp.zeros(FEW)).fusable


def scatter(x):
    return x.at[x.argmax()].add(1)


@pytest.mark.parametrize(
    ("function", "size"), [(jnp.sum, MANY), (jnp.sort, FEW), (scatter, FEW), (jnp.fft.fft, FEW)]
)
def test_an_operation_that_needs_the_runtime_is_found_at_any_depth(function, size):
    def step(x):
        def turn(carry, _):
            return carry, jax.jit(function)(x)

        return jax.lax.scan(turn, 0, length=2)

    assert not survey(step, jnp.zeros(size)).fusable
