"""What one cell holds: a number, a pair of numbers, or neither."""

import re
from collections.abc import Iterable

from jteamfp.files.tables.sheet import NumberCell
from jteamfp.files.text import MAX_PAYOFFS, MINUSES, LineError, number

# For each decimal mark, a number whose thousands are set apart.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,'\u2019\u00a0\u202f\u2009][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.'\u2019\u00a0\u202f\u2009][0-9]{3})+(?:,[0-9]*)?"),
}
# With a plain space between the thousands, it could also be a pair.
_SPACED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?: [0-9]{3})+(?:[.,][0-9]+)?")
# For each decimal mark, what may stand between the two numbers of a pair.
_PAIR_SEPARATORS = {
    ".": (r"[;|]", r",", r"\s+"),
    ",": (r"[;|]", r",\s", r"\s+"),
}
# A payoff that went wrong: NaN, a spreadsheet's error, or digits with a slip such as "3O".
_BROKEN = re.compile(
    r"[+\-\u2212]?(nan|inf|infinity)|#.*[!?]|#N/A|N/?A|NULL|[-+\u2212(]?[0-9.,]+\S{0,2}",
    re.IGNORECASE,
)


def check_payoffs(count: int) -> None:
    """Refuse a table with more payoffs than the limit."""
    if count > MAX_PAYOFFS:
        cause = f"the table holds more than the limit of {MAX_PAYOFFS:,} payoffs"
        raise LineError(1, f"{cause}; use a smaller game")


def payoffs(cell: str, decimal: str) -> tuple[float, ...] | None:
    """Return the one or two numbers in a cell, or None if it holds neither.

    A cell that is meant as a number but can't be read as a payoff raises ValueError.
    """
    # Nearly every cell is a plain number, so that is tried first.
    if decimal == "." or isinstance(cell, NumberCell):
        value = number(cell)
        if value is not None:
            return (value,)

    cell = cell.translate(MINUSES)
    ends = cell[:1] + cell[-1:]
    if ends in ("()", "[]"):
        return _pair(cell[1:-1].strip(), decimal)
    value = _single(cell, decimal)
    if value is not None:
        return (value,)
    if _SPACED.fullmatch(cell):
        raise ValueError(
            f"{cell!r:.40} is ambiguous: one number or two; "
            "remove the space, or write a pair as (a; b)"
        )
    return _pair(cell, decimal)


def _pair(text: str, decimal: str) -> tuple[float, float] | None:
    for separator in _PAIR_SEPARATORS[decimal]:
        parts = re.split(separator, text, maxsplit=2)
        values = [_single(part.strip(), decimal) for part in parts]
        if len(values) != 2:
            continue
        first, second = values
        if first is not None and second is not None:
            return first, second
    return None


def _single(token: str, decimal: str) -> float | None:
    if _GROUPED[decimal].fullmatch(token):
        token = re.sub(rf"[^0-9+\-{decimal}]", "", token)
    if decimal == ".":
        return number(token)
    if "." in token:
        return None
    return number(token.replace(",", "."))


def is_payoff(cell: str) -> bool:
    """Return whether a cell is meant as a number or a pair, with either decimal mark."""
    try:
        return payoffs(cell, ".") is not None or payoffs(cell, ",") is not None
    except ValueError:
        return True


def any_payoff(cells: Iterable[str]) -> bool:
    """Return whether at least one of the cells is meant as a payoff."""
    return any(is_payoff(cell) for cell in cells)


def all_payoffs(cells: Iterable[str]) -> bool:
    """Return whether every one of the cells is meant as a payoff."""
    return all(is_payoff(cell) for cell in cells)


def count_payoffs(cells: Iterable[str]) -> int:
    """Return how many of the cells are meant as payoffs."""
    return len([cell for cell in cells if is_payoff(cell)])


def is_broken_payoff(cell: str) -> bool:
    """Return whether a cell looks like a payoff that is missing or mistyped, and so is no label."""
    return _BROKEN.fullmatch(cell) is not None
