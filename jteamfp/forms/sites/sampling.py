"""Whole allocations, drawn so that each site's load has a given law."""

import numpy as np

from jteamfp.forms.sites.allocations import Law, entries
from jteamfp.forms.sites.limit import Responders, SiteEquations, search

_STIFFNESS = 1e8  # the logits that a shortfall of 1 in a chance is worth
_LEAST_CHANCE = 1e-30  # stands for 0, so that every log weight is finite
_MISFIT = 1e-3  # the L1 distance, at any site, past which marginals can't be had
_ENTRIES_AT_ONCE = 2**20  # of the chances that are written out together


def sample_loads(
    marginals: np.ndarray, draws: int, random: np.random.Generator, what: str
) -> np.ndarray:
    """Return `[draw, site]`: allocations with these `marginals[site, count]`."""
    law = _law_with(marginals)
    misfit = np.abs(law.marginals - marginals).sum(axis=1).max()
    if not misfit <= _MISFIT:
        raise ValueError(
            f"no mixture of allocations gives the sites the laws in {what}: the nearest misses one "
            f"by {misfit:.2g} in L1; pass strategies from solve, from a limit or from a run"
        )
    batch = max(1, _ENTRIES_AT_ONCE // marginals.shape[1])
    sizes = [min(batch, draws - first) for first in range(0, draws, batch)]
    return np.concatenate([_draw(law, size, random) for size in sizes])


def _law_with(marginals: np.ndarray) -> Law:
    """Return the `Law` with these marginals, which has the most entropy of all laws that have them.

    It is the rest point of a team that is paid, at each load, what that load's chance falls short
    of its target.
    """
    sites, levels = marginals.shape
    less_own_chance = np.broadcast_to(-np.eye(levels), (sites, levels, levels))
    responders = Responders(
        tables={(0,): marginals, (0, 0): less_own_chance},
        priors=[np.log(np.maximum(marginals, _LEAST_CHANCE))],
        taus=[1 / _STIFFNESS],
    )
    equations = SiteEquations(responders)
    (law,) = equations.laws(search(equations))
    return law


def _draw(law: Law, draws: int, random: np.random.Generator) -> np.ndarray:
    """Return `[draw, site]`. Each site's load is drawn given how many agents are left."""
    sites, levels = law.log_weights.shape
    loads = np.empty((draws, sites), np.int64)
    unplaced = np.full(draws, levels - 1)
    for site in range(sites):
        left_after = unplaced[:, None] - np.arange(levels)[None, :]
        logs = law.log_weights[site][None, :] + entries(law.after[site], left_after)
        loads[:, site] = (logs + random.gumbel(size=logs.shape)).argmax(axis=1)
        unplaced = unplaced - loads[:, site]
    return loads
