"""Whether two teams' tables cancel, apart from terms of one team's actions alone."""

import functools
from typing import NamedTuple

import numpy as np

from jteamfp.forms.tables.factored import LowRank, Table, factors, samples
from jteamfp.games.magnitudes import tolerance
from jteamfp.numerics.layout import contiguous


class Leak(NamedTuple):
    """Around the cycle between the first joint actions and `row` and `column`, the tables' sum changes by `size`."""

    row: int
    column: int
    size: float


def leak(tables: list[Table]) -> Leak | None:
    """A cycle around which `tables`, which all have one team's joint actions as rows, don't cancel."""
    if any(isinstance(table, LowRank) for table in tables):
        return _factored_leak(tables)
    tables = [contiguous(np.asarray(table, float)) for table in tables]
    if not tables or not (total := functools.reduce(np.add, tables)).any():
        return None
    left = _interaction(total)
    if np.abs(left).max() <= tolerance(
        tables, max(float(np.ptp(_interaction(table))) for table in tables)
    ):
        return None
    cycle = left - left[:1] - left[:, :1] + left[0, 0]
    row, column = np.unravel_index(np.abs(cycle).argmax(), cycle.shape)
    return Leak(int(row), int(column), float(cycle[row, column]))


def _interaction(table: np.ndarray) -> np.ndarray:
    """A table without its row and column means."""
    return table - table.mean(0, keepdims=True) - (table.mean(1, keepdims=True) - table.mean())


def _factored_leak(tables: list[Table]) -> Leak | None:
    """The largest entry in the row of cycles whose length is greatest."""
    if len(tables) == 2 and all(isinstance(table, LowRank) for table in tables):
        ours, theirs = tables
        if any(
            np.array_equal(ours.left, s * theirs.left)
            and np.array_equal(ours.right, -s * theirs.right)
            for s in (1, -1)
        ):
            return None
    pairs = [
        factors(t) if isinstance(t, LowRank) or t.shape[1] <= t.shape[0] else factors(t.T)[::-1]
        for t in tables
    ]
    left, right = (np.concatenate(side, 1, dtype=float) for side in zip(*pairs))
    left, right = left - left[:1], right - right[:1]
    units = np.abs(right).max(0)
    left, right = left * units, right / np.where(units > 0, units, 1)
    row = int(np.linalg.norm(left @ np.transpose(np.linalg.qr(right, mode="r")), axis=1).argmax())
    cycles = right @ left[row]
    column, sizes = (
        int(np.abs(cycles).argmax()),
        [np.asarray(samples(table), float) for table in tables],
    )
    if abs(cycles[column]) <= tolerance(sizes, 2 * float(np.abs(left).max())):
        return None
    return Leak(row, column, float(cycles[column]))
