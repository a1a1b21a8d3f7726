"""Index arrays that lead from an agent of a network game to just the numbers that it needs."""

import functools
from typing import NamedTuple

import numpy as np

from jteamfp.forms.network.wiring import Wiring
from jteamfp.numerics.indexing import spans, strides
from jteamfp.numerics.types import Numbers


class Routes(NamedTuple):
    """Each term is cut into strips of equally many columns, so one hub makes no other agent's work larger.

    A *read* is one strip that an agent's payoff depends on. A *write* is one scope that it belongs to.
    """

    read_starts: Numbers  # [agent + 1]
    reads: Numbers  # rows of: own scope, strip's origin, agent's stride there, other scope, first column's cell
    write_starts: Numbers  # [agent + 1]
    writes: Numbers  # rows of: scope, agent's stride there
    own_scope: Numbers  # [agent]
    own_start: Numbers  # [agent]: the cell of its action 0
    counts: Numbers  # [agent]


def strip_width(wiring: Wiring) -> int:
    """Columns in a strip: the median term's, at most 16."""
    return min(16, int(np.median([wiring.sizes[term.other] for term in wiring.terms] or [1])))


@functools.lru_cache(maxsize=4)
def routes(wiring: Wiring) -> tuple[Routes, np.ndarray]:
    """The routes, and `[strip row, column]`: each strip entry's place among the wiring's entries, or -1."""
    width, scopes, starts = strip_width(wiring), list(wiring.scopes), wiring.starts.tolist()
    layout, reads, row, entry = (
        [np.full((1, width), -1)],
        [(len(wiring.counts), 0, 0, 0, 0, 0)],
        1,
        0,
    )
    for term in wiring.terms:
        (height, columns), agents = term.source.shape, scopes[term.own][1]
        places = np.full((height, -(-columns // width) * width), -1)
        places[:, :columns] = np.arange(entry, entry + term.source.size).reshape(height, columns)
        layout.append(places.reshape(height, -1, width).swapaxes(0, 1).reshape(-1, width))
        for column in range(0, columns, width):
            for agent, stride in zip(agents, strides([wiring.counts[i] for i in agents])):
                reads.append(
                    (
                        agent,
                        term.own,
                        row - starts[term.own],
                        stride,
                        term.other,
                        starts[term.other] + column,
                    )
                )
            row += height
        entry += term.source.size
    table, every = np.array(sorted(reads), np.int32), np.arange(len(wiring.counts) + 1)
    found = Routes(
        np.searchsorted(table[:, 0], every),
        table[:, 1:],
        np.searchsorted(wiring.memberships[:, 0], every),
        wiring.memberships[:, 1:],
        wiring.own_scope,
        wiring.starts[wiring.own_scope],
        wiring.counts,
    )
    return Routes(*(np.ascontiguousarray(x, np.int32) for x in found)), np.concatenate(layout)


@functools.lru_cache(maxsize=8)
def entry_routes(wiring: Wiring, team: int) -> np.ndarray:
    """For each of a team's terms: its own scope, the other, an origin and a width.

    Where the scopes are at cells i and j, the term's entry is number `origin + i * width + j` of the wiring's.
    """
    owners, starts = [m for m, _ in wiring.scopes], wiring.starts.tolist()
    rows = [
        (own, other, span.start - starts[own] * source.shape[1] - starts[other], source.shape[1])
        for (own, other, _, source), span in zip(
            wiring.terms, spans([term.source.size for term in wiring.terms])
        )
        if owners[own] == team
    ]
    return (
        np.array(rows, np.int64).astype(np.int32).reshape(-1, 4).T
    )  # an origin may wrap round, and the sum back


def most_reads(wiring: Wiring) -> int:
    """The reads of the agent who has most."""
    return max(1, int(np.diff(routes(wiring)[0].read_starts).max()))


def most_writes(wiring: Wiring) -> int:
    """The writes of the agent who has most."""
    return int(np.diff(routes(wiring)[0].write_starts).max())
