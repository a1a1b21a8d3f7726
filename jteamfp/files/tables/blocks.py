"""A matrix for each player: one under the other, with or without their sizes, or side by side.

Both matrices have team 0's actions as rows.
"""

import functools

import numpy as np

from jteamfp.files.tables import matrix
from jteamfp.files.tables.cells import all_payoffs, is_payoff
from jteamfp.files.tables.matrix import Matrix, Side
from jteamfp.files.tables.numbers import read_numbers
from jteamfp.files.tables.sheet import Fit, Reading, Row, Sheet
from jteamfp.files.tables.side_by_side import cut_down_the_middle, find_side_by_side
from jteamfp.files.text import LineError
from jteamfp.forms.tables.game import TeamGame

_MOST_DIGITS = 8  # in a number of rows or columns


def recognise(sheet: Sheet, told: bool) -> Reading | None:
    """Return this reading if something divides the table in two.

    That may be its sizes, a second heading, an empty row or an empty column. `told` says that the
    user asked for this layout, and a table that nothing divides is then cut in half.
    """
    reading = _under_sizes(sheet)
    if reading is not None:
        return reading
    stacked = _one_under_the_other(sheet, told)
    halves = find_side_by_side(sheet.rows)
    if halves is None:
        if stacked is None and told:
            return _cut_in_half(sheet)
        return stacked
    if stacked is not None and stacked.fit >= halves.fit:
        return stacked
    return _reading(halves.fit, sheet, [halves.left, halves.right])


def _reading(fit: Fit, sheet: Sheet, blocks: list[list[Row]]) -> Reading:
    return Reading(fit, functools.partial(_game, sheet, blocks))


def _under_sizes(sheet: Sheet) -> Reading | None:
    """Return the reading of one or two matrices that follow their numbers of rows and columns."""
    numeric = [row for row in sheet.rows if _is_numeric(row)]
    if len(numeric) < 2:
        return None
    sizes = " ".join(numeric[0].cells).split()
    if len(sizes) != 2 or not all(_is_size(size) for size in sizes):
        return None
    height = int(sizes[0])
    width = int(sizes[1])
    rows = numeric[1:]
    if len(rows) not in (height, 2 * height) or any(len(row.cells) != width for row in rows):
        return None

    blocks = [rows[:height]]
    if len(rows) > height:
        blocks.append(rows[height:])
    unlabelled = sheet._replace(labels="none")
    # Above two columns, the sizes could be a row of payoffs, unless empty rows set them apart.
    gaps = [place for place, row in enumerate(rows) if row.after_gap]
    are_set_apart = height > 1 and gaps == list(range(0, len(rows), height))
    if width != 2 or are_set_apart:
        return _reading(Fit.SURE, unlabelled, blocks)
    if len(blocks) == 2:
        return _reading(Fit.POSSIBLE, unlabelled, blocks)
    return None


def _is_numeric(row: Row) -> bool:
    if row.cells[0].isdecimal():
        return True
    return len(row.cells) > 1 and is_payoff(row.cells[-1])


def _is_size(word: str) -> bool:
    return word.isdecimal() and len(word) <= _MOST_DIGITS


def _which_hold_payoffs(rows: list[Row]) -> list[bool]:
    """Return, for each row, whether it ends in a payoff and is no title such as "Player 2"."""
    width = len(rows[-1].cells)
    answers = []
    for row in rows:
        first = row.cells[0]
        is_title = len(row.cells) != width and first != "" and not is_payoff(first)
        answers.append(is_payoff(row.cells[-1]) and not is_title)
    return answers


def _second_headings(rows: list[Row], holds_payoffs: list[bool]) -> list[int]:
    """Return the places where text comes between payoffs, or where the first row comes again."""
    places = []
    text_starts_at = None
    for place in range(1, len(rows)):
        if holds_payoffs[place - 1] and not holds_payoffs[place]:
            text_starts_at = place
        elif holds_payoffs[place] and text_starts_at is not None:
            places.append(text_starts_at)
            text_starts_at = None
    if places:
        return places
    middle = len(rows) // 2
    has_empty_corner = not rows[0].cells[0]
    if middle > 1 and has_empty_corner and rows[middle].cells == rows[0].cells:
        return [middle]
    return []


