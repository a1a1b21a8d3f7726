"""How fast a team's revisions forget where they began, under frozen beliefs.

All of this is in float64 on the host. `q` is `[row, joint action]`, with one set of payoffs in each
row, and -inf at a forbidden joint action.
"""

import jax
import numpy as np
from jax import Array

from jteamfp.learning.long_run import LongRun, responds
from jteamfp.learning.sparse_chain import SparseChain
from jteamfp.numerics.gth import laplacian
from jteamfp.numerics.pytree import fresh, in_float64

MAX_CHAIN = 2048  # the most joint actions of a team whose matrix a user may ask for
MAX_SPARSE = 2**18  # the most joint actions of a team whose sparse chain is built
EXACT = 512  # the most joint actions of a team whose matrix a verdict writes out
RESOLVED = 1e13  # the longest relaxation time that float64 gives to within 2%
ENTRIES_AT_ONCE = 2**21  # of the matrices that are written out together, which take 16 MB


def written_out(chain: LongRun, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the transition matrices `[row, from, to]`, and the long-run laws `[row, joint]`."""
    with in_float64():
        matrices, laws = _matrices_and_laws(fresh(chain.anonymous()), q)
    return np.asarray(matrices), np.asarray(laws)


@jax.jit
def _matrices_and_laws(chain: LongRun, q: Array) -> tuple[Array, Array]:
    return jax.vmap(chain.transition)(q), jax.vmap(chain.law)(q)


@jax.jit
def _laplacians(chain: LongRun, q: Array) -> Array:
    matrices = jax.vmap(chain.transition)(q)
    return jax.vmap(laplacian)(matrices)


def is_measurable(chain: LongRun) -> bool:
    """Return whether a verdict can have the chain's relaxation time."""
    if not responds(chain) or chain.team.size <= EXACT:
        return True
    return chain.team.size <= MAX_SPARSE and chain.fibres is not None


def relaxation(chain: LongRun, q: np.ndarray, most: int = EXACT) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's relaxation time, and whether it is only a lower bound.

    A time past what can be resolved is inf. The matrix is written out for a team of up to `most`
    joint actions.
    """
    times = np.ones(len(q))
    is_bound = np.zeros(len(q), bool)
    if chain.team.size == 1 or not responds(chain):
        return times, is_bound

    if chain.team.size <= most:
        smallest_gap = 0.1 / RESOLVED  # rounding may have left a gap at 0 or under it
        times = 1 / np.maximum(_spectral_gaps(chain, q), smallest_gap)
    else:
        for row, payoffs in enumerate(q):
            times[row], is_bound[row] = SparseChain(chain, payoffs).relaxation()
    return np.where(times < RESOLVED, times, np.inf), is_bound | (times >= RESOLVED)


def _batches(chain: LongRun, rows: int) -> list[slice]:
    """Return runs of rows whose matrices can be written out together."""
    length = max(1, ENTRIES_AT_ONCE // chain.team.size**2)
    return [slice(first, first + length) for first in range(0, rows, length)]


def _spectral_gaps(chain: LongRun, q: np.ndarray) -> np.ndarray:
    """Return, for each row, 1 less the second largest modulus of the matrix's eigenvalues."""
    gaps = []
    for batch in _batches(chain, len(q)):
        with in_float64():
            laplacians = np.asarray(_laplacians(chain.anonymous(), q[batch]))

        # A rate is an eigenvalue of I - P, and so is 1 less an eigenvalue of P.
        if chain.reversible:
            # Then I - P is similar to this symmetric matrix, which needs no stationary law.
            roots = np.sqrt(np.abs(laplacians))
            rates = np.linalg.eigvalsh(np.sign(laplacians) * roots * roots.swapaxes(1, 2))
        else:
            rates = np.linalg.eigvals(laplacians)

        # This is 1 - |1 - rate|, without the cancellation.
        moduli = np.abs(1 - rates)
        distances = (2 * rates.real - np.abs(rates) ** 2) / (1 + moduli)
        gaps.append(np.sort(distances, axis=1)[:, 1])
    return np.concatenate(gaps)


def distances_left(
    chain: LongRun, q: np.ndarray, play: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Return each row's L1 distance from the long-run law, `steps[row]` steps after a start.

    The start is drawn from `play[row]`.
    """
    distances = np.zeros(len(q))
    if chain.team.size > EXACT:
        for row, payoffs in enumerate(q):
            sparse = SparseChain(chain, payoffs)
            distances[row] = sparse.distance_left(play[row], int(steps[row]))
        return distances

    for batch in _batches(chain, len(q)):
        matrices, laws = written_out(chain, q[batch])
        reached = _after_steps(play[batch], matrices, steps[batch])
        distances[batch] = np.abs(reached - laws).sum(axis=1)
    return distances


def _after_steps(play: np.ndarray, matrices: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return `play[row]` times the power `steps[row]` of its matrix, by repeated squaring."""
    law = play[:, None, :]
    power = matrices
    for bit in range(int(steps.max()).bit_length()):
        has_bit = (steps >> bit) & 1 == 1
        law = np.where(has_bit[:, None, None], law @ power, law)
        power = power @ power
        power /= power.sum(axis=2, keepdims=True)  # or rounding would be squared too
    return law[:, 0]
