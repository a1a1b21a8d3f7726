"""The structure of a network game, as flat index arrays.

A *scope* is a set of teammates about whom someone holds a belief: one side of a factor, or one
agent. A *cell* is one joint action of a scope. Local beliefs are one flat vector over all cells,
team by team. A *term* is a factor seen from one of its two teams: a matrix of its own side's cells
by the other side's.
"""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jteamfp.games.teams import agents_by_team
from jteamfp.numerics.indexing import spans, strides

Agents = tuple[int, ...]  # agents' numbers, which run from 0, team by team
ActionCounts = tuple[tuple[int, ...], ...]  # for each team, each agent's number of actions


class Link(NamedTuple):
    """A factor without its table."""

    winner: int
    loser: int
    agents: Agents


class Scope(NamedTuple):
    """Some agents of one team, in rising order. It is empty where a factor joins none of them."""

    team: int
    agents: Agents


class Term(NamedTuple):
    """A factor from one side."""

    own: int  # the number of this side's scope
    other: int  # and of the other side's
    sign: int  # 1 for the winner, and -1 for the loser
    source: np.ndarray  # [own cell, other cell]: the entry's place in the game's flat tables


class Entries(NamedTuple):
    """Every entry of every term, laid end to end, row by row."""

    source: np.ndarray  # its place in the game's flat tables
    sign: np.ndarray
    own: np.ndarray  # its cell on the term's own side
    other: np.ndarray  # and on the other side
    column: np.ndarray  # the number of its column, counting through all the terms