def _gaps(rows: list[Row], holds_payoffs: list[bool]) -> list[int]:
    """Return the places where an empty row comes between payoffs."""
    places = []
    for place in range(1, len(rows)):
        if rows[place].after_gap and holds_payoffs[place - 1] and holds_payoffs[place]:
            places.append(place)
    return places


def _row_labels(rows: list[Row]) -> list[str]:
    return [row.cells[0] for row in rows if not is_payoff(row.cells[0])]


def _one_under_the_other(sheet: Sheet, told: bool) -> Reading | None:
    rows = sheet.rows
    holds_payoffs = _which_hold_payoffs(rows)
    headings = _second_headings(rows, holds_payoffs)
    cuts = headings or _gaps(rows, holds_payoffs)
    if len(cuts) != 1:
        return None
    cut = cuts[0]
    upper = rows[:cut]
    lower = rows[cut:]
    if told:
        return _reading(Fit.SURE, sheet, [upper, lower])

    height = holds_payoffs[:cut].count(True)
    if height < 2 or holds_payoffs[cut:].count(True) != height:
        return None
    labels = _row_labels(upper[-height:])
    if labels != _row_labels(lower[-height:]):
        return None
    if headings or labels:
        return _reading(Fit.SURE, sheet, [upper, lower])
    if all(all_payoffs(row.cells) for row in rows[-2 * height :]):
        return _reading(Fit.LIKELY, sheet, [upper, lower])
    return None


def _cut_in_half(sheet: Sheet) -> Reading | None:
    """Return the upper and lower half of a table, or, if its rows are odd, the left and right."""
    rows = sheet.rows
    holds_payoffs = _which_hold_payoffs(rows)
    if _second_headings(rows, holds_payoffs) or _gaps(rows, holds_payoffs):
        return None  # it is in more than two parts
    height = holds_payoffs.count(True)
    halves = cut_down_the_middle(rows)
    if halves is not None and height % 2 == 1:
        return _reading(Fit.SURE, sheet, [halves.left, halves.right])
    cut = len(rows) - height // 2
    if not 0 < cut < len(rows):
        return None
    if halves is not None and len(rows[-1].cells) > height:
        sheet.doubts.append(
            "the matrices were read as one under the other; "
            "if they stand side by side, put an empty column between them"
        )
    return _reading(Fit.SURE, sheet, [rows[:cut], rows[cut:]])


def _game(sheet: Sheet, blocks: list[list[Row]]) -> TeamGame:
    if len(blocks) == 1:
        return matrix.read(sheet._replace(rows=blocks[0]))
    first = matrix.take_apart(sheet._replace(rows=blocks[0]))
    second = matrix.take_apart(sheet._replace(rows=blocks[1]))
    first_table = read_numbers(first.body, sheet)
    second_table = read_numbers(second.body, sheet)
    holds_pairs = first_table.shape[-1] == 2
    if holds_pairs or first_table.shape != second_table.shape or not _same_labels(first, second):
        raise LineError(
            blocks[1][0].line,
            "the second matrix must have the rows and columns of the first, and one number a cell",
        )
    tables = np.concatenate([first_table, second_table], axis=-1)
    try:
        return matrix.game_of_tables(tables, sheet.actions, first.sides)
    except ValueError as error:
        raise LineError(first.body[0].line, str(error)) from None


def _same_labels(first: Matrix, second: Matrix) -> bool:
    """Return whether the second matrix has the labels of the first, wherever it has any."""
    for ours, theirs in zip(first.sides, second.sides):
        if not _is_unlabelled(theirs) and theirs.labels != ours.labels:
            return False
    return True


def _is_unlabelled(side: Side) -> bool:
    """Return whether a side has no labels, or only the numbers from 0 that pandas gives it."""
    if side.labels is None:
        return True
    return all(label == str(place) for place, label in enumerate(side.labels))
