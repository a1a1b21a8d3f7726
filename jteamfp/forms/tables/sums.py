"""One running sum: a vector to which each joint action that is played adds a row of a table.

A team's expected payoffs are linear in the beliefs, and the beliefs are counts of play. So the
payoffs needn't be worked out again at each step: it is enough to add the row of what was played.
This file has the sum of dense tables, `factored_sums.py` has that of a factored one, and
`higher.py` has that of a table over three or more teams.
"""

import abc
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jteamfp.forms.tables.factored import Table
from jteamfp.numerics.indexing import at, round_up, spans
from jteamfp.numerics.joining import matmul
from jteamfp.numerics.layout import contiguous
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray, Integer

Potentials: TypeAlias = Mapping[tuple[int, ...], Table]

# LLVM unrolls a shorter row into scalar additions, which take longer than this many in vectors.
SHORTEST_VECTOR = 48
_VECTOR_LANES = 16  # float32 numbers in the widest vector register

# A table is padded only while it has fewer entries than this.
_MOST_PADDED = 2**22
# For a row this short, a few scalar additions cost less than leaving the nearest cache.
_TINY_ROW = 8
_MOST_PADDED_IF_TINY = 2**13


class SumTable(NamedTuple):
    """The numbers that one running sum reads.

    Attributes:
        rows: `[each joint action of each source, place in the sum]`: what playing it adds.
        features: `[the team's joint action, place in the sum]`, for a factored sum alone.
    """

    rows: AnyArray
    features: AnyArray | None = None


@dataclass(frozen=True)
class RunningSum(abc.ABC):
    """The shape of one running sum. The sum itself is an array that the methods are given.

    Attributes:
        sizes: the number of joint actions of every team of the game.
        teams: the teams whose payoffs, or a part of them, the sum holds.
        sources: the teams whose play adds rows to it. With none, each step adds its only row.
        width: its length.
    """

    sizes: tuple[int, ...]
    teams: tuple[int, ...]
    sources: tuple[int, ...]
    width: int

    @abc.abstractmethod
    def table(self, potentials: Potentials, dtype: DTypeLike) -> SumTable:
        """Return the sum's table, from a game's centred potentials."""

    @abc.abstractmethod
    def payoffs(self, table: SumTable, total: Array, team: int) -> Array:
        """Return `[joint action]`: the part of a team's payoffs that the sum `total` holds."""

    @abc.abstractmethod
    def payoffs_at(
        self, table: SumTable, earlier: Array, recent: Array, team: int, joint: Array
    ) -> Array:
        """Return that part for the joint actions `joint` alone, of the sum `earlier + recent`."""

    @abc.abstractmethod
    def payoffs_in_row(self, table: SumTable, row: Integer, team: int, joint: Array) -> Array:
        """Return what one row of the table pays a team for the joint actions `joint`."""

    @abc.abstractmethod
    def numbers_read(self, alternatives: int) -> int:
        """Return how many numbers it takes to add a row, and then to read so many payoffs."""

    @property
    def table_shape(self) -> tuple[int, int]:
        """The shape of its table's `rows`."""
        return max(1, sum(self.sizes[source] for source in self.sources)), self.width

    @property
    def source_spans(self) -> list[slice]:
        """Where each source's rows lie in the table."""
        return spans([self.sizes[source] for source in self.sources])

    def rows_played(self, actions: Sequence[Array]) -> list[Integer]:
        """Return the numbers of the rows that one joint action of each team adds."""
        if not self.sources:
            return [0]
        places = zip(self.sources, self.source_spans)
        return [span.start + actions[source] for source, span in places]

    def increment(self, table: SumTable, actions: Sequence[Array]) -> Array:
        """Return `[width]`: what one joint action of each team adds to the sum."""
        rows = [at(table.rows, row) for row in self.rows_played(actions)]
        return functools.reduce(jnp.add, rows)

    def summed(self, table: SumTable, weights: Array) -> Array:
        """Return `[width]`: the whole sum, given a weight for each joint action of each team."""
        if self.sources:
            team_spans = spans(self.sizes)
            parts = [weights[team_spans[source]] for source in self.sources]
        else:
            parts = [weights.sum(keepdims=True)]
        # Written as a product and a sum, XLA would work the weights out again for each column.
        return matmul(jnp.concatenate(parts), table.rows)


