"""Each team's best joint response in a network, by variable elimination, as a straight-line program.

The program is data: every instruction adds two cells of a buffer, or takes their maximum. So compiling it
costs the same for any network. Where a team is too wide, buckets are split (mini-bucket elimination, by
Dechter and Rish), and the program's answer is an upper bound.
"""

import functools
import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network.wiring import Wiring
from jteamfp.numerics.indexing import at
from jteamfp.numerics.types import Numbers

MAX_BUCKET = 2**16  # cells in one table of an exact elimination
MAX_WORK = 2**22  # its additions for one team, beyond 32 for each cell of the team's own
MINI_BUCKET = 2**8  # cells in one table of a bound

Scope = tuple[int, ...]
Step = tuple[
    int, list[int], Scope
]  # the agent to maximise over, the tables to add first, and their agents


class Program(NamedTuple):
    """Row r of instructions writes its results after the payoffs, a zero, and the rows before it."""

    left: Numbers
    right: Numbers
    is_max: Numbers
    totals: Numbers  # where each team's answer ends up


class _Table(NamedTuple):
    cells: np.ndarray  # buffer places, with one axis an agent
    level: int  # how many instructions deep it is


def schedule(scopes: list[Scope], counts: list[int], split: bool) -> list[Step] | None:
    """Eliminate the agent with the smallest bucket first. Step i makes table `len(scopes) + i`."""
    scopes = list(scopes)
    holding: dict[int, set[int]] = defaultdict(set)
    near: dict[int, Counter[int]] = defaultdict(Counter)
    size: dict[int, int] = defaultdict(lambda: 1)
    depth: Counter[int] = Counter()

    def cells(scope: Iterable[int]) -> int:
        return math.prod(counts[i] for i in scope)

    def enter(table: int, sign: int) -> None:
        for i in scopes[table]:
            holding[i] ^= {table}
            for j in scopes[table]:
                near[i][j] += sign
                if near[i][j] == (sign > 0):
                    size[i] = size[i] * counts[j] if sign > 0 else size[i] // counts[j]

    for table in range(len(scopes)):
        enter(table, 1)
    cap = max(MINI_BUCKET if split else MAX_BUCKET, *map(cells, scopes))
    budget, steps = MAX_WORK + 32 * sum(map(cells, scopes)), []
    queue = sorted(
        (size[i], 0, i) for i in holding
    )  # ties go to shallow agents, so a ring takes log n levels
    while queue:
        *rank, agent = heapq.heappop(queue)
        if not holding[agent] or rank != [size[agent], depth[agent]]:
            continue
        parts: list[tuple[list[int], set[int]]] = []
        for table in sorted(holding[agent], key=lambda t: (-len(scopes[t]), t)):
            unions = ((part, part[1] | set(scopes[table])) for part in parts[-16:])
            fit = next(
                (part for part, union in unions if len(union) <= 32 and cells(union) <= cap), None
            )
            if fit is None:
                parts.append(fit := ([], set()))
            fit[0].append(table)
            fit[1].update(scopes[table])
            enter(table, -1)
        budget -= len(parts[0][0]) * cells(parts[0][1])
        if not split and (len(parts) > 1 or budget < 0):
            return None
        for tables, union in parts:
            steps.append((agent, tables, tuple(sorted(union))))
            scopes.append(tuple(sorted(union - {agent})))
            enter(len(scopes) - 1, 1)
        for i in set().union(*(union for _, union in parts)) - {agent}:
            depth[i] = max(depth[i], depth[agent] + 1)
            heapq.heappush(queue, (size[i], depth[i], i))
    return steps


class _Writer:
    """Collects instructions by level, numbering their results as they come."""

    def __init__(self, first: int) -> None:
        self.first = self.next = first
        self.levels: dict[int, list[np.ndarray]] = defaultdict(list)

    def apply(self, is_max: bool, a: _Table, b: _Table) -> _Table:
        shape, level = np.broadcast_shapes(a.cells.shape, b.cells.shape), max(a.level, b.level) + 1
        block = np.empty((4, *shape), np.int32)
        block[0] = np.arange(self.next, self.next + math.prod(shape)).reshape(shape)
        block[1], block[2], block[3] = a.cells, b.cells, is_max
        self.next += math.prod(shape)
        self.levels[level].append(block.reshape(4, -1))
        return _Table(block[0], level)

    def fold(self, is_max: bool, tables: list[_Table]) -> _Table:
        while len(tables) > 1:
            pairs = [self.apply(is_max, a, b) for a, b in zip(tables[::2], tables[1::2])]
            tables = pairs + tables[2 * len(pairs) :]
        return tables[0]

    def program(self, totals: list[_Table]) -> Program:
        levels = [np.concatenate(self.levels[level], 1) for level in sorted(self.levels)] or [
            np.zeros((4, 1), np.int32)
        ]
        width = min(4096, max(16, (self.next - self.first) // len(levels) // 2))
        result, left, right, is_max = np.concatenate(
            [np.pad(x, ((0, 0), (0, -x.shape[1] % width))) for x in levels], 1
        )
        place = np.arange(self.next, dtype=np.int32)
        place[result[result > 0]] = self.first + np.flatnonzero(result > 0)
        rows = (x.reshape(-1, width) for x in (place[left], place[right], is_max > 0))
        return Program(*rows, place[[int(total.cells) for total in totals]])  # type: ignore[call-arg]


@functools.lru_cache(maxsize=4)
def plan(wiring: Wiring) -> tuple[Program, tuple[bool, ...]]:
    """The program that maximises each team's sum of cells, and for each team whether it is exact."""
    counts, writer, totals, exact = wiring.counts, _Writer(len(wiring.scope_of) + 1), [], []
    for team in range(len(wiring.actions)):
        own = [(agents, s) for (m, agents), s in wiring.scopes.items() if m == team]
        scopes = [agents for agents, _ in own]
        tables = [
            _Table(
                wiring.starts[s] + np.arange(wiring.sizes[s]).reshape([counts[i] for i in agents]),
                0,
            )
            for agents, s in own
        ]
        steps = schedule(scopes, counts, split=False)
        exact.append(steps is not None)
        for agent, parts, union in steps or schedule(scopes, counts, split=True) or []:
            shapes = ([counts[i] if i in scopes[t] else 1 for i in union] for t in parts)
            total = writer.fold(
                False,
                [
                    _Table(tables[t].cells.reshape(s), tables[t].level)
                    for t, s in zip(parts, shapes)
                ],
            )
            choices = np.moveaxis(total.cells, union.index(agent), 0)
            tables.append(writer.fold(True, [_Table(cells, total.level) for cells in choices]))
            scopes.append(tuple(i for i in union if i != agent))
        totals.append(
            writer.fold(False, [table for table, scope in zip(tables, scopes) if not scope])
        )
    return writer.program(totals), tuple(exact)


def run(program: Program, payoffs: Array) -> Array:
    """Each team's answer, given one payoff a cell."""
    rows, width = program.left.shape

    def row(buffer: Array, r: Array) -> tuple[Array, None]:
        left, right = at(buffer, at(program.left, r)), at(buffer, at(program.right, r))
        result = jnp.where(at(program.is_max, r), jnp.maximum(left, right), left + right)
        return lax.dynamic_update_slice(buffer, result, (len(payoffs) + 1 + r * width,)), None

    return lax.scan(row, jnp.pad(payoffs, (0, 1 + rows * width)), jnp.arange(rows))[0][
        program.totals
    ]
