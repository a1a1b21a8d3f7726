"""Whether the tables of a game of features cancel."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.checks import first_index
from jteamfp.games.magnitudes import tolerance
from jteamfp.numerics.types import AnyArray

# A direction in which features vary by less than this share of their sizes is float32's rounding.
_ROUNDING = 1e-6


def imbalance(
    game: Game,
    tables: Mapping[tuple[int, ...], AnyArray],
    basis_of: Callable[[int], np.ndarray | None],
) -> str:
    """Return, in words, a pair of teams whose potentials don't cancel; "" if there is none.

    `basis_of(team)` returns the features of all a team's joint actions, or None if they are too
    many. It is asked only where two tables aren't plain opposites.
    """
    for first, second in itertools.combinations(range(len(game.actions)), 2):
        pair = []
        if (first, second) in tables:
            pair.append(np.asarray(tables[first, second], float))
        if (second, first) in tables:
            pair.append(np.asarray(tables[second, first], float).T)
        if not pair or _cancel(pair):
            continue

        # Only the directions in which a team's actions can move its features count.
        bases = [basis_of(first), basis_of(second)]
        within_reach = [_along_changes(table, *bases) for table in pair]
        if _cancel(within_reach):
            continue
        total = np.sum(pair, axis=0)
        row, column = first_index(np.abs(total))
        return (
            f"the tables of {game.team_names[first]!r} and {game.team_names[second]!r} sum to "
            f"{total[row, column]:.6g} at their features {row} and {column}"
        )
    return ""


def _cancel(tables: list[np.ndarray]) -> bool:
    """Return whether the tables' sum is zero, but for rounding."""
    largest = max(float(np.abs(table).max()) for table in tables)
    return bool(np.abs(np.sum(tables, axis=0)).max() <= tolerance(tables, largest))


def _along_changes(
    table: np.ndarray, row_basis: np.ndarray | None, column_basis: np.ndarray | None
) -> np.ndarray:
    """Return a table between the changes that the two teams can make to their features."""
    largest = np.abs(table).max()
    if row_basis is not None:
        table = _changes(row_basis) @ table
        largest *= np.abs(row_basis).max()
    if column_basis is not None:
        table = table @ _changes(column_basis).T
        largest *= np.abs(column_basis).max()
    if np.abs(table).max() <= _ROUNDING * largest:
        return np.zeros_like(table)
    return table


def _changes(basis: np.ndarray) -> np.ndarray:
    """Return `[direction, feature]`: how a team's features vary over its joint actions."""
    sizes = np.abs(basis).max(axis=0)
    sizes[sizes == 0] = 1
    deviations = (basis - basis.mean(axis=0)) / (sizes * np.sqrt(len(basis)))
    triangle = np.linalg.qr(deviations, mode="r")
    _, spreads, directions = np.linalg.svd(triangle, full_matrices=False)
    spreads = np.where(spreads > _ROUNDING, spreads, 0)
    return spreads[:, None] * directions * sizes
