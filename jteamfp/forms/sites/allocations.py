"""Sums and maxima over all *allocations* of a team's agents to the sites, without listing them.

An allocation's worth is a sum of one term for each site. So the best way to put k agents on the
first s + 1 sites follows from the best ways to put any number on the first s. One pass over the
sites then costs sites x agents^2. With log-sum-exp in place of the maximum, the same pass adds up
the weights of all allocations.

Known values are worked on in NumPy, and traced ones in JAX.
"""

from collections.abc import Callable
from typing import NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.lib.stride_tricks import sliding_window_view

from jteamfp.learning.counts import LOG_OF_ZERO
from jteamfp.numerics.joining import matmul
from jteamfp.numerics.pytree import is_traced, namespace, pick, stack
from jteamfp.numerics.types import AnyArray, Real

Carry = TypeVar("Carry")
Rows = TypeVar("Rows")
Output = TypeVar("Output")

_NEGLIGIBLE_LOG = -700.0  # below this, NumPy's exp is subnormal, and many times slower


def best_potential(prices: AnyArray) -> Real:
    """Return the most that any allocation earns, where a site is worth `prices[site, load]`."""

    def add_site(best: AnyArray, site_prices: AnyArray) -> tuple[AnyArray, None]:
        return _splits(best, site_prices).max(axis=1), None

    best, _ = scan(add_site, prices[0], prices[1:])
    return best[-1]


def log_weights_of_chance(sites: int, agents: int) -> np.ndarray:
    """Return `[site, load]`: the log weights under which each agent picks a site uniformly.

    The agents can make an allocation in n! / (the product of the loads' factorials) ways. Poisson's
    law has those factorials, and keeps the logs small at the loads that matter.
    """
    from scipy.special import gammaln  # slow to load

    loads = np.arange(agents + 1)
    mean = agents / sites
    return np.tile(loads * np.log(mean) - mean - gammaln(loads + 1), (sites, 1))


class Law(NamedTuple):
    """The law under which an allocation's weight is the product of its sites' weights.

    Attributes:
        log_weights: `[site, load]`.
        before: `[site, k]`: the log of the total weight of all ways to put k agents on the sites
            before this one.
        after: the same for the sites after it.
        log_marginals: `[site, load]`: the log of the chance that a site has that load.
    """

    log_weights: AnyArray
    before: AnyArray
    after: AnyArray
    log_marginals: AnyArray

    @classmethod
    def of(cls, log_weights: AnyArray) -> Self:
        """Return the law, by one pass over the sites in each direction."""
        xp = namespace(log_weights)
        is_nobody = np.arange(log_weights.shape[1]) == 0
        nobody = xp.where(is_nobody, 0, LOG_OF_ZERO).astype(log_weights.dtype)

        def add_site(so_far: AnyArray, site: AnyArray) -> tuple[AnyArray, AnyArray]:
            return _log_sum(_splits(site, so_far)), so_far

        def on_both_sides(_: None, sides: tuple[AnyArray, AnyArray]) -> tuple[None, AnyArray]:
            return None, _log_sum(_splits(*sides))

        _, before = scan(add_site, nobody, log_weights)
        _, after_reversed = scan(add_site, nobody, log_weights[::-1])
        after = after_reversed[::-1]
        _, elsewhere = scan(on_both_sides, None, (before, after))

        logs = log_weights + elsewhere[:, ::-1]  # the other sites hold the rest of the agents
        return cls(log_weights, before, after, logs - _log_sum(logs)[:, None])

    @property
    def marginals(self) -> AnyArray:
        """`[site, load]`: the chance that a site has that load."""
        return namespace(self).exp(self.log_marginals)


def _splits(first: AnyArray, second: AnyArray) -> AnyArray:
    """Return `[n, k]`: `first[n - k] + second[k]`, which is hugely negative where k exceeds n."""
    levels = len(first)
    if is_traced((first, second)):
        rest = jnp.arange(levels)[:, None] - jnp.arange(levels)[None, :]
        return entries(first, rest) + second[None, :]
    padded = np.concatenate([first[::-1], np.full(levels - 1, LOG_OF_ZERO)])
    return sliding_window_view(padded, levels)[::-1] + second[None, :]


def entries(logs: AnyArray, counts: AnyArray) -> AnyArray:
    """Return `logs[counts]`, with the log of 0 wherever a count is negative."""
    xp = namespace(logs, counts)
    return xp.where(counts >= 0, xp.asarray(logs)[xp.maximum(counts, 0)], LOG_OF_ZERO)


def _log_sum(logs: AnyArray) -> AnyArray:
    """Return the log of the sum of the exponentials along the last axis."""
    if is_traced(logs):
        return jax.nn.logsumexp(logs, axis=-1)
    largest = logs.max(axis=-1)
    terms = np.asarray(logs - largest[..., None])
    np.maximum(terms, _NEGLIGIBLE_LOG, out=terms)
    return largest + np.log(np.exp(terms, out=terms).sum(axis=-1))


def scan(
    function: Callable[[Carry, Rows], tuple[Carry, Output]], carry: Carry, rows: Rows
) -> tuple[Carry, Output]:
    """Return what `lax.scan` does, by a Python loop if all values are known."""
    if is_traced((carry, rows)):
        return lax.scan(function, carry, rows)
    outputs = []
    for index in range(len(jax.tree.leaves(rows)[0])):
        carry, output = function(carry, pick(rows, index))
        outputs.append(output)
    if not outputs:
        return carry, None  # type: ignore[return-value]
    return carry, stack(outputs)


def product(first: AnyArray, second: AnyArray) -> AnyArray:
    """Return `first @ second`: in NumPy if they are known, and else safely for a GPU."""
    if is_traced((first, second)):
        return matmul(first, second)
    return first @ second
