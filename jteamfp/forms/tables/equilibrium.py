"""An equilibrium of a zero-sum game between teams.

A small or sparse game is one linear program. A larger one is solved among a few actions of each
team, to which the best responses are added until there is no better one.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from jteamfp.forms.tables import restricted
from jteamfp.forms.tables.factored import LowRank, against, samples
from jteamfp.forms.tables.interior import DenseTables
from jteamfp.forms.tables.restricted import Tables
from jteamfp.games.checks import check_size
from jteamfp.games.magnitudes import CLIFF, ordinary, shortfall
from jteamfp.numerics.types import AnyArray

# Gaps, as shares of the size of the payoffs in play.
EXACT = 1e-8  # this ends the search
CLOSE = 1e-5  # this is still accepted, if nothing better was found
# Gaps, as shares of the size of an ordinary payoff.
_ROUNDING = 1e-14  # this ends the search too, since all that is in play may be zero
LEAK = 1e-4  # this is accepted too, since a game may be zero-sum only to six decimals

_SMALL = 2**14  # coefficients, up to which one program is quickest
_SPARSE = 0.05  # the share of nonzero coefficients, up to which it is too

# Once this many actions are kept, and this share of them all, most actions are going to matter.
_MANY_KEPT = 100
_LARGE_SHARE = 1 / 4

_MEND = "use logit_equilibrium (or --tau)"


def equilibrium(
    sizes: Sequence[int],
    potentials: Mapping[tuple[int, ...], AnyArray | LowRank],
    allowed: Iterable[AnyArray] | None = None,
) -> list[np.ndarray]:
    """Return each team's strategy `[joint action]` at an equilibrium.

    Its gap is rounding beside the payoffs in play, however large the other payoffs are. With
    `allowed`, a mask for each team, it is an equilibrium of the game among the allowed actions.
    """
    tables = {key: _in_float64(table) for key, table in potentials.items()}
    if allowed is None:
        return _best_attempt(sizes, tables)

    kept = [np.flatnonzero(mask) for mask in allowed]
    smaller = {}
    for key, table in tables.items():
        smaller[key] = _among(table, [kept[team] for team in key])
    strategies = _best_attempt([len(actions) for actions in kept], smaller)
    return restricted.over_all_actions(sizes, kept, strategies)


def check_gap(gap: float, accepted: float) -> None:
    """Refuse an answer that is no equilibrium."""
    if gap > accepted:
        raise ValueError(
            f"HiGHS found no equilibrium: its best answer has the gap {gap:.3g}. The payoffs that "
            f"matter span too many digits; make the largest smaller, or {_MEND}"
        )


def _in_float64(table: AnyArray | LowRank) -> np.ndarray | LowRank:
    if isinstance(table, LowRank):
        return LowRank(np.asarray(table.left, float), np.asarray(table.right, float))
    return np.asarray(table, float)


def _among(table: np.ndarray | LowRank, index: Sequence[np.ndarray]) -> np.ndarray | LowRank:
    """Return a table at some indices of each axis. A factored table stays factored."""
    if isinstance(table, LowRank):
        rows, columns = index
        return LowRank(table.left[rows], table.right[columns])
    return restricted.block(table, index)


def _best_attempt(sizes: Sequence[int], tables: Tables) -> list[np.ndarray]:
    """Return the first candidate whose gap is rounding, or else the best if that is close."""
    tables = restricted.from_plainest(sizes, tables)
    best: list[np.ndarray] = []
    least_gap = np.inf
    accepted = 0.0
    for strategies in _attempts(sizes, tables):
        if strategies is None:
            continue
        payoffs = _payoffs(tables, strategies)
        in_play = _size_in_play(tables, strategies)
        gap = float(sum(map(shortfall, payoffs, strategies)))
        if gap <= EXACT * in_play or gap <= _ROUNDING * ordinary(payoffs):
            return strategies
        if gap < least_gap:
            best = strategies
            least_gap = gap
            accepted = CLOSE * in_play

    usual = float(ordinary([samples(table) for table in tables.values()]))
    check_gap(least_gap, accepted + LEAK * usual)
    return best


def _attempts(sizes: Sequence[int], tables: Tables) -> Iterator[list[np.ndarray] | None]:
    """Yield candidates for an equilibrium, by the quicker route first; None for a failure."""
    dense = {key: table for key, table in tables.items() if isinstance(table, np.ndarray)}
    is_dense = len(dense) == len(tables)
    coefficients = sum(table.size for table in dense.values())

    if not is_dense or coefficients > restricted.MAX_PROGRAM:
        yield from _by_best_responses(sizes, tables, is_dense)
    elif coefficients <= _SMALL or _count_nonzero(dense) <= _SPARSE * coefficients:
        yield restricted.by_highs(sizes, dense)
        yield from _by_best_responses(sizes, tables, is_dense)
    else:
        yield from _by_best_responses(sizes, tables, is_dense)
        yield restricted.by_highs(sizes, dense)


def _count_nonzero(tables: DenseTables) -> int:
    return sum(int(np.count_nonzero(table)) for table in tables.values())


def _by_best_responses(
    sizes: Sequence[int], tables: Tables, is_dense: bool
) -> Iterator[list[np.ndarray]]:
    """Yield equilibria among growing sets of actions.

    A penalty would drown the other payoffs in a program, but it is never a best response.
    """
    uniform = [np.full(size, 1 / size) for size in sizes]
    kept = [np.array([payoffs.argmax()]) for payoffs in _payoffs(tables, uniform)]
    while True:
        strategies = restricted.equilibrium(sizes, tables, kept)
        if strategies is None:
            return
        yield strategies

        count_before = sum(map(len, kept))
        payoffs = _payoffs(tables, strategies)
        if is_dense and count_before > max(_MANY_KEPT, _LARGE_SHARE * sum(sizes)):
            reach = CLIFF * _size_in_play(tables, strategies)
            added = [_unpenalised(own, reach) for own in payoffs]
        else:
            added = list(map(_better_responses, payoffs, kept, strategies))
        kept = list(map(np.union1d, kept, added))
        if sum(map(len, kept)) == count_before:
            return
        _check_kept_size(tables, kept)


def _unpenalised(payoffs: np.ndarray, reach: float) -> np.ndarray:
    """Return all the actions that earn within `reach` of the best."""
    return np.flatnonzero(payoffs >= payoffs.max() - reach)


def _better_responses(payoffs: np.ndarray, kept: np.ndarray, strategy: np.ndarray) -> np.ndarray:
    """Return the best of the actions that beat all the kept ones.

    They are no more than are in play, so a support can double in each round.
    """
    better = np.flatnonzero(payoffs > payoffs[kept].max())
    best_first = better[np.argsort(-payoffs[better], kind="stable")]
    return best_first[: np.count_nonzero(strategy)]


def _check_kept_size(tables: Tables, kept: Sequence[np.ndarray]) -> None:
    entries = 0
    for key in tables:
        if len(key) == 2:
            entries += math.prod(len(kept[team]) for team in key)
    check_size(entries, "the tables of the actions that solve must weigh", _MEND)


def _payoffs(tables: Tables, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return `[joint action]` for each team: its expected potentials against the strategies."""
    payoffs = [np.zeros(len(strategy)) for strategy in strategies]
    for (team, *others), table in tables.items():
        if others:
            payoffs[team] += against(table, strategies[others[0]])
        else:
            payoffs[team] += np.asarray(table)
    return payoffs


def _size_in_play(tables: Tables, strategies: Sequence[np.ndarray]) -> float:
    """Return the expected size of the payoffs, summed over the tables."""
    supports = [np.flatnonzero(strategy) for strategy in strategies]
    total = 0.0
    for key, table in tables.items():
        expected = np.abs(restricted.block(table, [supports[team] for team in key]))
        for team in reversed(key):
            expected = expected @ strategies[team][supports[team]]
        total += float(expected)
    return total
