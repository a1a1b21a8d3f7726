"""The stationary law of a Markov chain, accurate however slowly the chain mixes.

The method is the elimination of Grassmann, Taksar and Heyman (GTH). It never subtracts, so a tiny
chance to leave a state keeps its relative accuracy.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax


class _Elimination(NamedTuple):
    """A chain from which the last states have been removed.

    Attributes:
        chain: `[state, next state]`. Among the states that remain, it holds the chances of the
            chain that skips the removed ones.
        exits: `[state]`, each removed state's chance to move to an earlier one.
    """

    chain: Array
    exits: Array


def laplacian(transition: Array) -> Array:
    """Return `I - P` for the matrix `P[state, next state]`.

    The diagonal is summed from the rest of its row, so that a tiny chance to leave survives.
    """
    is_diagonal = jnp.eye(len(transition), dtype=bool)
    leaving = jnp.where(is_diagonal, 0, transition)
    return jnp.diag(leaving.sum(1)) - leaving


@jax.custom_jvp
def stationary(transition: Array) -> Array:
    """Return the stationary law, `[state]`, of the chain `transition[state, next state]`."""
    size = len(transition)
    tiny = jnp.finfo(transition.dtype).tiny
    states = jnp.arange(size)

    def remove(so_far: _Elimination, last: Array) -> tuple[_Elimination, None]:
        """Remove the last state: what moved into it now goes straight to where it leads."""
        row = so_far.chain[last]
        column = so_far.chain[:, last]
        outward = jnp.where(states < last, row, 0)
        inward = jnp.where(states < last, column, 0)
        leave = jnp.maximum(outward.sum(), tiny)
        detours = inward[:, None] * (outward / leave)[None, :]
        return _Elimination(so_far.chain + detours, so_far.exits.at[last].set(leave)), None

    whole = _Elimination(chain=transition, exits=jnp.ones(size, transition.dtype))
    eliminated, _ = lax.scan(remove, whole, states[1:], reverse=True)

    def restore(law: Array, state: Array) -> tuple[Array, None]:
        """Put a state back, with the weight at which its inflow and its outflow are equal."""
        inflow = (law * eliminated.chain[:, state]).sum()
        exit_chance = eliminated.exits[state]
        total = inflow + exit_chance
        return jnp.where(states == state, inflow / total, law * (exit_chance / total)), None

    only_first_state = (states == 0).astype(transition.dtype)
    law, _ = lax.scan(restore, only_first_state, states[1:])
    return law


@stationary.defjvp
def _stationary_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """Differentiate `law @ laplacian = 0`, given that the law's changes sum to zero."""
    (transition,) = primals
    (change,) = tangents
    law = stationary(transition)
    flow = (law[:, None] * laplacian(change)).sum(0)
    # Adding the law to each row makes the Laplacian invertible, and leaves the solution alone.
    system = laplacian(transition) + law[None, :]
    return law, -jnp.linalg.solve(system.T, flow)
