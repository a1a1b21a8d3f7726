"""Expected payoffs in a `TeamGame` as running sums, to which each action played adds a row of a table.

A dense table's rows are payoffs. A factored table's rows are features, and a payoff is their sum times the features
of the team's own joint action.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jteamfp.forms.tables.factored import Table, factors, product, split
from jteamfp.forms.tables.game import Ranks, TeamGame
from jteamfp.numerics.indexing import at, spans
from jteamfp.numerics.joining import matmul
from jteamfp.numerics.layout import contiguous
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import Index, Numbers, Tree

_VECTOR = 48  # LLVM unrolls a shorter row into scalar additions, which take longer than this many in vectors


class Bank(NamedTuple):
    """Teams whose sums lie side by side in one vector, and the teams whose actions feed it."""

    teams: tuple[int, ...]
    sources: tuple[int, ...]
    width: int
    factored: bool = False


class Tables(NamedTuple):
    rows: list[Numbers]  # [bank][each action of each source, place in the bank]
    features: list[
        Numbers
    ]  # [bank][its team's joint action, place in the bank]; None unless it is factored
    offsets: Numbers  # [team, every action]: what centring took out of the team's payoff
    columns: Tree = (
        None  # for a screened loop, [team][its joint action, each action of each source]
    )
    ranges: Numbers = None  # and [team]: the most that a step of weight 1 moves a gain


@dataclass(frozen=True)
class RunningPayoffs:
    """The banks of a game with these numbers of joint actions, and these `TeamGame._ranks`."""

    sizes: tuple[int, ...]
    ranks: Ranks

    @functools.cached_property
    def every(self) -> list[Bank]:
        """Small teams share a bank, and each large one has its own. With `ranks`, each table has."""
        if self.ranks:
            return [self._for_table(key, rank) for key, rank in self.ranks]
        teams = range(len(self.sizes))
        small = tuple(m for m in teams if self.sizes[m] < _VECTOR)
        groups = [small] * bool(small) + [(m,) for m in teams if m not in small]
        return [self._dense(group, tuple(n for n in teams if group != (n,))) for group in groups]

    def _dense(self, teams: tuple[int, ...], sources: tuple[int, ...]) -> Bank:
        width = sum(self.sizes[m] for m in teams)
        padded = max(_VECTOR, -(-width // 16) * 16)
        room = (
            2**13 if width <= 8 else 2**22
        )  # a few scalar additions cost less than leaving the nearest cache
        return Bank(teams, sources, padded if sum(self.sizes) * padded < room else width)

    def _for_table(self, key: tuple[int, ...], rank: int | None) -> Bank:
        if len(key) == 1:  # a team's own term is one feature, which all of its actions feed
            return Bank(key, key, 1, factored=True)
        if rank is None and self.sizes[key[0]] < 128 * self.sizes[key[1]]:
            return self._dense(key[:1], key[1:])
        return Bank(key[:1], key[1:], rank or self.sizes[key[1]], factored=True)

    def places(self, team: int) -> list[tuple[int, int]]:
        """A team's banks, and where it starts in each."""
        own = [(b, bank) for b, bank in enumerate(self.every) if team in bank.teams]
        return [(b, sum(self.sizes[m] for m in bank.teams if m < team)) for b, bank in own]

    def tables(self, game: TeamGame, dtype: DTypeLike = np.float32) -> Tables:
        """A game's numbers, centred before they are rounded to `dtype`."""
        xp, teams = namespace(game), range(len(self.sizes))
        parts = {key: split(table) for key, table in game.potentials.items()}
        centred, taken = ({key: part[i] for key, part in parts.items()} for i in (0, 1))
        offsets = [
            [xp.zeros(self.sizes[n]) + taken.get((m,) if n == m else (m, n), 0) for n in teams]
            for m in teams
        ]
        fed = [
            self._factors(bank, centred)
            if bank.factored
            else (None, self._rows(bank, centred, dtype))
            for bank in self.every
        ]
        return Tables([rows for _, rows in fed], [own for own, _ in fed], xp.block(offsets))

    def _factors(self, bank: Bank, tables: dict[tuple[int, ...], Table]) -> tuple[Numbers, Numbers]:
        if bank.sources == bank.teams:
            return tables[bank.teams][:, None], np.ones((self.sizes[bank.teams[0]], 1))
        return factors(tables[bank.teams + bank.sources])

    def _rows(self, bank: Bank, tables: dict[tuple[int, ...], Table], dtype: DTypeLike) -> Numbers:
        xp, sources = namespace(tables), bank.sources or (-1,)

        def block(m: int, source: int) -> Numbers:
            """Team m's payoffs by the source's action. Its own term rides with the first source, or has a bank."""
            shape = self.sizes[source] if bank.sources else 1, self.sizes[m]
            part = (
                tables[m, source].astype(dtype).T
                if (m, source) in tables
                else xp.zeros(shape, dtype)
            )
            rides = (m,) in tables and source == sources[0] and not self.ranks
            return part + tables[m,].astype(dtype)[None, :] if rides else part

        table = xp.block([[block(m, source) for m in bank.teams] for source in sources])
        return contiguous(xp.pad(table, ((0, 0), (0, bank.width - table.shape[1]))))

    def summed(self, tables: Tables, weights: Array) -> list[Array]:
        """Each bank's rows, summed with one weight for each action of each team."""
        sums, parts = [], spans(self.sizes)
        for bank, table in zip(self.every, tables.rows):
            by_row = jnp.concatenate(
                [weights[parts[n]] for n in bank.sources] or [weights.sum(keepdims=True)]
            )
            # As a product and a sum, XLA would work the weights out again for each column.
            sums.append(matmul(by_row, table))
        return sums

    def _played(self, bank: Bank, actions: Sequence[Array]) -> list[Index]:
        parts = spans([self.sizes[n] for n in bank.sources])
        return [part.start + actions[n] for n, part in zip(bank.sources, parts)] or [0]

    def rows(self, tables: Tables, actions: Sequence[Array]) -> list[Array]:
        """What one joint action of each team adds to each bank."""
        return [
            functools.reduce(jnp.add, [at(table, row) for row in self._played(bank, actions)])
            for bank, table in zip(self.every, tables.rows)
        ]

    def whole(self, tables: Tables, sums: Sequence[Array], team: int) -> Array:
        """A team's payoff for each of its joint actions, given each bank's sums."""
        parts = [
            product(tables.features[b], sums[b])
            if self.every[b].factored
            else sums[b][start : start + self.sizes[team]]
            for b, start in self.places(team)
        ]
        return functools.reduce(jnp.add, parts or [jnp.zeros(self.sizes[team], jnp.float32)])

    def entries(
        self, tables: Tables, old: Sequence[Array], new: Sequence[Array], team: int, joint: Array
    ) -> Array:
        """The same for some joint actions alone, where the sums are in two parts."""
        parts = [
            _weighed(tables.features[b], joint, old[b] + new[b])
            if self.every[b].factored
            else at(old[b], start + joint) + at(new[b], start + joint)
            for b, start in self.places(team)
        ]
        return functools.reduce(jnp.add, parts or [jnp.zeros(joint.shape, jnp.float32)])

    def paid(self, tables: Tables, actions: Sequence[Array], team: int, joint: Array) -> Array:
        """What some joint actions of a team would pay against one of each other team."""
        parts = []
        for b, start in self.places(team):
            bank, table = self.every[b], tables.rows[b]
            for row in self._played(bank, actions):
                if bank.factored:
                    parts.append(_weighed(tables.features[b], joint, at(table, row)))
                else:
                    parts.append(at(table.reshape(-1), row * bank.width + start + joint))
        return functools.reduce(jnp.add, parts or [jnp.zeros(joint.shape, jnp.float32)])


def _weighed(features: Array, joint: Array, weights: Array) -> Array:
    return (at(features, joint) * weights.reshape(*(1,) * joint.ndim, -1)).sum(-1)
