"""From the cells of a table's body to an array, with one decimal mark for them all."""

import array
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jteamfp.files.tables.cells import check_payoffs, payoffs
from jteamfp.files.tables.sheet import NumberCell, Row, Sheet
from jteamfp.files.text import LineError

_NUMBER_OR_PAIR = re.compile(r"\D?\d+,\d{1,3}")  # such as 3,5


def read_numbers(body: list[Row], sheet: Sheet) -> np.ndarray:
    """Return the payoffs in the cells as `[row, column, 1 or 2]`, with 2 if they are pairs."""
    decimal = sheet.decimal or _find_decimal_mark(body, sheet.delimiter)
    table = _parse(body, decimal)
    check_payoffs(table.size)
    if decimal == "," and not sheet.decimal and _could_all_be_pairs(body):
        sheet.doubts.append(
            f"cells such as {body[0].cells[0]!r} were read with a decimal comma; "
            "if they are pairs, pass decimal='.' (--decimal)"
        )
    return table


def _cells_of(body: list[Row]) -> Iterator[tuple[int, str]]:
    """Yield each cell with the number of its line."""
    for row in body:
        for cell in row.cells:
            yield row.line, cell


def _could_all_be_pairs(body: list[Row]) -> bool:
    return all(_NUMBER_OR_PAIR.fullmatch(cell) for _, cell in _cells_of(body))


def _parse(body: list[Row], decimal: str) -> np.ndarray:
    values = array.array("d")  # a quarter of the memory of a list of floats
    width = len(body[0].cells)
    numbers_per_cell = 0
    for row in body:
        if len(row.cells) != width:
            raise LineError(
                row.line,
                f"the table is ragged: this row has {len(row.cells)} payoffs, and line "
                f"{body[0].line} has {width}; fill in or remove cells",
            )
        for column, cell in enumerate(row.cells, start=1):
            found = _parse_cell(cell, decimal, row.line, column)
            if not numbers_per_cell:
                numbers_per_cell = len(found)
            if len(found) != numbers_per_cell:
                raise LineError(
                    row.line,
                    f"{cell!r:.40} has {len(found)} numbers, but earlier cells have "
                    f"{numbers_per_cell}; make all cells single numbers or all pairs, or pass "
                    "decimal=',' (--decimal) if commas are decimal marks",
                )
            values.extend(found)
    return np.array(values).reshape(len(body), width, numbers_per_cell)


def _parse_cell(cell: str, decimal: str, line: int, column: int) -> tuple[float, ...]:
    try:
        found = payoffs(cell, decimal)
    except ValueError as error:
        raise LineError(line, str(error)) from None
    if found is not None:
        return found
    fault = "the cell is empty"
    if cell:
        fault = f"{cell!r:.40} isn't a number"
    mend = "write a number, or a pair such as (1, -1)"
    raise LineError(line, f"in payoff column {column}, {fault}; {mend}")


class _TwoReadings(NamedTuple):
    """A cell's numbers with a decimal point, and with a decimal comma; none where it has none."""

    line: int
    cell: str
    with_point: tuple[float, ...]
    with_comma: tuple[float, ...]


def _numbers_or_none(cell: str, decimal: str) -> tuple[float, ...]:
    try:
        return payoffs(cell, decimal) or ()
    except ValueError:
        return ()


def _find_decimal_mark(body: list[Row], delimiter: str) -> str:
    """Return the decimal mark that the first cell with only one reading has.

    If there is no such cell, but some read differently with the two marks, `_settle` decides.
    """
    disputed = None
    has_single_numbers = False
    for line, cell in _cells_of(body):
        if isinstance(cell, NumberCell):
            has_single_numbers = True
            continue
        if "," not in cell and "." not in cell:
            continue
        with_point = _numbers_or_none(cell, ".")
        with_comma = _numbers_or_none(cell, ",")
        if with_point and not with_comma:
            return "."
        if with_comma and not with_point:
            return ","
        is_single = len(with_point) == 1
        if is_single:
            has_single_numbers = True
        # A dispute over thousands, as in 1,250, outranks one over a pair, as in 1,5.
        if with_point != with_comma and (disputed is None or is_single):
            disputed = _TwoReadings(line, cell, with_point, with_comma)
    if disputed is None:
        return "."
    return _settle(disputed, delimiter, has_single_numbers)


def _settle(disputed: _TwoReadings, delimiter: str, has_single_numbers: bool) -> str:
    has_comma = "," in disputed.cell
    could_be_pair = len(disputed.with_point) == 2
    # Semicolons are how the countries with a decimal comma save a table.
    has_semicolons = delimiter == ";"
    if not has_comma and not has_semicolons:
        return "."
    if could_be_pair and has_comma and has_semicolons:
        return ","
    if could_be_pair and has_single_numbers:
        return ","
    with_point = " and ".join(f"{value:g}" for value in disputed.with_point)
    with_comma = " and ".join(f"{value:g}" for value in disputed.with_comma)
    raise LineError(
        disputed.line,
        f"{disputed.cell!r:.40} is ambiguous: {with_point} with a decimal point, or {with_comma} "
        "with a decimal comma; pass decimal='.' or decimal=',' (--decimal)",
    )
