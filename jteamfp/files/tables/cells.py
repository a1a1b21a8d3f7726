"""From cells to payoffs: numbers, pairs, and the decimal mark."""

import array
import re

import numpy as np

from jteamfp.files.tables.sheet import Row, Sheet
from jteamfp.files.text import MAX_PAYOFFS, MINUSES, LineError, number

_GROUPED = {  # thousands, where the decimal mark is the key
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,'\u2019\u00a0\u202f\u2009][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.'\u2019\u00a0\u202f\u2009][0-9]{3})+(?:,[0-9]*)?"),
}
_SPACED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?: [0-9]{3})+(?:[.,][0-9]+)?")


def check_payoffs(count: int) -> None:
    """Refuse a table past the limit."""
    if count > MAX_PAYOFFS:
        raise LineError(
            1, f"the table holds more than the limit of {MAX_PAYOFFS:,} payoffs; use a smaller game"
        )


def payoffs(cell: str, decimal: str) -> tuple[float, ...] | None:
    """The number, or the pair, in a cell; None if it is neither."""
    if decimal == "." and (value := number(cell)) is not None:
        return (value,)
    cell = cell.translate(MINUSES)
    bracketed = cell[:1] + cell[-1:] in ("()", "[]")
    inner = cell[1:-1].strip() if bracketed else cell
    if not bracketed and (value := _single(inner, decimal)) is not None:
        return (value,)
    if not bracketed and _SPACED.fullmatch(inner):
        raise ValueError(
            f"{cell!r:.40} is ambiguous: one number or two; remove the space, or write a pair as (a; b)"
        )
    for separator in (r"[;|]", r",\s" if decimal == "," else ",", r"\s+"):
        parts = [_single(part.strip(), decimal) for part in re.split(separator, inner, maxsplit=2)]
        if len(parts) == 2 and parts[0] is not None and parts[1] is not None:
            return parts[0], parts[1]
    return None


def _single(token: str, decimal: str) -> float | None:
    if _GROUPED[decimal].fullmatch(token):
        token = re.sub(rf"[^0-9+\-{decimal}]", "", token)
    if decimal == ",":
        return None if "." in token else number(token.replace(",", "."))
    return number(token)


def is_payoff(cell: str) -> bool:
    """Whether a cell is meant as a number or a pair, with either decimal mark."""
    for mark in ".,":
        try:
            if payoffs(cell, mark) is not None:
                return True
        except ValueError:
            return True
    return False


def numbers(body: list[Row], sheet: Sheet) -> np.ndarray:
    """`[row, column, 1 or 2]`: the payoffs in cells."""
    marked = [(row.line, cell) for row in body for cell in row.cells if "," in cell or "." in cell]
    mark = sheet.decimal or _decimal_mark(marked, sheet.delimiter)
    tables = _parsed(body, mark)
    check_payoffs(tables.size)
    could_be_pairs = all(
        re.fullmatch(r"\D?\d+,\d{1,3}", cell) for row in body for cell in row.cells
    )
    if mark == "," and not sheet.decimal and could_be_pairs:
        read = f"cells such as {body[0].cells[0]!r} were read with a decimal comma"
        sheet.doubts.append(f"{read}; if they are pairs, pass decimal='.' (--decimal)")
    return tables


def _parsed(body: list[Row], decimal: str) -> np.ndarray:
    values, width, depth = array.array("d"), len(body[0].cells), 0
    for row in body:
        if len(row.cells) != width:
            raise LineError(
                row.line,
                f"the table is ragged: this row has {len(row.cells)} payoffs, and line {body[0].line} has {width}; "
                "fill in or remove cells",
            )
        for column, cell in enumerate(row.cells, 1):
            try:
                found = payoffs(cell, decimal)
            except ValueError as error:
                raise LineError(row.line, str(error)) from None
            if found is None:
                fault = f"{cell!r:.40} isn't a number" if cell else "the cell is empty"
                raise LineError(
                    row.line,
                    f"in payoff column {column}, {fault}; write a number, or a pair such as (1, -1)",
                )
            if len(found) != (depth := depth or len(found)):
                raise LineError(
                    row.line,
                    f"{cell!r:.40} has {len(found)} numbers, but earlier cells have {depth}; make all cells single "
                    "numbers or all pairs, or pass decimal=',' (--decimal) if commas are decimal marks",
                )
            values.extend(found)
    return np.array(values).reshape(len(body), width, depth)


def _decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark of a table, from the (line, cell) pairs of its body that hold a comma or a point."""

    def readings(cell: str) -> list[tuple[float, ...] | None]:
        found = []
        for mark in ".,":
            try:
                found.append(payoffs(cell, mark))
            except ValueError:
                found.append(None)
        return found

    disputed = None
    for line, cell in cells:
        point, comma = readings(cell)
        if (point is None) != (comma is None):
            return "." if comma is None else ","
        if point != comma and (disputed is None or len(point or ()) == 1):
            disputed = line, cell, point, comma
    if disputed is None:
        return "."
    line, cell, point, comma = disputed
    thousands = len(point or ()) == 1
    if "," not in cell and delimiter != ";":
        return "."
    if (
        delimiter == ";" and "," in cell and not thousands
    ):  # semicolons are how decimal-comma locales save a table
        return ","
    if not thousands and any(len(readings(other)[0] or ()) == 1 for _, other in cells):
        return ","
    point_text, comma_text = (
        " and ".join(f"{value:g}" for value in found or ()) for found in (point, comma)
    )
    raise LineError(
        line,
        f"{cell!r:.40} is ambiguous: {point_text} with a decimal point, or {comma_text} with a decimal comma; "
        "pass decimal='.' or decimal=',' (--decimal)",
    )
