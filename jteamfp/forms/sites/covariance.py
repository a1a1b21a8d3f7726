"""The covariance of a team's features, which is how its marginals move with its log weights.

Under a `Law`, the number of agents still to be placed is a Markov chain along the sites. One pass
along that chain gives the chance of every two sites' loads together.
"""

from typing import NamedTuple

import numpy as np

from jteamfp.forms.sites.allocations import Law, entries, product, scan
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray


class _Site(NamedTuple):
    """One site of a `Law`.

    Attributes:
        loads: the loads that are kept.
        placed: the numbers that are kept of the agents on earlier sites.
        next_placed: the same for the next site.
    """

    number: AnyArray
    log_weights: AnyArray
    before: AnyArray
    after: AnyArray
    loads: AnyArray
    placed: AnyArray
    next_placed: AnyArray


def likely(log_chances: AnyArray, negligible: float) -> np.ndarray:
    """Return `[site, rank]`: as many counts for each site as leave out only negligible chances.

    Traced chances can't set a shape, so there all counts are kept.
    """
    sites, levels = log_chances.shape
    if is_traced(log_chances):
        return np.tile(np.arange(levels), (sites, 1))
    shortfalls = log_chances.max(axis=1, keepdims=True) - log_chances
    width = (shortfalls < -np.log(negligible)).sum(axis=1).max(initial=1)
    return np.argsort(shortfalls, axis=1)[:, :width]


def covariance(law: Law, loads: np.ndarray, negligible: float) -> AnyArray:
    """Return the covariance of whether each site has each of `loads[site, rank]`.

    Both of its axes run over the sites, and within each site over the ranks.
    """
    xp = namespace(law)
    sites, width = loads.shape
    agents = law.log_weights.shape[1] - 1
    site_numbers = np.arange(sites)

    # The next site's `before` covers this site too. After the last site, all agents are placed.
    log_placed = law.before[1:] + law.after[:-1, ::-1]
    placed_between = likely(log_placed, negligible)
    kept = placed_between.shape[1]
    next_placed = np.vstack([placed_between, agents - np.arange(kept)])
    placed = np.vstack([np.arange(kept), placed_between])

    def add_site(earlier: AnyArray, site: _Site) -> tuple[AnyArray, AnyArray]:
        """`earlier[site, rank, k]` is the chance of that load and of the k-th number placed."""
        every_load = xp.arange(agents + 1)
        unplaced = agents - site.placed[:, None]
        log_ways = site.log_weights[None, :] + entries(site.after, unplaced - every_load[None, :])
        ways = xp.exp(log_ways - log_ways.max(axis=1, keepdims=True))
        load_given_placed = ways / ways.sum(axis=1, keepdims=True)
        pairs = product(earlier.reshape(-1, kept), load_given_placed[:, site.loads])

        needed = site.next_placed[None, :] - site.placed[:, None]
        steps = xp.take_along_axis(load_given_placed, xp.maximum(needed, 0), axis=1)
        carried = product(earlier.reshape(-1, kept), xp.where(needed >= 0, steps, 0))
        is_this_site = (site_numbers == site.number)[:, None, None]
        return xp.where(is_this_site, _own_rows(site), carried.reshape(earlier.shape)), pairs

    nothing = xp.zeros((sites, width, kept), law.log_weights.dtype)
    rows = _Site(site_numbers, law.log_weights, law.before, law.after, loads, placed, next_placed)
    _, pairs = scan(add_site, nothing, rows)

    # Each site was paired with the earlier ones alone, which fills one triangle.
    triangle = pairs.transpose(1, 0, 2).reshape(sites * width, sites * width)
    means = xp.take_along_axis(law.marginals, loads, axis=1).ravel()
    return triangle + triangle.T + xp.diag(means) - means[:, None] * means[None, :]


def _own_rows(site: _Site) -> AnyArray:
    """Return `[rank, k]`: the chance of a load here, and of the k-th number placed by then."""
    xp = namespace(site)
    agents = len(site.after) - 1
    placed_before = site.next_placed[None, :] - site.loads[:, None]
    up_to_here = entries(site.before, placed_before) + site.log_weights[site.loads][:, None]
    logs = up_to_here + site.after[agents - site.next_placed][None, :]
    weights = xp.exp(logs - logs.max())
    return weights / weights.sum()
