"""Each team's best potential in a network, by variable elimination, as a straight-line program.

The program is data: every instruction adds two places of a buffer, or takes their maximum. So
compiling it costs the same for any network. For a team that is too wide, its answer is an upper
bound.
"""

import functools
import math
from collections import defaultdict
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network.schedule import Step, bounding_schedule, exact_schedule
from jteamfp.forms.network.wiring import Agents, Wiring
from jteamfp.numerics.indexing import at
from jteamfp.numerics.types import AnyArray

# A row of instructions runs at once. Narrower rows waste steps, and wider ones waste padding.
_NARROWEST_ROW = 16
_WIDEST_ROW = 4096


class Program(NamedTuple):
    """Rows of instructions. The buffer holds the prices, a zero, and then each row's results."""

    left: AnyArray  # [row, instruction]: the place of its first operand
    right: AnyArray  # and of its second
    is_max: AnyArray  # whether it takes their maximum, rather than their sum
    totals: AnyArray  # [team]: where its answer ends up


class Plan(NamedTuple):
    """The program for all the teams of a network, and for each team whether its answer is exact."""

    program: Program
    is_exact: tuple[bool, ...]


@functools.lru_cache(maxsize=4)
def plan(wiring: Wiring) -> Plan:
    """Return the plan that maximises, for each team, the summed prices of the cells it plays."""
    writer = _Writer(first_result=wiring.cell_count + 1)
    totals = []
    is_exact = []
    for numbers in wiring.team_scopes:
        scopes = [wiring.scopes[number].agents for number in numbers]
        steps = exact_schedule(scopes, wiring.counts)
        is_exact.append(steps is not None)
        if steps is None:
            steps = bounding_schedule(scopes, wiring.counts)
        prices = [_Table(wiring.cells_of(number), level=0) for number in numbers]
        totals.append(_write_team(writer, wiring, prices, scopes, steps))
    return Plan(writer.program(totals), tuple(is_exact))


def run(program: Program, prices: Array) -> Array:
    """Return `[team]`: each team's answer, given `prices[cell]`."""
    rows, width = program.left.shape
    first_result = len(prices) + 1

    def run_row(buffer: Array, row: Array) -> tuple[Array, None]:
        left = at(buffer, at(program.left, row))
        right = at(buffer, at(program.right, row))
        results = jnp.where(at(program.is_max, row), jnp.maximum(left, right), left + right)
        return lax.dynamic_update_slice(buffer, results, (first_result + row * width,)), None

    buffer = jnp.pad(prices, (0, 1 + rows * width))
    buffer, _ = lax.scan(run_row, buffer, jnp.arange(rows))
    return buffer[program.totals]


class _Table(NamedTuple):
    """A table that the program will have worked out."""

    places: np.ndarray  # of its cells in the buffer
    level: int  # how many instructions deep it is


def _write_team(
    writer: "_Writer", wiring: Wiring, prices: list[_Table], scopes: list[Agents], steps: list[Step]
) -> _Table:
    """Write one team's steps, given the prices of each of its scopes. Return its answer."""
    tables = list(prices)
    scopes = list(scopes)
    for step in steps:
        addends = []
        for number in step.tables:
            places, level = tables[number]
            shape = wiring.shape_among(scopes[number], step.agents)
            addends.append(_Table(places.reshape(shape), level))
        total = writer.reduce(addends, is_max=False)

        by_action = np.moveaxis(total.places, step.agents.index(step.agent), 0)
        options = [_Table(places, total.level) for places in by_action]
        tables.append(writer.reduce(options, is_max=True))
        scopes.append(step.others)

    # What is left has no agents: one number for each connected part of the team.
    numbers = []
    for table, scope in zip(tables, scopes):
        if not scope:
            numbers.append(_Table(table.places.reshape(()), table.level))
    return writer.reduce(numbers, is_max=False)


class _Writer:
    """Collects instructions by level, and numbers their results in the order of writing.

    An instruction is a column of four numbers: its result, its two operands, and whether it takes
    their maximum.
    """

    def __init__(self, first_result: int) -> None:
        self._first_result = first_result
        self._next_result = first_result
        self._levels: dict[int, list[np.ndarray]] = defaultdict(list)

    def reduce(self, tables: list[_Table], *, is_max: bool) -> _Table:
        """Return the sum or the maximum of some tables, taken in pairs to keep it shallow."""
        while len(tables) > 1:
            pairs = zip(tables[::2], tables[1::2])
            combined = [self._combine(left, right, is_max) for left, right in pairs]
            tables = combined + tables[2 * len(combined) :]
        return tables[0]

    def _combine(self, left: _Table, right: _Table, is_max: bool) -> _Table:
        shape = np.broadcast_shapes(left.places.shape, right.places.shape)
        first = self._next_result
        self._next_result += math.prod(shape)

        instructions = np.empty((4, *shape), np.int32)
        instructions[0] = np.arange(first, self._next_result).reshape(shape)
        instructions[1] = left.places
        instructions[2] = right.places
        instructions[3] = is_max
        level = max(left.level, right.level) + 1
        self._levels[level].append(instructions.reshape(4, -1))
        return _Table(instructions[0], level)

    def program(self, totals: list[_Table]) -> Program:
        """Return the instructions in rows, none of which holds two levels."""
        levels = [np.concatenate(self._levels[level], axis=1) for level in sorted(self._levels)]
        if not levels:
            levels = [np.zeros((4, 1), np.int32)]
        mean_level = (self._next_result - self._first_result) // len(levels)
        width = min(_WIDEST_ROW, max(_NARROWEST_ROW, mean_level // 2))

        padded = []
        for level in levels:
            padding = -level.shape[1] % width
            padded.append(np.pad(level, ((0, 0), (0, padding))))
        results, left, right, is_max = np.concatenate(padded, axis=1)

        # A result's place in the buffer is where its instruction ended up.
        is_real = results > 0
        place = np.arange(self._next_result, dtype=np.int32)
        place[results[is_real]] = self._first_result + np.flatnonzero(is_real)
        answers = [int(total.places) for total in totals]
        in_rows = (-1, width)
        return Program(
            left=place[left].reshape(in_rows),
            right=place[right].reshape(in_rows),
            is_max=is_max.astype(bool).reshape(in_rows),
            totals=place[answers],
        )