@dataclass(frozen=True)
class DenseSum(RunningSum):
    """The payoffs of one or more teams, side by side. Its rows are those of dense tables.

    Attributes:
        with_own_terms: whether a team's own term, `potentials[team,]`, is in this sum. It is then
            added to the rows of the first source, whose weights sum to the total weight.
    """

    with_own_terms: bool

    @classmethod
    def padded(
        cls,
        sizes: tuple[int, ...],
        teams: tuple[int, ...],
        sources: tuple[int, ...],
        with_own_terms: bool,
    ) -> Self:
        """Return the sum of these teams' payoffs, widened to whole vectors where that pays."""
        width = sum(sizes[team] for team in teams)
        padded_width = max(SHORTEST_VECTOR, round_up(width, _VECTOR_LANES))
        most_entries = _MOST_PADDED_IF_TINY if width <= _TINY_ROW else _MOST_PADDED
        if sum(sizes) * padded_width < most_entries:
            width = padded_width
        return cls(sizes, teams, sources, width, with_own_terms)

    def table(self, potentials: Potentials, dtype: DTypeLike) -> SumTable:
        xp = namespace(potentials)
        blocks = []
        for source in self.sources or (None,):
            blocks.append([self._block(potentials, team, source, dtype) for team in self.teams])
        rows = xp.block(blocks)
        padding = self.width - rows.shape[1]
        return SumTable(contiguous(xp.pad(rows, ((0, 0), (0, padding)))))

    def _block(
        self, potentials: Potentials, team: int, source: int | None, dtype: DTypeLike
    ) -> AnyArray:
        """Return `[the source's joint action, the team's]`, or one row if there is no source."""
        xp = namespace(potentials)
        if source is None:
            block = xp.zeros((1, self.sizes[team]), dtype)
        elif (team, source) in potentials:
            block = xp.asarray(potentials[team, source], dtype).T
        else:
            block = xp.zeros((self.sizes[source], self.sizes[team]), dtype)

        is_first_source = source is None or source == self.sources[0]
        if self.with_own_terms and is_first_source and (team,) in potentials:
            block = block + xp.asarray(potentials[team,], dtype)[None, :]
        return block

    def _start(self, team: int) -> int:
        """Return where a team's payoffs begin in the sum."""
        return sum(self.sizes[other] for other in self.teams if other < team)

    def payoffs(self, table: SumTable, total: Array, team: int) -> Array:
        start = self._start(team)
        return total[start : start + self.sizes[team]]

    def payoffs_at(
        self, table: SumTable, earlier: Array, recent: Array, team: int, joint: Array
    ) -> Array:
        start = self._start(team)
        return at(earlier, start + joint) + at(recent, start + joint)

    def payoffs_in_row(self, table: SumTable, row: Integer, team: int, joint: Array) -> Array:
        return at(table.rows.reshape(-1), row * self.width + self._start(team) + joint)

    def numbers_read(self, alternatives: int) -> int:
        return self.width


def sums_by_team(sizes: tuple[int, ...]) -> tuple[RunningSum, ...]:
    """Return the sums of a game of dense tables: one for all small teams, and one per large team.

    Small teams share a sum so that one addition of vectors serves them all.
    """
    every_team = range(len(sizes))
    small_teams = tuple(team for team in every_team if sizes[team] < SHORTEST_VECTOR)
    groups: list[tuple[int, ...]] = [(team,) for team in every_team if team not in small_teams]
    if small_teams:
        groups = [small_teams, *groups]

    sums = []
    for group in groups:
        # A team that has a sum to itself adds nothing to it.
        sources = tuple(team for team in every_team if group != (team,))
        sums.append(DenseSum.padded(sizes, group, sources, with_own_terms=True))
    return tuple(sums)
