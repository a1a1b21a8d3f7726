"""An equilibrium of the game in which each team keeps only some of its joint actions."""

from collections.abc import Sequence

import numpy as np

from jteamfp.forms.tables import interior
from jteamfp.forms.tables.factored import LowRank, Table
from jteamfp.forms.tables.game import Potentials
from jteamfp.games.magnitudes import ordinary
from jteamfp.numerics.indexing import spans

MAX_PROGRAM = 2**24  # coefficients that HiGHS is given
TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_FEW = 100  # actions in all, up to which HiGHS is as quick as dense linear algebra


def block(table: Table, index: Sequence[np.ndarray]) -> np.ndarray:
    """The entries of a table at some indices of each axis."""
    if isinstance(table, LowRank):
        return table.left[index[0]] @ table.right[index[1]].T
    return table[np.ix_(*index)]


def from_plainest(sizes: Sequence[int], tables: Potentials) -> tuple[Potentials, list[int]]:
    """The tables less the row of their team's plainest action, whose payoffs are smallest; and those actions."""
    bulk = [np.zeros(size) for size in sizes]
    for key, table in tables.items():
        if isinstance(table, LowRank):
            bulk[key[0]] += np.abs(table.left) @ np.abs(table.right).mean(0)
        else:
            bulk[key[0]] += np.abs(table).reshape(len(table), -1).mean(1)
    plainest, shifted = [int(one.argmin()) for one in bulk], {}
    for key, table in tables.items():
        row = plainest[key[0]]
        is_factored = isinstance(table, LowRank)
        shifted[key] = (
            LowRank(table.left - table.left[row], table.right)
            if is_factored
            else table - table[row]
        )
    return shifted, plainest


def equilibrium(
    sizes: Sequence[int], tables: Potentials, kept: Sequence[np.ndarray]
) -> list[np.ndarray] | None:
    """Strategies over all the actions that are an equilibrium among the `kept` ones; None if none was found."""
    counts = [len(some) for some in kept]
    blocks = from_plainest(
        counts, {key: block(table, [kept[m] for m in key]) for key, table in tables.items()}
    )[0]
    found = interior.equilibrium(counts, blocks) if sum(counts) > _FEW else None
    if found is None and sum(one.size for one in blocks.values()) <= MAX_PROGRAM:
        found = by_highs(counts, blocks)
    return found and [
        np.bincount(some, strategy, size) for some, strategy, size in zip(kept, found, sizes)
    ]


def by_highs(counts: Sequence[int], tables: Potentials) -> list[np.ndarray] | None:
    """An equilibrium of a game with dense tables, from the program that minimises its gap; None if HiGHS fails."""
    from scipy import optimize, sparse

    count, parts, teams = sum(counts), spans(counts), len(counts)
    tables, plainest = from_plainest(counts, tables)
    unit = ordinary(list(tables.values())) or 1.0
    actions, team_of = np.arange(count), np.repeat(np.arange(teams), counts)
    # The unknowns are the strategies, and then what each team's best response earns.
    entries = [(actions, count + team_of, -np.ones(count))]
    own, linear = np.zeros(count), np.zeros(count)
    for (m, *other), table in tables.items():
        if other:
            row, column = table.nonzero()
            entries.append(
                (parts[m].start + row, parts[other[0]].start + column, table[row, column] / unit)
            )
        else:
            own[parts[m]] = table / unit
        # The rows of the plainest actions are 0, so the potentials' sum is linear, and can be read off against those.
        linear[parts[m]] += (table[:, plainest[other[0]]] if other else table) / unit
    rows, columns, values = map(np.concatenate, zip(*entries))
    problem = {
        "c": np.r_[-linear, np.ones(teams)],
        "A_ub": sparse.coo_array((values, (rows, columns)), (count, count + teams)),
        "b_ub": -own,
        "A_eq": sparse.coo_array((np.ones(count), (team_of, actions)), (teams, count + teams)),
        "b_eq": np.ones(teams),
        "bounds": [(0, None)] * count + [(None, None)] * teams,
        "options": TOLERANCES,
    }
    for method in ("highs-ipm", "highs-ds") if count > 200 else ("highs-ds", "highs-ipm"):
        if (result := optimize.linprog(**problem, method=method)).success:
            strategies = [result.x[part].clip(0) for part in parts]
            return [strategy / strategy.sum() for strategy in strategies]
    return None
