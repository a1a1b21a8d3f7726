"""How fast a team's revisions forget where they began, under frozen beliefs."""

import jax
import numpy as np
from jax import Array

from jteamfp.learning.long_run import LongRun, responds
from jteamfp.learning.sparse_chain import SparseChain
from jteamfp.numerics.gth import laplacian
from jteamfp.numerics.pytree import fresh, in_float64

MAX_CHAIN = 2048  # joint actions of a team whose chain is written out
MAX_SPARSE = 2**18  # and of one whose sparse chain is
EXACT = 512  # up to which a verdict writes it out
RESOLVED = 1e13  # the longest time that float64 gives to within 2%


def written_out(chain: LongRun, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The transition matrix and the long-run law, for each row of payoffs."""
    with in_float64():
        return jax.tree.map(np.asarray, _matrix_and_law(fresh(chain.anonymous()), q))


@jax.jit
def _matrix_and_law(chain: LongRun, q: Array) -> tuple[Array, Array]:
    return jax.vmap(lambda one: (chain.transition(one), chain.law(one)))(q)


@jax.jit
def _laplacians(chain: LongRun, q: Array) -> Array:
    return jax.vmap(lambda one: laplacian(chain.transition(one)))(q)


def is_measurable(chain: LongRun) -> bool:
    """Whether a verdict can have the chain's relaxation time."""
    return (
        not responds(chain)
        or chain.team.size <= EXACT
        or (chain.team.size <= MAX_SPARSE and bool(chain.fibres))
    )


def relaxation(chain: LongRun, q: np.ndarray, most: int = EXACT) -> tuple[np.ndarray, np.ndarray]:
    """For each row of payoffs: the relaxation time, inf past what can be resolved; and whether it is only a bound."""
    if chain.team.size == 1 or not responds(chain):
        times, bounds = np.ones(len(q)), np.zeros(len(q))
    elif chain.team.size <= most:
        times, bounds = 1 / np.maximum(_spectral_gaps(chain, q), 0.1 / RESOLVED), np.zeros(len(q))
    else:
        times, bounds = np.array([SparseChain(chain, one).relaxation() for one in q]).T
    return np.where(times < RESOLVED, times, np.inf), (bounds > 0) | (times >= RESOLVED)


def _chunks(chain: LongRun, count: int) -> list[slice]:
    """Runs of rows whose chains can be written out together."""
    length = max(1, 2**21 // chain.team.size**2)
    return [slice(first, first + length) for first in range(0, count, length)]


def _spectral_gaps(chain: LongRun, q: np.ndarray) -> np.ndarray:
    gaps = []
    for some in _chunks(chain, len(q)):
        with in_float64():
            matrix = np.asarray(_laplacians(chain.anonymous(), q[some]))
        if (
            chain.reversible
        ):  # then it is similar to this symmetric matrix, which needs no stationary law
            root = np.sqrt(np.abs(matrix))
            rates = np.linalg.eigvalsh(np.sign(matrix) * root * root.swapaxes(1, 2))
        else:
            rates = np.linalg.eigvals(matrix)
        # 1 - |1 - rate|, without the cancellation
        gaps.append(
            np.sort((2 * rates.real - np.abs(rates) ** 2) / (1 + np.abs(1 - rates)), axis=1)[:, 1]
        )
    return np.concatenate(gaps)


def distances_left(
    chain: LongRun, q: np.ndarray, play: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """For each row: the L1 distance from the long-run law, `steps` steps after a start drawn from `play`."""
    if chain.team.size > EXACT:
        return np.array(
            [SparseChain(chain, one).distance_left(p, int(n)) for one, p, n in zip(q, play, steps)]
        )
    distances = np.zeros(len(q))
    for some in _chunks(chain, len(q)):
        (power, law), now = written_out(chain, q[some]), play[some, None, :]
        for place in range(int(steps[some].max()).bit_length()):
            now = np.where(steps[some, None, None] >> place & 1, now @ power, now)
            power = power @ power
            power /= power.sum(2, keepdims=True)
        distances[some] = np.abs(now[:, 0] - law).sum(1)
    return distances
