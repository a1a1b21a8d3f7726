"""Index arrays that lead from an agent of a network game to just the numbers that it needs.

Each term is cut into *strips* of equally many columns, so one hub makes no other agent's work
larger. A *read* is one strip that an agent's payoff depends on. A *write* is one scope that the
agent belongs to, whose cell moves when it does.
"""

import functools
from typing import NamedTuple

import numpy as np

from jteamfp.forms.network.wiring import Wiring
from jteamfp.numerics.indexing import round_up, strides
from jteamfp.numerics.types import AnyArray

_WIDEST_STRIP = 16  # float32 numbers in one cache line
PADDING = -1  # in a strip, the place of an entry that no term has


class Routes(NamedTuple):
    """Each agent's reads and writes, sorted by agent.

    Attributes:
        read_starts: `[agent + 1]`: each agent's first read.
        reads: rows of five numbers: the term's own scope; the strip's origin, to which that scope's
            cell is added to give a row of the strips; the agent's stride in that scope; the term's
            other scope; and the cell of the strip's first column.
        write_starts: `[agent + 1]`: each agent's first write.
        writes: rows of a scope, and the agent's stride there.
        own_scope: `[agent]`: the scope that holds it alone.
        own_start: `[agent]`: the cell of its action 0.
        counts: `[agent]`: its number of actions.
    """

    read_starts: AnyArray
    reads: AnyArray
    write_starts: AnyArray
    writes: AnyArray
    own_scope: AnyArray
    own_start: AnyArray
    counts: AnyArray


class Strips(NamedTuple):
    """The routes, and how the terms are laid out for them."""

    routes: Routes
    layout: np.ndarray  # [strip row, column]: a place among the wiring's entries, or PADDING


class RewardRoutes(NamedTuple):
    """Where a team's reward lies. Each array has an entry for each of the team's terms.

    If a term's scopes are at cells i and j, it pays the wiring's entry `origin + i * width + j`.
    """

    own: np.ndarray
    other: np.ndarray
    origin: np.ndarray
    width: np.ndarray


@functools.lru_cache(maxsize=4)
def strip_width(wiring: Wiring) -> int:
    """Return the number of columns in a strip: that of the median term, unless it is too wide."""
    if not wiring.terms:
        return 1
    widths = [term.source.shape[1] for term in wiring.terms]
    return min(_WIDEST_STRIP, int(np.median(widths)))


@functools.lru_cache(maxsize=4)
def strips(wiring: Wiring) -> Strips:
    """Return the strips of a wiring, and the routes to them."""
    width = strip_width(wiring)
    starts = wiring.starts.tolist()

    # One row of padding, and one read by no agent, keep both arrays from being empty.
    layout = [np.full((1, width), PADDING)]
    reads = [(len(wiring.counts), 0, 0, 0, 0, 0)]
    row = 1
    for term, entries in zip(wiring.terms, wiring.entry_spans):
        height, columns = term.source.shape
        layout.append(_cut_into_strips(entries, height, width))
        agents = wiring.scopes[term.own].agents
        agent_strides = strides(wiring.shape_of(agents))
        for column in range(0, columns, width):
            origin = row - starts[term.own]
            first_cell = starts[term.other] + column
            for agent, stride in zip(agents, agent_strides):
                reads.append((agent, term.own, origin, stride, term.other, first_cell))
            row += height

    read_starts, read_rows = _by_agent(np.array(sorted(reads)), wiring)
    write_starts, write_rows = _by_agent(wiring.memberships, wiring)
    routes = Routes(
        read_starts=read_starts,
        reads=read_rows,
        write_starts=write_starts,
        writes=write_rows,
        own_scope=wiring.own_scope,
        own_start=wiring.starts[wiring.own_scope],
        counts=np.array(wiring.counts, np.int32),
    )
    return Strips(routes, np.concatenate(layout))


def _cut_into_strips(entries: slice, height: int, width: int) -> np.ndarray:
    """Return `[strip row, column]`: the places of one term's entries, strip under strip."""
    places = np.arange(entries.start, entries.stop).reshape(height, -1)
    columns = places.shape[1]
    padded = np.full((height, round_up(columns, width)), PADDING)
    padded[:, :columns] = places
    return padded.reshape(height, -1, width).swapaxes(0, 1).reshape(-1, width)


def _by_agent(rows: np.ndarray, wiring: Wiring) -> tuple[np.ndarray, np.ndarray]:
    """Return each agent's first row, and the rows without their sorted first column, the agent."""
    first_rows = np.searchsorted(rows[:, 0], np.arange(len(wiring.counts) + 1))
    return first_rows.astype(np.int32), np.ascontiguousarray(rows[:, 1:], np.int32)


@functools.lru_cache(maxsize=8)
def reward_routes(wiring: Wiring, team: int) -> RewardRoutes:
    """Return where the entries that pay a team lie."""
    starts = wiring.starts.tolist()
    rows = []
    for term, entries in zip(wiring.terms, wiring.entry_spans):
        if wiring.scopes[term.own].team == team:
            width = term.source.shape[1]
            origin = entries.start - starts[term.own] * width - starts[term.other]
            rows.append((term.own, term.other, origin, width))
    # An origin may wrap round in int32. The sum that it is part of then wraps back.
    table = np.array(rows, np.int64).astype(np.int32).reshape(-1, 4)
    return RewardRoutes(*table.T)


def most_reads(wiring: Wiring) -> int:
    """Return the number of reads of the agent who has most, and at least 1."""
    return max(1, int(np.diff(strips(wiring).routes.read_starts).max()))


def most_writes(wiring: Wiring) -> int:
    """Return the number of writes of the agent who has most."""
    return int(np.diff(strips(wiring).routes.write_starts).max())
