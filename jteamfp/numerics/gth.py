"""The stationary law of a Markov chain, accurate however slowly the chain mixes."""

import jax
import jax.numpy as jnp
from jax import Array, lax


def laplacian(transition: Array) -> Array:
    """I - P, with the diagonal summed from the rest of its row, so that a tiny chance to leave survives."""
    leaving = jnp.where(jnp.eye(len(transition), dtype=bool), 0, transition)
    return jnp.diag(leaving.sum(1)) - leaving


@jax.custom_jvp
def stationary(transition: Array) -> Array:
    """The stationary law, by the subtraction-free elimination of Grassmann, Taksar and Heyman."""
    size, tiny = len(transition), jnp.finfo(transition.dtype).tiny
    states = jnp.arange(size)

    def remove(carry: tuple[Array, Array], last: Array) -> tuple[tuple[Array, Array], None]:
        chain, exits = carry
        row, column = (jnp.where(states < last, line, 0) for line in (chain[last], chain[:, last]))
        leave = jnp.maximum(row.sum(), tiny)
        return (chain + column[:, None] * (row / leave)[None, :], exits.at[last].set(leave)), None

    chain, exits = lax.scan(
        remove, (transition, jnp.ones(size, transition.dtype)), states[1:], reverse=True
    )[0]

    def restore(law: Array, state: Array) -> tuple[Array, None]:
        inflow = (law * chain[:, state]).sum()
        total = inflow + exits[state]
        return jnp.where(states == state, inflow / total, law * (exits[state] / total)), None

    return lax.scan(restore, (states == 0).astype(transition.dtype), states[1:])[0]


@stationary.defjvp
def _stationary_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    law = stationary(primals[0])
    flow = (law[:, None] * laplacian(tangents[0])).sum(0)
    return law, -jnp.linalg.solve((laplacian(primals[0]) + law[None, :]).T, flow)
