"""Whether two teams' tables cancel, apart from terms of one team's actions alone.

Such terms drop out of a *cycle*: the sum T[r, c] - T[r, c0] - T[r0, c] + T[r0, c0] over two rows
and two columns. So the tables cancel exactly if every cycle of their sum is zero.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.forms.tables.factored import (
    Table,
    factors,
    is_factored,
    narrowest_factors,
    row_sizes,
    samples,
    taken,
)
from jteamfp.games.checks import first_index
from jteamfp.games.magnitudes import ordinary, tolerance
from jteamfp.numerics.layout import contiguous


class Leak(NamedTuple):
    """A cycle of the tables' sum that isn't zero, but `size`."""

    row: int
    column: int
    size: float
    first_row: int = 0
    first_column: int = 0


def leak(tables: Sequence[Table], rows: np.ndarray, columns: np.ndarray) -> Leak | None:
    """Return a cycle around which `tables` don't cancel, or None.

    All tables have the same team's joint actions as rows. Only the rows and columns that the two
    masks mark count.
    """
    if not tables:
        return None
    found = _leak_among(tables, rows, columns)
    if found is not None or not any(is_factored(table) for table in tables):
        return found
    # A factored table has too few samples to show that its huge entries are exceptions, and their
    # rounding would hide a leak among the rest. So look at the rest again, alone.
    plain_rows = rows & _ordinary_rows(tables)
    plain_columns = columns & _ordinary_rows([table.T for table in tables])
    for some_rows, some_columns in ((plain_rows, columns), (rows, plain_columns)):
        is_smaller = some_rows.sum() + some_columns.sum() < rows.sum() + columns.sum()
        if found is None and is_smaller and some_rows.any() and some_columns.any():
            found = _leak_among(tables, some_rows, some_columns)
    return found


def _ordinary_rows(tables: Sequence[Table]) -> np.ndarray:
    """Return `[row]`: whether a row has no huge entry in any of the tables."""
    sizes = np.sum([row_sizes(table) for table in tables], axis=0)
    return np.asarray(sizes <= ordinary([sizes]))


def _leak_among(tables: Sequence[Table], rows: np.ndarray, columns: np.ndarray) -> Leak | None:
    kept_rows = np.flatnonzero(rows)
    kept_columns = np.flatnonzero(columns)
    if not (rows.all() and columns.all()):
        tables = [taken(table, [kept_rows, kept_columns]) for table in tables]
    if any(is_factored(table) for table in tables):
        found = _factored_leak(tables)
    else:
        found = _dense_leak([contiguous(np.asarray(table, float)) for table in tables])
    if found is None:
        return None
    return Leak(
        row=int(kept_rows[found.row]),
        column=int(kept_columns[found.column]),
        size=found.size,
        first_row=int(kept_rows[0]),
        first_column=int(kept_columns[0]),
    )


def _dense_leak(tables: Sequence[np.ndarray]) -> Leak | None:
    """Return the largest cycle through the first row and column, unless all are rounding."""
    total = functools.reduce(np.add, tables)
    if not total.any():
        return None
    remainder = _interaction(total)
    spread = max(float(np.ptp(_interaction(table))) for table in tables)
    if np.abs(remainder).max() <= tolerance(tables, spread):
        return None
    cycles = remainder - remainder[:1] - remainder[:, :1] + remainder[0, 0]
    row, column = first_index(np.abs(cycles))
    return Leak(row, column, float(cycles[row, column]))


def _interaction(table: np.ndarray) -> np.ndarray:
    """Return a table without its row and column means."""
    column_means = table.mean(axis=0, keepdims=True)
    row_means = table.mean(axis=1, keepdims=True)
    return table - column_means - (row_means - table.mean())


def _factored_leak(tables: Sequence[Table]) -> Leak | None:
    """Return the largest cycle in the row whose cycles have the greatest norm, unless rounding."""
    if _are_plain_opposites(tables):
        return None
    # Side by side, the tables' factors are those of their sum. Without their first rows, they are
    # those of its cycles.
    pairs = [narrowest_factors(table) for table in tables]
    left = np.concatenate([pair[0] for pair in pairs], axis=1, dtype=float)
    right = np.concatenate([pair[1] for pair in pairs], axis=1, dtype=float)
    left = left - left[:1]
    right = right - right[:1]

    # Move each feature's size into the left factor, whose entries are then sizes of payoffs.
    units = np.abs(right).max(axis=0)
    left = left * units
    right = right / np.where(units > 0, units, 1)

    # With right = Q R, the rows of left @ R.T have the norms of those of left @ right.T.
    triangle = np.linalg.qr(right, mode="r")
    row = int(np.linalg.norm(left @ np.transpose(triangle), axis=1).argmax())
    cycles = right @ left[row]
    column = int(np.abs(cycles).argmax())
    sizes = [np.asarray(samples(table), float) for table in tables]
    if abs(cycles[column]) <= tolerance(sizes, 2 * float(np.abs(left).max())):
        return None
    return Leak(row, column, float(cycles[column]))


def _are_plain_opposites(tables: Sequence[Table]) -> bool:
    """Return whether these are two factored tables that differ in the sign of one factor."""
    if len(tables) != 2 or not all(is_factored(table) for table in tables):
        return False
    our_left, our_right = factors(tables[0])
    their_left, their_right = factors(tables[1])
    if np.array_equal(our_left, their_left) and np.array_equal(our_right, -their_right):
        return True
    return np.array_equal(our_left, -their_left) and np.array_equal(our_right, their_right)
