"""Equilibria of a zero-sum game between teams: by one linear program, or by best responses to smaller ones."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from jteamfp.forms.tables import restricted
from jteamfp.forms.tables.factored import LowRank, Table, against, samples
from jteamfp.forms.tables.game import Potentials
from jteamfp.games.checks import check_size
from jteamfp.games.magnitudes import CLIFF, ordinary, shortfall

EXACT, CLOSE = (
    1e-8,
    1e-5,
)  # gaps that end the search, and that are still accepted, as shares of the payoffs in play
_SMALL = 2**14  # coefficients, up to which one program is quickest
_SPARSE = 0.05  # the share of nonzero coefficients, up to which it is too


def equilibrium(
    sizes: tuple[int, ...], potentials: Potentials, allowed: Iterable[np.ndarray] | None = None
) -> list[np.ndarray]:
    """Return each team's strategy at an equilibrium among the actions that its mask allows."""
    if allowed is None:
        return _equilibrium(sizes, potentials)
    kept = [np.flatnonzero(mask) for mask in allowed]
    smaller = {}
    for key, table in potentials.items():
        index = [kept[team] for team in key]
        if isinstance(table, LowRank):
            smaller[key] = LowRank(table.left[index[0]], table.right[index[1]])
        else:
            smaller[key] = table[np.ix_(*index)]
    found = _equilibrium(tuple(map(len, kept)), smaller)
    return [np.bincount(some, play, size) for some, play, size in zip(kept, found, sizes)]


def _equilibrium(sizes: tuple[int, ...], potentials: Potentials) -> list[np.ndarray]:
    """An equilibrium whose gap is rounding beside the payoffs in play, however large the others are."""
    tables = restricted.from_plainest(
        sizes, {key: _in_float64(table) for key, table in potentials.items()}
    )[0]
    best, least, allowed = [], np.inf, 0.0
    for strategies in filter(None, _attempts(sizes, tables)):
        payoffs, in_play = _payoffs(tables, strategies), _in_play(tables, strategies)
        gap = sum(shortfall(q, p) for q, p in zip(payoffs, strategies))
        if gap <= EXACT * in_play or gap <= 1e-14 * ordinary(
            payoffs
        ):  # all that is in play may be zero, or rounding
            return strategies
        if gap < least:
            best, least, allowed = strategies, gap, CLOSE * in_play
    # A game may be zero-sum only to six decimals.
    check_gap(least, allowed + 1e-4 * ordinary([samples(table) for table in tables.values()]))
    return best


def check_gap(gap: float, allowed: float) -> None:
    """Refuse an answer that is no equilibrium."""
    if gap > allowed:
        raise ValueError(
            f"HiGHS found no equilibrium: its best answer has the gap {gap:.3g}. The payoffs that matter span too "
            "many digits; make the largest smaller, or use logit_equilibrium (or --tau)"
        )


def _attempts(sizes: tuple[int, ...], tables: Potentials) -> Iterator[list[np.ndarray] | None]:
    """Candidates for an equilibrium, by the quicker route first: one program, or best responses."""
    is_dense = not any(isinstance(table, LowRank) for table in tables.values())
    count = sum(math.prod(table.shape) for table in tables.values())
    fits = is_dense and count <= restricted.MAX_PROGRAM
    is_quick = fits and (
        count <= _SMALL or sum(map(np.count_nonzero, tables.values())) <= _SPARSE * count
    )
    if is_quick:
        yield restricted.by_highs(sizes, tables)
    yield from _by_best_responses(sizes, tables, is_dense)
    if fits and not is_quick:
        yield restricted.by_highs(sizes, tables)


def _by_best_responses(
    sizes: tuple[int, ...], tables: Potentials, is_dense: bool
) -> Iterator[list[np.ndarray]]:
    """Equilibria among growing sets of actions. A penalty drowns the other payoffs, but is never a best response."""
    kept = [
        np.array([q.argmax()])
        for q in _payoffs(tables, [np.full(size, 1 / size) for size in sizes])
    ]
    while (strategies := restricted.equilibrium(sizes, tables, kept)) is not None:
        yield strategies
        before, payoffs = sum(map(len, kept)), _payoffs(tables, strategies)
        if is_dense and before > max(
            100, sum(sizes) / 4
        ):  # most actions matter, so take all that aren't penalised
            reach = CLIFF * _in_play(tables, strategies)
            kept = [
                np.union1d(some, np.flatnonzero(q >= q.max() - reach))
                for some, q in zip(kept, payoffs)
            ]
        else:
            kept = [
                np.union1d(some, _responses(q, some, p))
                for some, q, p in zip(kept, payoffs, strategies)
            ]
        if sum(map(len, kept)) == before:
            return
        entries = sum(math.prod(len(kept[m]) for m in key) for key in tables if len(key) == 2)
        check_size(
            entries,
            "the tables of the actions that solve must weigh",
            "use logit_equilibrium (or --tau)",
        )


def _responses(q: np.ndarray, kept: np.ndarray, strategy: np.ndarray) -> np.ndarray:
    """The best of the actions that beat all the kept ones: no more than are in play, so a support can double."""
    better = np.flatnonzero(q > q[kept].max())
    return better[np.argsort(-q[better], kind="stable")[: np.count_nonzero(strategy)]]


def _payoffs(tables: Potentials, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
    found = [np.zeros(len(strategy)) for strategy in strategies]
    for (m, *other), table in tables.items():
        found[m] += against(table, strategies[other[0]]) if other else table
    return found


def _in_play(tables: Potentials, strategies: Sequence[np.ndarray]) -> float:
    """The expected size of the payoffs, summed over the tables."""
    supports, total = [np.flatnonzero(strategy) for strategy in strategies], 0.0
    for key, table in tables.items():
        expected = np.abs(restricted.block(table, [supports[m] for m in key]))
        for m in reversed(key):
            expected = expected @ strategies[m][supports[m]]
        total += expected
    return total


def _in_float64(table: Table) -> Table:
    if isinstance(table, LowRank):
        return LowRank(np.asarray(table.left, float), np.asarray(table.right, float))
    return np.asarray(table, float)
