"""What each load of each site is worth to a team, and the gaps that follow.

A team's features say which load each site has. So the belief about it is `[site, count]`, and its
prices have the same shape. Known values are worked on in NumPy, and traced ones in JAX.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike

from jteamfp.forms.sites.allocations import best_potential
from jteamfp.numerics.joining import stacked
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Gaps

# `[site, own load, other's load]` by the pair of teams, and `[site, load]` by the team alone.
Potentials: TypeAlias = dict[tuple[int, ...], AnyArray]


class Centred(NamedTuple):
    """A game's tables in two parts. The second changes no choice and no gap, and costs precision.

    Attributes:
        tables: each table less its best entry along the team's own load.
        offsets: those entries, as `[site, other's load]`, or as `[site]` for an own term.
    """

    tables: Potentials
    offsets: Potentials

    @classmethod
    def of(cls, potentials: Potentials, dtype: DTypeLike = float) -> Self:
        """Return the two parts, which are rounded to `dtype` only once they are apart."""
        tables = {}
        offsets = {}
        for teams, table in potentials.items():
            if not is_traced(table):
                table = np.asarray(table, float)
            best = table.max(axis=1)
            tables[teams] = (table - best[:, None]).astype(dtype, copy=False)
            offsets[teams] = best.astype(dtype)
        return cls(tables, offsets)


def against(table: AnyArray, belief: AnyArray) -> AnyArray:
    """Return `[..., site, own load]`: a pair's table, averaged over `belief[..., site, load]`."""
    if is_traced((table, belief)):
        return (jnp.asarray(table) * belief[..., None, :]).sum(-1)
    return (np.asarray(table) @ np.asarray(belief)[..., None])[..., 0]


def prices_from(tables: Potentials, beliefs: Sequence[AnyArray]) -> list[AnyArray]:
    """Return `[..., site, count]` for each team: its own term, plus its tables against the rest."""
    xp = namespace(tables, beliefs)
    prices = [xp.zeros_like(belief) for belief in beliefs]
    for (team, *others), table in tables.items():
        if others:
            prices[team] = prices[team] + against(table, beliefs[others[0]])
        else:
            prices[team] = prices[team] + table
    return prices


def score(centred: Centred, beliefs: Sequence[AnyArray]) -> Gaps:
    """Return each team's gap and value. It works under jit, vmap and grad."""
    xp = namespace(centred, beliefs)
    gaps = []
    values = []
    for belief, prices in zip(beliefs, prices_from(centred.tables, beliefs)):
        earned = (belief * prices).sum()
        gaps.append(xp.maximum(best_potential(prices) - earned, 0))
        values.append(earned)

    for (team, *others), offsets in centred.offsets.items():
        if others:
            offsets = offsets * beliefs[others[0]]
        values[team] = values[team] + offsets.sum()

    as_vector = np.stack if xp is np else stacked
    gap_vector = as_vector(gaps)
    return Gaps(lower=gap_vector, upper=gap_vector, values=as_vector(values))
