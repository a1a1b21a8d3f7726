"""Finding two matrices that stand side by side."""

from typing import NamedTuple

from jteamfp.files.tables.cells import any_payoff, is_payoff
from jteamfp.files.tables.sheet import Fit, Row, drop_empty_end, filled, padded


class Halves(NamedTuple):
    """The rows of the left matrix and of the right one, and how sure it is that there are two."""

    left: list[Row]
    right: list[Row]
    fit: Fit


def find_side_by_side(rows: list[Row]) -> Halves | None:
    """Return the two halves of a table, if something shows where the left one ends.

    That is an empty column, the rows' labels coming again, or the columns' labels coming again.
    """
    last_row = rows[-1].cells
    runs = _runs_of_payoffs(last_row)
    if not runs or runs[-1].stop != len(last_row):
        return None
    if len(runs) == 1:
        return _under_repeated_labels(rows, runs[0])
    if len(runs) != 2 or len(runs[0]) != len(runs[1]):
        return None
    left, right = runs
    body = _last_rows_with_payoffs(rows, right.stop)
    if not _is_divided(body, left, right):
        return None
    header = _row_above(rows, body)
    fit = Fit.SURE
    if len(body) < 2 or len(left) < 2 or _differ(header, left, right):
        fit = Fit.POSSIBLE
    return _cut(rows, left.stop, fit)


def cut_down_the_middle(rows: list[Row]) -> Halves | None:
    """Return the two halves of a table with an even number of payoffs in a row."""
    runs = _runs_of_payoffs(rows[-1].cells)
    if len(runs) != 1 or len(runs[0]) % 2 == 1:
        return None
    middle = runs[0].start + len(runs[0]) // 2
    return _cut(rows, middle, Fit.POSSIBLE)


def _runs_of_payoffs(cells: list[str]) -> list[range]:
    """Return the places of each unbroken run of payoffs in a row."""
    runs: list[range] = []
    for place, cell in enumerate(cells):
        if not is_payoff(cell):
            continue
        if runs and runs[-1].stop == place:
            runs[-1] = range(runs[-1].start, place + 1)
        else:
            runs.append(range(place, place + 1))
    return runs


def _last_rows_with_payoffs(rows: list[Row], width: int) -> list[Row]:
    start = len(rows)
    while start > 0:
        cells = rows[start - 1].cells
        if len(cells) != width or not is_payoff(cells[-1]):
            break
        start -= 1
    return rows[start:]


def _row_above(rows: list[Row], body: list[Row]) -> list[str]:
    """Return the cells above the body, which are all empty if it is the top of the table."""
    width = len(body[0].cells)
    if len(rows) == len(body):
        return [""] * width
    return padded(rows[-len(body) - 1].cells, width)


def _is_divided(body: list[Row], left: range, right: range) -> bool:
    """Return whether nothing stands between the two runs of payoffs, but for the rows' labels."""
    if any(any_payoff(row.cells[left.stop : right.start]) for row in body):
        return False
    if not any(row.cells[left.stop] for row in body):
        return True
    for row in body:
        if filled(row.cells[left.stop : right.start]) != filled(row.cells[: left.start]):
            return False
    return True


def _differ(header: list[str], left: range, right: range) -> bool:
    """Return whether both halves have a label for every column, and not the same ones."""
    left_labels = header[left.start : left.stop]
    right_labels = header[right.start : right.stop]
    return all(left_labels) and all(right_labels) and left_labels != right_labels


def _under_repeated_labels(rows: list[Row], payoffs: range) -> Halves | None:
    """Return the halves of a table that is headed, say, "left, right, left, right"."""
    body = _last_rows_with_payoffs(rows, payoffs.stop)
    labels = _row_above(rows, body)[payoffs.start : payoffs.stop]
    half = len(labels) // 2
    if half < 2 or not all(labels) or labels[:half] != labels[half:]:
        return None
    if len(set(labels)) != half:
        return None
    return _cut(rows, payoffs.start + half, Fit.POSSIBLE)


def _cut(rows: list[Row], column: int, fit: Fit) -> Halves:
    return Halves(_part(rows, slice(column)), _part(rows, slice(column, None)), fit)


def _part(rows: list[Row], columns: slice) -> list[Row]:
    part = []
    for row in rows:
        cells = row.cells[columns]
        drop_empty_end(cells)
        if cells:
            part.append(row._replace(cells=cells))
    return part
