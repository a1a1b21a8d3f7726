"""The structure of a network game, as flat index arrays.

A *scope* is a set of teammates about whom someone holds a belief: one side of a factor, or one agent.
A *cell* is one joint action of a scope. Local beliefs are one flat vector over all cells, team by team.
A *term* is a factor seen from one of its two teams: a matrix of own cells by the other side's cells.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jteamfp.games.base import Actions, members
from jteamfp.numerics.indexing import spans, strides

Link = tuple[int, int, tuple[int, ...]]  # a factor's winner, loser and agents


class Term(NamedTuple):
    """A factor from one side. `source[own cell, other cell]` indexes the game's flat tables."""

    own: int
    other: int
    sign: int
    source: np.ndarray


class Entries(NamedTuple):
    """Every entry of every term, flat. `column` numbers the pairs of a term and an other-side cell."""

    source: np.ndarray
    sign: np.ndarray
    own: np.ndarray
    other: np.ndarray
    column: np.ndarray


@dataclass(frozen=True)
class Wiring:
    """Which agents each factor joins. All that follows from that is computed once, on demand."""

    actions: Actions
    links: tuple[Link, ...]

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return wiring, (self.actions, self.links)

    @functools.cached_property
    def _hash(self) -> int:
        return hash((self.actions, self.links))

    @functools.cached_property
    def counts(self) -> list[int]:
        """Each agent's number of actions."""
        return [n for team in self.actions for n in team]

    @functools.cached_property
    def team_of(self) -> list[int]:
        """Each agent's team."""
        return [m for m, team in enumerate(self.actions) for _ in team]

    @functools.cached_property
    def table_spans(self) -> list[slice]:
        """Where each factor's table lies in the game's flat tables."""
        return spans([math.prod(self.counts[i] for i in agents) for _, _, agents in self.links])

    def _side(self, team: int, agents: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
        return team, tuple(sorted(i for i in agents if self.team_of[i] == team))

    @functools.cached_property
    def scopes(self) -> dict[tuple[int, tuple[int, ...]], int]:
        """The number of each (team, agents). A team's single agents come first, in order."""
        found: set[tuple[int, tuple[int, ...]]] = {(m, (i,)) for i, m in enumerate(self.team_of)}
        found.update(self._side(m, agents) for *teams, agents in self.links for m in teams)
        ordered = sorted(found, key=lambda scope: (scope[0], len(scope[1]) != 1, scope[1]))
        return {scope: s for s, scope in enumerate(ordered)}

    @functools.cached_property
    def scope_labels(self) -> np.ndarray:
        """Each scope's agents, as text."""
        return np.array([" ".join(map(str, agents)) for _, agents in self.scopes])

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        """The number of cells of each scope."""
        return np.array(
            [math.prod(self.counts[i] for i in agents) for _, agents in self.scopes], np.int32
        )

    @functools.cached_property
    def starts(self) -> np.ndarray:
        """The first cell of each scope."""
        return (np.cumsum(self.sizes) - self.sizes).astype(np.int32)

    @functools.cached_property
    def scope_of(self) -> np.ndarray:
        """The scope of each cell."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    @functools.cached_property
    def own_scope(self) -> np.ndarray:
        """The scope that holds each agent alone."""
        return np.array([self.scopes[m, (i,)] for i, m in enumerate(self.team_of)], np.int32)

    @functools.cached_property
    def team_cells(self) -> list[slice]:
        """Each team's cells."""
        owners = [m for m, _ in self.scopes]
        return spans(np.bincount(owners, self.sizes).astype(int).tolist())

    @functools.cached_property
    def memberships(self) -> np.ndarray:
        """Rows of (agent, scope, stride of the agent in that scope), sorted by agent."""
        rows = [
            (i, s, stride)
            for (_, agents), s in self.scopes.items()
            for i, stride in zip(agents, strides([self.counts[i] for i in agents]))
        ]
        return np.array(sorted(rows), np.int32)

    @functools.cached_property
    def cell_members(self) -> np.ndarray:
        """`[cell, k]`: the single-agent cell of the k-th agent's action there; padded with the cell count."""
        table = np.full(
            (len(self.scope_of), max(len(a) for _, a in self.scopes)), len(self.scope_of), np.int32
        )
        for (_, agents), s in self.scopes.items():
            if agents:
                choices = np.indices([self.counts[i] for i in agents]).reshape(len(agents), -1).T
                rows = slice(self.starts[s], self.starts[s] + self.sizes[s])
                table[rows, : len(agents)] = choices + self.starts[self.own_scope[list(agents)]]
        return table

    @functools.cached_property
    def terms(self) -> list[Term]:
        """Two terms a factor: the winner's and the loser's."""
        terms = []
        for (winner, loser, agents), span in zip(self.links, self.table_spans):
            sides = self._side(winner, agents), self._side(loser, agents)
            gains, pays = self.scopes[sides[0]], self.scopes[sides[1]]
            source = np.arange(span.start, span.stop, dtype=np.int32).reshape(
                [self.counts[i] for i in agents]
            )
            source = source.transpose([agents.index(i) for i in sides[0][1] + sides[1][1]])
            source = source.reshape(self.sizes[gains], self.sizes[pays])
            terms += [Term(gains, pays, 1, source), Term(pays, gains, -1, source.T)]
        return terms

    @functools.cached_property
    def entries(self) -> Entries:
        """The terms laid end to end, row by row."""
        own, other, sign = np.array([term[:3] for term in self.terms], int).reshape(-1, 3).T
        width, size = self.sizes[other], self.sizes[own] * self.sizes[other]
        term = np.repeat(np.arange(len(own)), size)
        row, column = np.divmod(np.arange(len(term)) - (np.cumsum(size) - size)[term], width[term])
        source = np.concatenate([np.zeros(0, int), *(t.source.ravel() for t in self.terms)])
        cells = self.starts[own][term] + row, self.starts[other][term] + column
        columns = (np.cumsum(width) - width)[term] + column
        return Entries(*(x.astype(np.int32) for x in (source, sign[term], *cells, columns)))

    def cells_of_joint(self, team: int, scope: tuple[int, ...]) -> np.ndarray:
        """For each joint action of a small team, the cell of `scope` that it plays."""
        agents = members(self.actions)[team]
        s = self.scopes[team, scope]
        cells = np.arange(self.starts[s], self.starts[s] + self.sizes[s])
        shaped = cells.reshape([self.counts[i] if i in scope else 1 for i in agents])
        return np.broadcast_to(shaped, self.actions[team]).ravel()


@functools.lru_cache(maxsize=8)
def wiring(actions: Actions, links: tuple[Link, ...]) -> Wiring:
    """The wiring of these factors, shared between games that differ only in their tables."""
    return Wiring(actions, links)
