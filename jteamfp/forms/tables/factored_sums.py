"""The running sums of a game whose tables may be factored, where each table has its own sum.

The sum of a table `left @ right.T` adds a row of `right` for each joint action that the other team
plays. That gives a price for each feature, and a payoff is a row of `left` times those prices.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jteamfp.forms.tables.factored import LowRank, factors, product
from jteamfp.forms.tables.higher import HigherSum
from jteamfp.forms.tables.sums import DenseSum, Potentials, RunningSum, SumTable
from jteamfp.numerics.indexing import at
from jteamfp.numerics.types import AnyArray, Integer

# A dense table with this many times more rows than columns is quicker to treat as factored, with
# the other team's joint actions as its features: a step then adds a short row, not a long one.
_TALL = 128

# Each table's teams, with its rank if it is a `LowRank`.
Ranks = tuple[tuple[tuple[int, ...], int | None], ...]


@dataclass(frozen=True)
class FactoredSum(RunningSum):
    """The prices of one team's features in one table, which one other team's play sets."""

    def table(self, potentials: Potentials, dtype: DTypeLike) -> SumTable:
        left, right = factors(potentials[self.teams + self.sources])
        return SumTable(rows=right, features=left)

    def payoffs(self, table: SumTable, total: Array, team: int) -> Array:
        assert table.features is not None
        return jnp.asarray(product(table.features, total))

    def payoffs_at(
        self, table: SumTable, earlier: Array, recent: Array, team: int, joint: Array
    ) -> Array:
        return _priced(table.features, joint, earlier + recent)

    def payoffs_in_row(self, table: SumTable, row: Integer, team: int, joint: Array) -> Array:
        return _priced(table.features, joint, at(table.rows, row))

    def numbers_read(self, alternatives: int) -> int:
        return self.width * alternatives


@dataclass(frozen=True)
class OwnTermSum(FactoredSum):
    """A team's own term as one feature, whose price is the total weight of the team's play."""

    def table(self, potentials: Potentials, dtype: DTypeLike) -> SumTable:
        (team,) = self.teams
        own_term = potentials[team,]
        assert not isinstance(own_term, LowRank)
        return SumTable(rows=np.ones((self.sizes[team], 1)), features=own_term[:, None])


def _priced(features: AnyArray | None, joint: Array, prices: Array) -> Array:
    """Return what the features of each of the joint actions `joint` are worth at these prices."""
    assert features is not None
    leading_axes = (1,) * joint.ndim
    return (at(features, joint) * prices.reshape(*leading_axes, -1)).sum(-1)


def sums_by_table(sizes: tuple[int, ...], ranks: Ranks) -> tuple[RunningSum, ...]:
    """Return a sum for each table, given each table's teams and its rank if it is factored."""
    return tuple(_sum_for(sizes, teams, rank) for teams, rank in ranks)


def _sum_for(sizes: tuple[int, ...], teams: tuple[int, ...], rank: int | None) -> RunningSum:
    if len(teams) == 1:
        return OwnTermSum(sizes, teams=teams, sources=teams, width=1)
    if len(teams) > 2:
        width = sum(sizes[source] for source in teams[1:])
        return HigherSum(sizes, teams=teams[:1], sources=teams[1:], width=width)
    team, source = teams
    if rank is not None:
        return FactoredSum(sizes, teams=(team,), sources=(source,), width=rank)
    if sizes[team] >= _TALL * sizes[source]:
        return FactoredSum(sizes, teams=(team,), sources=(source,), width=sizes[source])
    return DenseSum.padded(sizes, teams=(team,), sources=(source,), with_own_terms=False)
