"""The order in which variable elimination takes a team's agents.

To maximise a sum of tables over one agent, the tables that hold it, its *bucket*, are added up, and
the agent's axis is maximised out. That leaves one table over its neighbours. Where a bucket would
be too large, it is split and each part is maximised alone. That is mini-bucket elimination, by
Dechter and Rish, and it gives an upper bound.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jteamfp.forms.network.wiring import Agents

MAX_BUCKET = 2**16  # the cells in one table of an exact elimination
MINI_BUCKET = 2**8  # the cells in one table of a bound
MAX_AXES = 32  # the agents in one table, which every version of NumPy can hold

# An exact elimination may take this many additions, and this many more for each of its own cells.
MAX_WORK = 2**22
_WORK_PER_CELL = 32

_OPEN_PARTS = 16  # a table tries to join only the newest parts, so a hub takes linear time


class Step(NamedTuple):
    """One maximisation. It makes the next table, over `agents` without `agent`."""

    agent: int
    tables: list[int]  # the numbers of the tables to add first
    agents: Agents  # all of theirs, in rising order

    @property
    def others(self) -> Agents:
        """The agents of the table that this step makes."""
        return tuple(agent for agent in self.agents if agent != self.agent)


def exact_schedule(scopes: Sequence[Agents], counts: Sequence[int]) -> list[Step] | None:
    """Return the steps that maximise a sum of tables exactly; None if they'd be too large.

    Table i is over `scopes[i]`, and step i makes table `len(scopes) + i`. `counts` holds each
    agent's number of actions.
    """
    elimination = _Elimination(scopes, counts, MAX_BUCKET)
    work_left = MAX_WORK + _WORK_PER_CELL * sum(map(elimination.cells, scopes))
    for agent in elimination.agents_in_order():
        step, *split_off = elimination.eliminate(agent)
        work_left -= len(step.tables) * elimination.cells(step.agents)
        if split_off or work_left < 0:
            return None
    return elimination.steps


def bounding_schedule(scopes: Sequence[Agents], counts: Sequence[int]) -> list[Step]:
    """Return the steps of an upper bound on that maximum, which keep all tables small."""
    elimination = _Elimination(scopes, counts, MINI_BUCKET)
    for agent in elimination.agents_in_order():
        elimination.eliminate(agent)
    return elimination.steps


class _Part(NamedTuple):
    """Some of the tables of a bucket, and their agents."""

    tables: list[int]
    agents: set[int]


class _Elimination:
    """An elimination under way, which always takes the agent with the smallest bucket next.

    Ties go to the agent whose tables have been through the fewest steps, its *depth*. So a ring of
    n agents takes about log n levels of steps, within each of which all can run at once.
    """

    def __init__(self, scopes: Sequence[Agents], counts: Sequence[int], most_cells: int) -> None:
        self.steps: list[Step] = []
        self._counts = counts
        self._most_cells = max(most_cells, *map(self.cells, scopes))
        self._scopes: list[Agents] = []  # of every table so far

        # For each agent: its bucket, how many of those tables hold each agent, and their cells.
        self._bucket: dict[int, set[int]] = defaultdict(set)
        self._shared: dict[int, Counter[int]] = defaultdict(Counter)
        self._bucket_cells: dict[int, int] = defaultdict(lambda: 1)
        self._depth: Counter[int] = Counter()
        for scope in scopes:
            self._add_table(scope)
        self._queue = sorted(map(self._rank, self._bucket))

    def cells(self, agents: Iterable[int]) -> int:
        """Return the number of cells in a table over these agents."""
        return math.prod(self._counts[agent] for agent in agents)

    def agents_in_order(self) -> Iterable[int]:
        """Yield the agent to eliminate next, until none is left."""
        while self._queue:
            rank = heapq.heappop(self._queue)
            agent = rank[-1]
            is_current = rank == self._rank(agent)  # the queue keeps an agent's older ranks too
            if is_current and self._bucket[agent]:
                yield agent

    def eliminate(self, agent: int) -> list[Step]:
        """Maximise an agent out, and return the step; or several, if its bucket had to be split."""
        steps = []
        neighbours: set[int] = set()
        for part in self._take_bucket(agent):
            step = Step(agent, part.tables, tuple(sorted(part.agents)))
            others = step.others
            self._add_table(others)
            neighbours.update(others)
            steps.append(step)
        for neighbour in neighbours:
            self._depth[neighbour] = max(self._depth[neighbour], self._depth[agent] + 1)
            heapq.heappush(self._queue, self._rank(neighbour))
        self.steps.extend(steps)
        return steps

    def _rank(self, agent: int) -> tuple[int, int, int]:
        return self._bucket_cells[agent], self._depth[agent], agent

    def _take_bucket(self, agent: int) -> list[_Part]:
        """Remove an agent's tables, and return them packed into parts that are small enough."""
        parts: list[_Part] = []
        for table in sorted(self._bucket[agent], key=self._widest_first):
            scope = self._scopes[table]
            part = self._part_with_room(parts[-_OPEN_PARTS:], scope)
            if part is None:
                part = _Part(tables=[], agents=set())
                parts.append(part)
            part.tables.append(table)
            part.agents.update(scope)
            self._remove_table(table)
        return parts

    def _widest_first(self, table: int) -> tuple[int, int]:
        return -len(self._scopes[table]), table

    def _part_with_room(self, parts: Sequence[_Part], scope: Agents) -> _Part | None:
        for part in parts:
            agents = part.agents.union(scope)
            if len(agents) <= MAX_AXES and self.cells(agents) <= self._most_cells:
                return part
        return None

    def _add_table(self, scope: Agents) -> None:
        table = len(self._scopes)
        self._scopes.append(scope)
        for agent in scope:
            self._bucket[agent].add(table)
            shared = self._shared[agent]
            for other in scope:
                shared[other] += 1
                if shared[other] == 1:
                    self._bucket_cells[agent] *= self._counts[other]

    def _remove_table(self, table: int) -> None:
        scope = self._scopes[table]
        for agent in scope:
            self._bucket[agent].remove(table)
            shared = self._shared[agent]
            for other in scope:
                shared[other] -= 1
                if shared[other] == 0:
                    self._bucket_cells[agent] //= self._counts[other]
