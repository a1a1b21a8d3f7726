"""Which cells of a table are titles, which are labels, and which are payoffs."""

import itertools
import math
import re
from collections.abc import Sequence

from jteamfp.files.tables.cells import is_payoff
from jteamfp.files.tables.sheet import Row, distinct, filled_on
from jteamfp.files.text import LineError
from jteamfp.games.base import Actions

BROKEN = re.compile(
    r"[+\-\u2212]?(nan|inf|infinity)|#.*[!?]|#N/A|N/?A|NULL|[-+\u2212(]?[0-9.,]+\S{0,2}",
    re.IGNORECASE,
)


def table_alone(rows: list[Row], spaced: bool) -> list[Row]:
    """The rows without titles above, or a margin to the left. Where they are `spaced`, a title's words are cells."""
    while spaced and len(rows) > 1 and _is_phrase(rows[0].cells, rows[1:]):
        rows = rows[1:]
    rows = rows[_header_under_titles(rows) :]
    first = next((i for i, row in enumerate(rows) if any(map(is_payoff, row.cells[-2:]))), 0)
    width = max((sum(map(bool, row.cells)) for row in rows[first:]), default=0)

    def is_title(i: int) -> bool:
        filled = [cell for cell in rows[i].cells if cell]
        if any(map(is_payoff, filled)) or i == len(rows) - 1:
            return False
        beneath_is_text = i + 1 < first or not rows[i + 1].cells[0] and width > len(filled) + 1
        over_one_column = width == 1 or (width == 2 and len(rows[i].cells) == 2)
        return (len(filled) == 1 and not over_one_column) or (
            beneath_is_text and len(filled) < max(2, width - 1)
        )

    rows = rows[next((i for i in range(len(rows)) if not is_title(i)), 0) :]
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    beside = [row.cells[margin] for row in rows if row.cells[margin]]
    if (
        len(rows) > 2
        and len(beside) == 1
        and not is_payoff(beside[0])
        and all(len(row.cells) > margin + 2 for row in rows)
    ):
        margin += not any(
            is_payoff(row.cells[margin + 1]) for row in rows
        )  # the row player's name, beside its actions
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _is_phrase(words: list[str], below: list[Row]) -> bool:
    """Whether words can be neither a row of the table below, nor its header."""
    side, width = [row.cells[0] for row in below if is_payoff(row.cells[-1])], len(below[-1].cells)
    if is_payoff(words[0]) or not side:
        return False
    if (
        words[-1] == "="
        or not any(map(is_payoff, words))
        and not any(map(is_payoff, below[0].cells))
    ):
        return True
    if all(map(is_payoff, side)):
        return len(words) != width and not (len(words) == width - 1 and _counts_up(side))
    return len(words) not in (width, width - 1) and 2 * sum(map(is_payoff, words)) < len(words)


def _header_under_titles(rows: list[Row]) -> int:
    """The place of a row of labels, if all above it are shorter rows that open with text, such as "Year, 2026"."""
    for i, row in enumerate(rows[:-1]):
        if len(row.cells) >= max(3, len(rows[-1].cells) - 1) and not any(map(is_payoff, row.cells)):
            return i if all(len(above.cells) < len(row.cells) for above in rows[:i]) else 0
        if is_payoff(row.cells[0]) or len(row.cells) >= len(rows[-1].cells):
            break
    return 0


