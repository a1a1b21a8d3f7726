"""Tables over three or more teams: what they pay against strategies, and their running sum.

Such a table is linear in each other team's strategy, but not in all of them together. So its
payoffs can't be kept by adding rows. Its running sum holds the other teams' counts of play
instead, and each step multiplies the table by them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jteamfp.forms.tables.sums import Potentials, RunningSum, SumTable
from jteamfp.games.teams import product_strategy
from jteamfp.numerics.indexing import at, spans, strides
from jteamfp.numerics.joining import end_to_end, times
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray, Integer

_BLOCK_ENTRIES = 2**22  # of a batch's partial products at a time, so that memory stays bounded


def higher_keys(keys: Iterable[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Return those of a game's keys that name three or more teams."""
    return [teams for teams in keys if len(teams) > 2]


def against_all(table: AnyArray, strategies: Sequence[AnyArray]) -> AnyArray:
    """Return `[..., row]`: what each row pays, given a strategy for each of the later axes.

    Known strategies may have leading axes, which are the same for all.
    """
    if is_traced((table, strategies)):
        return times(table.reshape(len(table), -1), product_strategy(strategies))

    batch_shape = strategies[0].shape[:-1]
    *earlier, last = [np.reshape(one, (-1, one.shape[-1])) for one in strategies]
    by_last = np.reshape(table, (-1, table.shape[-1])).T
    block_length = max(1, _BLOCK_ENTRIES // by_last.shape[1])
    blocks = []
    for first in range(0, len(last), block_length):
        block = slice(first, first + block_length)
        payoffs = last[block] @ by_last
        for strategy in reversed(earlier):
            by_action = payoffs.reshape(len(payoffs), -1, strategy.shape[-1])
            payoffs = np.einsum("bra,ba->br", by_action, strategy[block])
        blocks.append(payoffs)
    return np.concatenate(blocks).reshape(*batch_shape, len(table))


@dataclass(frozen=True)
class HigherSum(RunningSum):
    """The weight of each joint action of each source, end to end, for one table of one team.

    The table is kept as `[the team's joint action, profile]`. A profile is one joint action of each
    source, numbered in C order, and it stands where other sums have a row's number.
    """

    @property
    def _source_sizes(self) -> tuple[int, ...]:
        return tuple(self.sizes[source] for source in self.sources)

    @property
    def table_shape(self) -> tuple[int, int]:
        return self.sizes[self.teams[0]], math.prod(self._source_sizes)

    def table(self, potentials: Potentials, dtype: DTypeLike) -> SumTable:
        table = namespace(potentials).asarray(potentials[self.teams + self.sources], dtype)
        return SumTable(rows=table.reshape(self.table_shape))

    def rows_played(self, actions: Sequence[Array]) -> list[Integer]:
        places = zip(self.sources, strides(self._source_sizes))
        return [sum(actions[source] * stride for source, stride in places)]

    def increment(self, table: SumTable, actions: Sequence[Array]) -> Array:
        every_place = np.arange(self.width, dtype=np.int32)
        is_played = jnp.zeros(self.width, bool)
        for source, span in zip(self.sources, self.source_spans):
            is_played |= every_place == span.start + actions[source]
        return is_played.astype(table.rows.dtype)

    def summed(self, table: SumTable, weights: Array) -> Array:
        return self.of_sources(weights)

    def of_sources(self, weights: Array) -> Array:
        """Return `[width]`: the sources' part of a weight for each joint action of each team."""
        team_spans = spans(self.sizes)
        return end_to_end([weights[team_spans[source]] for source in self.sources])

    def profile_weights(self, total: Array) -> AnyArray:
        """Return `[profile]`: its chance if the sources play independently, times their weight."""
        first, *rest = [total[span] for span in self.source_spans]
        per_weight = 1 / first.sum()  # all teams' play has the same total weight
        return product_strategy([first, *[counts * per_weight for counts in rest]])

    def payoffs(self, table: SumTable, total: Array, team: int) -> Array:
        return jnp.sum(table.rows * self.profile_weights(total)[None, :], axis=1)

    def payoffs_at(
        self, table: SumTable, earlier: Array, recent: Array, team: int, joint: Array
    ) -> Array:
        weights = self.profile_weights(earlier + recent)
        leading_axes = (1,) * joint.ndim
        return (at(table.rows, joint) * weights.reshape(*leading_axes, -1)).sum(-1)

    def payoffs_in_row(self, table: SumTable, row: Integer, team: int, joint: Array) -> Array:
        _, profiles = self.table_shape
        return at(table.rows.reshape(-1), joint * profiles + row)

    def numbers_read(self, alternatives: int) -> int:
        _, profiles = self.table_shape
        return profiles * alternatives
