"""A matrix whose cells hold both payoffs with a slash between, which could also be fractions."""

import functools
import re
from collections.abc import Iterator

from jteamfp.files.tables import matrix
from jteamfp.files.tables.cells import is_payoff
from jteamfp.files.tables.sheet import Fit, Reading, Row, Sheet
from jteamfp.forms.tables.game import TeamGame

_SLASHED = re.compile(r"([+\-\u2212]?[\d.]+) ?/ ?([+\-\u2212]?[\d.]+)")


def recognise(sheet: Sheet, told: bool) -> Reading | None:
    """Return this reading if every payoff has a slash. `told` says that the user asked for it."""
    game = functools.partial(_game, sheet)
    if told:
        return Reading(Fit.SURE, game)
    second_numbers = []
    for cell in _inner_cells(sheet.rows):
        pair = _SLASHED.fullmatch(cell)
        if pair:
            second_numbers.append(pair[2])
        elif is_payoff(cell):
            return None
    if not second_numbers:
        return None
    if all(_could_be_denominator(number) for number in second_numbers):
        return Reading(Fit.POSSIBLE, game)
    return Reading(Fit.SURE, game)


def _inner_cells(rows: list[Row]) -> Iterator[str]:
    """Yield the cells that can't be labels: all but the first row and column, if there are more."""
    for row in rows[1:] or rows:
        yield from row.cells[1:] or row.cells


def _could_be_denominator(number: str) -> bool:
    """Nobody writes a fraction over 0, or over a number with a sign."""
    is_zero = not number.strip("0.")
    return number[0].isdecimal() and not is_zero


def _game(sheet: Sheet) -> TeamGame:
    rows = []
    for row in sheet.rows:
        rows.append(row._replace(cells=[_in_brackets(cell) for cell in row.cells]))
    return matrix.read(sheet._replace(rows=rows))


def _in_brackets(cell: str) -> str:
    pair = _SLASHED.fullmatch(cell)
    if pair:
        return f"({pair[1]}; {pair[2]})"
    return cell