def _counts_up(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and any(
        list(cells) == [str(first + i) for i in range(len(cells))] for first in (0, 1)
    )


def find_labels(rows: list[Row], shape: Actions | None, doubts: list[str]) -> tuple[bool, bool]:
    """Whether the rows, and the columns, have labels. A mistyped payoff is never taken for one."""
    corner, top, side = rows[0].cells[0], rows[0].cells[1:], [row.cells[0] for row in rows[1:]]

    def are_labels(cells: list[str]) -> bool:
        words = [
            cell for cell in cells if cell and not is_payoff(cell) and not BROKEN.fullmatch(cell)
        ]
        coded = (
            len(cells) > 1
            and len(set(cells)) == len(cells)
            and all(cell and not is_payoff(cell) for cell in cells)
        )
        return coded or 2 * len(words) > len(cells)

    def ambiguous(what: str) -> LineError:
        return LineError(
            rows[0].line,
            f"ambiguous table: {what} could be labels or payoffs; "
            "pass labels='none', 'rows', 'columns' or 'both' (--labels)",
        )

    def doubt(line: str, labels: str) -> None:
        doubts.append(
            f"the first {line} was read as payoffs; if it holds labels, pass labels={labels!r} (--labels)"
        )

    has_rows, has_columns = are_labels(side), are_labels(top)
    if not side or not top:  # one row, or one column
        return bool(top) and are_labels([corner]), bool(side) and are_labels([corner])
    if has_rows and has_columns or not corner:
        if not (
            has_rows or has_columns or _rise(top) and _rise(side) or top == side and _are_codes(top)
        ):
            raise ambiguous("with its first cell empty, the numbers in the first row and column")
        return True, True
    if len(rows[0].cells) == len(rows[1].cells) - 1 and are_labels(
        rows[0].cells
    ):  # R leaves out the corner
        return True, True
    if shape is not None:
        extra = len(rows[-1].cells) - math.prod(shape[1]), len(rows) - math.prod(shape[0])
        if set(extra) <= {0, 1} and extra[0] >= has_rows and extra[1] >= has_columns:
            return bool(extra[0]), bool(extra[1])
    if is_payoff(corner):
        if has_rows or has_columns:
            lone = len(side if has_rows else top) == 1
            return (False, False) if lone else (has_rows, has_columns)
        if (
            _counts_up(rows[0].cells)
            and len(top) > 1
            or _counts_up(top)
            and _counts_up(side)
            or _padded(top)
        ):
            raise ambiguous("the numbers that count along the first row")
        if len(side) > 1 and _steps_evenly(rows[0].cells):
            doubt("row", "columns")
        if len(top) > 1 and _steps_evenly([corner, *side]):
            doubt("column", "rows")
        return False, False
    if not (has_rows or has_columns):
        raise ambiguous(f"beside the text {corner!r:.40}, the numbers in the first row and column")
    others = top if has_rows else side
    # Numbers across from a text corner are payoffs, unless they look like labels or the corner is a heading.
    if _are_codes(others) and (
        _counts_up(others) and len(others) > 2 or _padded(others) or re.search(r"[\\/]", corner)
    ):
        raise ambiguous(f"the numbers in the first {'row' if has_rows else 'column'}")
    if len(others) > 1 and (_rise(others) or len(others) > 2 and _rise(others[::-1])):
        doubt("row" if has_rows else "column", "both")
    return has_rows, has_columns


def _steps_evenly(cells: Sequence[str]) -> bool:
    """Whether numbers count up from 0 or 1, or three or more rise by equal steps."""
    if len(cells) < 3 or not _rise(cells):
        return _counts_up(cells)
    return len({round(float(b) - float(a), 9) for a, b in itertools.pairwise(cells)}) == 1


def _padded(cells: Sequence[str]) -> bool:
    return all(cell.isdigit() for cell in cells) and any(
        len(cell) > 1 and cell[0] == "0" for cell in cells
    )


def _rise(cells: Sequence[str]) -> bool:
    """Whether cells are rising numbers with no sign, as numbered labels are."""
    values = [float(cell) for cell in cells if re.fullmatch(r"[0-9]+(\.[0-9]+)?", cell)]
    return len(values) == len(cells) and values == sorted(set(values))


def _are_codes(cells: Sequence[str]) -> bool:
    """Whether numbers could be labels: all there, and all different."""
    return all(cells) and len(set(cells)) == len(cells)


def join_agents_columns(
    rows: list[Row], sure: bool, shape: Actions | None
) -> tuple[list[Row], list[str]] | None:
    """The rows with one column of labels, and the agents' names, if each has a column, as in a pandas MultiIndex."""
    header, body = rows[0].cells, [row.cells for row in rows[1:]]
    if (
        len(body) < 4
        or any(len(cells) != len(header) for cells in body)
        or any(map(is_payoff, header[:2]))
    ):
        return None
    keys: list[list[str]] = []
    levels: list[list[str]] = []
    while math.prod(map(len, levels)) < len(body) and len(levels) < min(32, len(header) - 1):
        keys.append(filled_on([cells[len(levels)] for cells in body]))
        levels.append(distinct(keys[-1]))
    count, numeric = len(levels), [level for level in levels if any(map(is_payoff, level))]
    if count < 2 or math.prod(map(len, levels)) != len(body) or not all(map(_counts_up, numeric)):
        return None
    if list(zip(*keys)) != list(itertools.product(*levels)):
        return None
    if shape is not None and math.prod(shape[1]) != len(header) - count:
        return None
    if numeric and not sure:
        raise LineError(
            rows[0].line,
            f"ambiguous table: the first {count} columns could be agents' actions or payoffs; "
            "pass labels='both' or labels='columns' (--labels)",
        )
    labels = map(", ".join, [header[:count], *zip(*keys)])
    return [Row(row.line, [label, *row.cells[count:]]) for row, label in zip(rows, labels)], header[
        :count
    ]