@dataclass(frozen=True)
class Wiring:
    """Which agents each factor joins. All that follows from that is computed once, on demand."""

    actions: ActionCounts
    links: tuple[Link, ...]

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Callable[..., "Wiring"], tuple[object, ...]]:
        """Pickle without the cached arrays, and share them again when unpickled."""
        return shared_wiring, (self.actions, self.links)

    @functools.cached_property
    def _hash(self) -> int:
        return hash((self.actions, self.links))

    # Agents

    @functools.cached_property
    def counts(self) -> list[int]:
        """Each agent's number of actions."""
        return [count for team in self.actions for count in team]

    @functools.cached_property
    def team_of(self) -> list[int]:
        """Each agent's team."""
        return [team for team, agents in enumerate(self.actions) for _ in agents]

    @functools.cached_property
    def team_agents(self) -> list[range]:
        """Each team's agents."""
        return agents_by_team(self.actions)

    @functools.cached_property
    def has_choice(self) -> np.ndarray:
        """`[agent, choice]`: whether the agent has so many actions."""
        return np.arange(max(self.counts)) < np.array(self.counts)[:, None]

    def shape_of(self, agents: Iterable[int]) -> list[int]:
        """Return the shape of a table with an axis for each of these agents."""
        return [self.counts[agent] for agent in agents]

    def shape_among(self, agents: Agents, everyone: Iterable[int]) -> list[int]:
        """Return the shape that broadcasts a table over `agents` against one over `everyone`."""
        lengths = {agent: self.counts[agent] for agent in agents}
        return [lengths.get(agent, 1) for agent in everyone]

    @functools.cached_property
    def table_spans(self) -> list[slice]:
        """Where each factor's table lies in the game's flat tables."""
        return spans([math.prod(self.shape_of(link.agents)) for link in self.links])

    # Scopes

    def _side(self, link: Link, team: int) -> Scope:
        """Return the scope of a factor's agents who are in this team."""
        own = [agent for agent in link.agents if self.team_of[agent] == team]
        return Scope(team, tuple(sorted(own)))

    @functools.cached_property
    def scopes(self) -> list[Scope]:
        """All the scopes, team by team. A team's single agents come first, in order."""
        found = {Scope(team, (agent,)) for agent, team in enumerate(self.team_of)}
        for link in self.links:
            found.add(self._side(link, link.winner))
            found.add(self._side(link, link.loser))
        return sorted(found, key=_scope_order)

    @functools.cached_property
    def scope_numbers(self) -> dict[Scope, int]:
        """Each scope's place among `scopes`."""
        return {scope: number for number, scope in enumerate(self.scopes)}

    @functools.cached_property
    def scope_teams(self) -> np.ndarray:
        """`[scope]`: its team."""
        return np.array([scope.team for scope in self.scopes])

    @functools.cached_property
    def scope_labels(self) -> np.ndarray:
        """`[scope]`: its agents, as text."""
        return np.array([" ".join(map(str, scope.agents)) for scope in self.scopes])

    @functools.cached_property
    def team_scopes(self) -> list[range]:
        """The numbers of each team's scopes."""
        parts = spans(np.bincount(self.scope_teams).tolist())
        return [range(part.start, part.stop) for part in parts]

    @functools.cached_property
    def own_scope(self) -> np.ndarray:
        """`[agent]`: the scope that holds it alone."""
        numbers: list[int] = []
        for scopes, agents in zip(self.team_scopes, self.team_agents):
            numbers.extend(scopes[: len(agents)])
        return np.array(numbers, np.int32)

    @functools.cached_property
    def memberships(self) -> np.ndarray:
        """Rows of an agent, a scope that holds it, and its stride there; sorted by agent."""
        rows = []
        for number, scope in enumerate(self.scopes):
            for agent, stride in zip(scope.agents, strides(self.shape_of(scope.agents))):
                rows.append((agent, number, stride))
        return np.array(sorted(rows), np.int32)

    # Cells

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        """`[scope]`: its number of cells."""
        return np.array([math.prod(self.shape_of(scope.agents)) for scope in self.scopes], np.int32)

    @functools.cached_property
    def starts(self) -> np.ndarray:
        """`[scope]`: its first cell."""
        return first_places(self.sizes).astype(np.int32)

    @functools.cached_property
    def scope_of(self) -> np.ndarray:
        """`[cell]`: its scope."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    @property
    def cell_count(self) -> int:
        """The number of cells, of all the teams."""
        return len(self.scope_of)

    @functools.cached_property
    def team_cells(self) -> list[slice]:
        """Each team's cells."""
        counts = np.bincount(self.scope_teams, self.sizes).astype(int)
        return spans(counts.tolist())

    @functools.cached_property
    def choice_cells(self) -> np.ndarray:
        """`[agent, choice]`: the cell of that action in the agent's own scope.

        Past an agent's last action, that action's cell is repeated.
        """
        last_choices = np.array(self.counts)[:, None] - 1
        choices = np.minimum(np.arange(max(self.counts)), last_choices)
        return (self.starts[self.own_scope][:, None] + choices).astype(np.int32)

    @functools.cached_property
    def cell_members(self) -> np.ndarray:
        """`[cell, k]`: which of `choice_cells` the k-th agent of its scope plays there.

        Past a scope's last agent, it holds `cell_count`.
        """
        widest = max(len(scope.agents) for scope in self.scopes)
        table = np.full((self.cell_count, widest), self.cell_count, np.int32)
        for number, (_, agents) in enumerate(self.scopes):
            if agents:
                choices = np.indices(self.shape_of(agents)).reshape(len(agents), -1).T
                first_cells = self.choice_cells[list(agents), 0]
                table[self.cells_of(number), : len(agents)] = first_cells + choices
        return table

    def cells_of(self, scope: int) -> np.ndarray:
        """Return the cells of the scope with this number."""
        start = self.starts[scope]
        return np.arange(start, start + self.sizes[scope])

    def cells_of_joint(self, scope: int) -> np.ndarray:
        """Return `[joint action]`: the cell of a scope that each joint action of its team plays."""
        team, agents = self.scopes[scope]
        cells = self.cells_of(scope).reshape(self.shape_among(agents, self.team_agents[team]))
        return np.broadcast_to(cells, self.actions[team]).ravel()

    # Terms

    @functools.cached_property
    def terms(self) -> list[Term]:
        """Two terms for each factor: the winner's, and then the loser's."""
        terms = []
        for link, span in zip(self.links, self.table_spans):
            winners = self._side(link, link.winner)
            losers = self._side(link, link.loser)
            gaining = self.scope_numbers[winners]
            paying = self.scope_numbers[losers]

            places = np.arange(span.start, span.stop, dtype=np.int32)
            axes = [link.agents.index(agent) for agent in winners.agents + losers.agents]
            source = places.reshape(self.shape_of(link.agents)).transpose(axes)
            source = source.reshape(self.sizes[gaining], self.sizes[paying])
            terms.append(Term(gaining, paying, 1, source))
            terms.append(Term(paying, gaining, -1, source.T))
        return terms

    @functools.cached_property
    def entry_spans(self) -> list[slice]:
        """Where each term lies among the `entries`."""
        return spans([term.source.size for term in self.terms])

    @functools.cached_property
    def entries(self) -> Entries:
        """The entries of all the terms."""
        own_scopes = np.array([term.own for term in self.terms], int)
        other_scopes = np.array([term.other for term in self.terms], int)
        signs = np.array([term.sign for term in self.terms], np.int32)
        sources = [term.source.ravel() for term in self.terms]
        widths = self.sizes[other_scopes]
        sizes = self.sizes[own_scopes] * widths

        term_of = np.repeat(np.arange(len(self.terms)), sizes)
        place_in_term = np.arange(len(term_of)) - first_places(sizes)[term_of]
        row, column = np.divmod(place_in_term, widths[term_of])
        own = self.starts[own_scopes][term_of] + row
        other = self.starts[other_scopes][term_of] + column
        column_of_all = first_places(widths)[term_of] + column
        return Entries(
            source=np.concatenate([np.zeros(0, np.int32), *sources]),
            sign=signs[term_of],
            own=own.astype(np.int32),
            other=other.astype(np.int32),
            column=column_of_all.astype(np.int32),
        )


def _scope_order(scope: Scope) -> tuple[int, bool, Agents]:
    is_group = len(scope.agents) != 1
    return scope.team, is_group, scope.agents


def first_places(sizes: np.ndarray) -> np.ndarray:
    """Return where each of several vectors starts, when they are laid end to end."""
    return np.cumsum(sizes) - sizes


@functools.lru_cache(maxsize=8)
def shared_wiring(actions: ActionCounts, links: tuple[Link, ...]) -> Wiring:
    """Return the wiring of these factors, which games that differ only in their tables share."""
    return Wiring(actions, links)
