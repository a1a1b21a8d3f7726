"""An equilibrium of the game in which each team keeps only some of its joint actions."""

from collections.abc import Sequence

import numpy as np

from jteamfp.forms.tables import interior
from jteamfp.forms.tables.factored import LowRank
from jteamfp.forms.tables.interior import DenseTables
from jteamfp.games.magnitudes import ordinary
from jteamfp.numerics import linear_programs
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.linear_programs import INTERIOR, SIMPLEX, Entries, GapProgram

MAX_PROGRAM = 2**24  # coefficients that HiGHS is given
_FEW_ACTIONS = 100  # of all teams, up to which HiGHS is as quick as dense linear algebra
_SIMPLEX_ACTIONS = 200  # up to which its simplex method is quicker than its interior-point one

# Each team's potential against another, by the pair of teams; and its own term, by the team alone.
Tables = dict[tuple[int, ...], np.ndarray | LowRank]


def block(table: np.ndarray | LowRank, index: Sequence[np.ndarray]) -> np.ndarray:
    """Return the entries of a table at some indices of each axis, as an array."""
    if isinstance(table, LowRank):
        rows, columns = index
        return np.asarray(table.left[rows] @ table.right[columns].T)
    return table[np.ix_(*index)]


def plainest_actions(sizes: Sequence[int], tables: Tables | DenseTables) -> list[int]:
    """Return each team's *plainest* action: the one whose payoffs are smallest in size."""
    bulk = [np.zeros(size) for size in sizes]
    for (team, *_), table in tables.items():
        if isinstance(table, LowRank):
            bulk[team] += np.abs(table.left) @ np.abs(table.right).mean(0)
        else:
            bulk[team] += np.abs(table).reshape(len(table), -1).mean(1)
    return [int(own.argmin()) for own in bulk]


def from_plainest(sizes: Sequence[int], tables: Tables) -> Tables:
    """Return the tables less the row of their team's plainest action.

    That changes no equilibrium. It takes out large constants, and spreads no penalty to other rows.
    """
    plainest = plainest_actions(sizes, tables)
    shifted: Tables = {}
    for key, table in tables.items():
        row = plainest[key[0]]
        if isinstance(table, LowRank):
            shifted[key] = LowRank(table.left - table.left[row], table.right)
        else:
            shifted[key] = table - table[row]
    return shifted


def _less_rows(tables: DenseTables, rows: Sequence[int]) -> DenseTables:
    """Return each table less the given row of its team."""
    shifted = {}
    for key, table in tables.items():
        row = rows[key[0]]
        shifted[key] = table - table[row]
    return shifted


def over_all_actions(
    sizes: Sequence[int], kept: Sequence[np.ndarray], strategies: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """Return strategies over the `kept` actions as strategies over all, with 0 for the others."""
    whole = []
    for size, actions, strategy in zip(sizes, kept, strategies):
        whole.append(np.bincount(actions, strategy, size))
    return whole


def equilibrium(
    sizes: Sequence[int], tables: Tables, kept: Sequence[np.ndarray]
) -> list[np.ndarray] | None:
    """Return an equilibrium among the `kept` actions, over all actions; None if none was found."""
    counts = [len(actions) for actions in kept]
    blocks = {}
    for key, table in tables.items():
        blocks[key] = block(table, [kept[team] for team in key])
    blocks = _less_rows(blocks, plainest_actions(counts, blocks))

    found = None
    if sum(counts) > _FEW_ACTIONS:
        found = interior.equilibrium(counts, blocks)
    if found is None and sum(table.size for table in blocks.values()) <= MAX_PROGRAM:
        found = by_highs(counts, blocks)
    if found is None:
        return None
    return over_all_actions(sizes, kept, found)


def by_highs(counts: Sequence[int], tables: DenseTables) -> list[np.ndarray] | None:
    """Return an equilibrium of a game with dense tables, by one program; None if HiGHS fails."""
    methods = [SIMPLEX, INTERIOR]
    if sum(counts) > _SIMPLEX_ACTIONS:
        methods.reverse()
    optimum = linear_programs.minimise_gap(_gap_program(counts, tables), methods)
    if optimum is None:
        return None
    strategies = [optimum.play[part] for part in spans(counts)]
    return [strategy / strategy.sum() for strategy in strategies]


def _gap_program(counts: Sequence[int], tables: DenseTables) -> GapProgram:
    """Return the program whose unknowns are all the teams' strategies, end to end."""
    plainest = plainest_actions(counts, tables)
    tables = _less_rows(tables, plainest)
    unit = float(ordinary(list(tables.values()))) or 1.0
    parts = spans(counts)

    # The sum of the potentials is linear in the strategies. The rows of the plainest actions are
    # 0, so it can be read off against those actions.
    summed_potentials = np.zeros(sum(counts))
    own = np.zeros(sum(counts))
    payoffs = []
    for (team, *others), table in tables.items():
        part = parts[team]
        if not others:
            own[part] = table / unit
            summed_potentials[part] += table / unit
            continue
        (other,) = others
        rows, columns = table.nonzero()
        values = table[rows, columns] / unit
        payoffs.append(Entries(part.start + rows, parts[other].start + columns, values))
        summed_potentials[part] += table[:, plainest[other]] / unit

    strategies = linear_programs.simplices(counts)
    return GapProgram(
        play=strategies,
        responses=strategies,
        payoffs=linear_programs.summed(payoffs),
        own=own,
        costs=-summed_potentials,
    )
