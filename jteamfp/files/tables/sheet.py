"""What every layout is recognised in, and what it answers."""

import enum
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from jteamfp.files.players import Teams
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.teams import PlainActions


class NumberCell(str):
    """A workbook's cell that holds a number, as Python prints it. No decimal mark applies to it."""

    __slots__ = ()


class Row(NamedTuple):
    """One row of a table.

    Attributes:
        line: its number in the file, from 1.
        cells: its cells, trimmed. The last one isn't empty.
        after_gap: whether an empty row lies above it.
    """

    line: int
    cells: list[str]
    after_gap: bool = False


class Sheet(NamedTuple):
    """A file's rows, and what the user has said of them.

    Attributes:
        rows: the rows that aren't empty.
        delimiter: the mark that stood between the cells.
        doubts: a list to which a reading adds what the user should be warned of.
        decimal, labels, actions, teams, columns: the options of `load_game`.
    """

    rows: list[Row]
    delimiter: str
    doubts: list[str]
    decimal: str | None = None
    labels: str | None = None
    actions: PlainActions | None = None
    teams: Teams | None = None
    columns: Sequence[str | int] | None = None


class Fit(enum.IntEnum):
    """How a layout stands against the plain matrix that the same cells may be."""

    POSSIBLE = 1  # the matrix is read, with a warning
    LIKELY = 2  # this layout is read, with a warning
    SURE = 3  # this layout is read


class Reading(NamedTuple):
    """One way to read a sheet.

    Attributes:
        fit: how sure it is.
        game: a function that returns the game, or raises the error that explains why not.
        advice: how the user asks for this reading, where `layout=` alone wouldn't do.
        left_out: the names of the columns that it passes over.
    """

    fit: Fit
    game: Callable[[], TeamGame]
    advice: str | None = None
    left_out: Sequence[str] = ()


def as_rows(lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    """Return the rows that aren't empty, from each line's number and its cells."""
    rows = []
    after_gap = False
    for line, given in lines:
        cells = [_trimmed(cell) for cell in given]
        drop_empty_end(cells)
        if cells:
            rows.append(Row(line, cells, after_gap))
        after_gap = not cells
    return rows


def _trimmed(cell: str) -> str:
    if isinstance(cell, NumberCell):
        return cell
    return cell.strip().strip("\u200b\ufeff")


def drop_empty_end(cells: list[str]) -> None:
    """Remove the empty cells from the end of a list."""
    while cells and not cells[-1]:
        cells.pop()


def padded(cells: list[str], width: int) -> list[str]:
    """Return the cells, with empty ones added to make at least `width`."""
    return cells + [""] * (width - len(cells))


def filled(cells: Iterable[str]) -> list[str]:
    """Return the cells that aren't empty."""
    return [cell for cell in cells if cell]


def filled_on(labels: Sequence[str]) -> list[str]:
    """Return the labels with each blank taken from the one before, as merged cells mean it."""
    result = list(labels)
    for place in range(1, len(result)):
        if not result[place]:
            result[place] = result[place - 1]
    return result


def distinct(labels: Iterable[str]) -> list[str]:
    """Return each label once, in the order of first appearance."""
    return list(dict.fromkeys(labels))


def count_combinations(labels: Sequence[Sequence[str]]) -> int:
    """Return how many combinations can be made of the actions in `labels[agent][place]`."""
    return math.prod(len(set(own)) for own in labels)


def has_every_combination(labels: Sequence[Sequence[str]]) -> bool:
    """Return whether `labels[agent][place]` has each combination of actions at least once.

    Every agent must have two or more actions, and no label may be blank.
    """
    for own in labels:
        actions = set(own)
        if len(actions) < 2 or "" in actions:
            return False
    return len(set(zip(*labels))) == count_combinations(labels)


def is_product(labels: Sequence[Sequence[str]]) -> bool:
    """Return the same as `has_every_combination`, where each must come exactly once."""
    return count_combinations(labels) == len(labels[0]) and has_every_combination(labels)
