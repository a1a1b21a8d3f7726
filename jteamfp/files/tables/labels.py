"""Whether the first row and the first column of a matrix hold labels or payoffs."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from jteamfp.files.tables.cells import any_payoff, is_broken_payoff, is_payoff
from jteamfp.files.tables.sheet import Row
from jteamfp.files.text import LineError
from jteamfp.games.teams import PlainActions


class Labelled(NamedTuple):
    """Whether a matrix's rows have labels, and whether its columns have."""

    rows: bool
    columns: bool


# By the name that `labels=` takes.
LABELS = {
    "none": Labelled(rows=False, columns=False),
    "rows": Labelled(rows=True, columns=False),
    "columns": Labelled(rows=False, columns=True),
    "both": Labelled(rows=True, columns=True),
}
_UNSIGNED = re.compile(r"[0-9]+(\.[0-9]+)?")


class _Edges(NamedTuple):
    """A table's corner, the rest of its first row and of its first column, and the first line."""

    corner: str
    top: list[str]
    side: list[str]
    line: int

    def ambiguous(self, what: str) -> LineError:
        return LineError(
            self.line,
            f"ambiguous table: {what} could be labels or payoffs; "
            "pass labels='none', 'rows', 'columns' or 'both' (--labels)",
        )


def find_labels(rows: list[Row], actions: PlainActions | None, doubts: list[str]) -> Labelled:
    """Return which sides of a matrix have labels. A mistyped payoff is never taken for one."""
    corner, *top = rows[0].cells
    side = [row.cells[0] for row in rows[1:]]
    edges = _Edges(corner, top, side, rows[0].line)
    if not side or not top:
        # In a single row or a single column, only the corner can be a label.
        if not _are_words([corner]):
            return LABELS["none"]
        return Labelled(rows=bool(top), columns=bool(side))

    worded = Labelled(rows=_are_words(side), columns=_are_words(top))
    if all(worded):
        return LABELS["both"]
    if not corner:
        if not any(worded) and not _are_numbered_alike(top, side):
            raise edges.ambiguous(
                "with its first cell empty, the numbers in the first row and column"
            )
        return LABELS["both"]
    lacks_corner = len(rows[0].cells) == len(rows[1].cells) - 1  # as R writes a table
    if lacks_corner and _are_words(rows[0].cells):
        return LABELS["both"]
    if actions is not None:
        with_room = _room_for_labels(rows, actions, worded)
        if with_room is not None:
            return with_room
    if is_payoff(corner):
        return _beside_number(edges, worded, doubts)
    return _beside_text(edges, worded, doubts)


def _room_for_labels(rows: list[Row], actions: PlainActions, worded: Labelled) -> Labelled | None:
    """Return the sides on which `actions=` leaves room for labels; None if it doesn't fit."""
    if len(actions) != 2:
        return None
    spare_rows = len(rows) - math.prod(actions[0])
    spare_columns = len(rows[-1].cells) - math.prod(actions[1])
    if spare_rows not in (0, 1) or spare_columns not in (0, 1):
        return None
    room = Labelled(rows=spare_columns == 1, columns=spare_rows == 1)
    if (worded.rows and not room.rows) or (worded.columns and not room.columns):
        return None
    return room


def _beside_number(edges: _Edges, worded: Labelled, doubts: list[str]) -> Labelled:
    """Return which sides have labels, where the corner holds a number."""
    # A single word next to a number is likelier a mistyped payoff than a label.
    if worded.rows and len(edges.side) == 1:
        return LABELS["none"]
    if worded.columns and len(edges.top) == 1:
        return LABELS["none"]
    if any(worded):
        return worded

    first_row = [edges.corner, *edges.top]
    first_column = [edges.corner, *edges.side]
    row_counts = len(first_row) > 2 and counts_up(first_row)
    both_count = counts_up(edges.top) and counts_up(edges.side)
    if row_counts or both_count or _have_leading_zeros(edges.top):
        raise edges.ambiguous("the numbers that count along the first row")
    if len(first_column) > 2 and _step_evenly(first_row):
        doubts.append(_read_as_payoffs("row", "columns"))
    if len(first_row) > 2 and _step_evenly(first_column):
        doubts.append(_read_as_payoffs("column", "rows"))
    return LABELS["none"]


def _beside_text(edges: _Edges, worded: Labelled, doubts: list[str]) -> Labelled:
    """Return which sides have labels, where the corner holds text.

    The numbers along the other side are payoffs, unless they look like labels, or the corner is a
    heading for both sides, such as "guard/thief".
    """
    if worded.rows:
        edge = "row"
        numbers = edges.top
    elif worded.columns:
        edge = "column"
        numbers = edges.side
    else:
        raise edges.ambiguous(
            f"beside the text {edges.corner!r:.40}, the numbers in the first row and column"
        )

    heads_both_sides = "/" in edges.corner or "\\" in edges.corner
    are_counted = len(numbers) > 2 and counts_up(numbers)
    look_like_labels = heads_both_sides or are_counted or _have_leading_zeros(numbers)
    if look_like_labels and _are_distinct(numbers):
        raise edges.ambiguous(f"the numbers in the first {edge}")
    rise = len(numbers) > 1 and _rise(numbers)
    fall = len(numbers) > 2 and _rise(numbers[::-1])
    if rise or fall:
        doubts.append(_read_as_payoffs(edge, "both"))
    return worded


def _read_as_payoffs(edge: str, labels: str) -> str:
    return (
        f"the first {edge} was read as payoffs; "
        f"if it holds labels, pass labels={labels!r} (--labels)"
    )


def _are_words(cells: Sequence[str]) -> bool:
    """Return whether cells are mostly words, or are all codes of their own, such as 1a and 1b."""
    if len(cells) > 1 and _are_distinct(cells) and not any_payoff(cells):
        return True
    words = [cell for cell in cells if _is_word(cell)]
    return 2 * len(words) > len(cells)


def _is_word(cell: str) -> bool:
    return bool(cell) and not is_payoff(cell) and not is_broken_payoff(cell)


def _are_numbered_alike(top: list[str], side: list[str]) -> bool:
    if _rise(top) and _rise(side):
        return True
    return top == side and _are_distinct(top)


def counts_up(cells: Sequence[str]) -> bool:
    """Return whether two or more cells count up from 0 or from 1."""
    if len(cells) < 2 or cells[0] not in ("0", "1"):
        return False
    numbered = enumerate(cells, start=int(cells[0]))
    return all(cell == str(count) for count, cell in numbered)


def _step_evenly(cells: Sequence[str]) -> bool:
    """Return whether numbers count up from 0 or 1, or three or more rise by equal steps."""
    if len(cells) < 3 or not _rise(cells):
        return counts_up(cells)
    steps = set()
    for lower, higher in itertools.pairwise(cells):
        steps.add(round(float(higher) - float(lower), 9))
    return len(steps) == 1


def _have_leading_zeros(cells: Sequence[str]) -> bool:
    if not all(cell.isdigit() for cell in cells):
        return False
    return any(len(cell) > 1 and cell.startswith("0") for cell in cells)


def _rise(cells: Sequence[str]) -> bool:
    """Return whether cells are rising numbers with no sign, as numbered labels are."""
    if not all(_UNSIGNED.fullmatch(cell) for cell in cells):
        return False
    values = [float(cell) for cell in cells]
    return values == sorted(set(values))


def _are_distinct(cells: Sequence[str]) -> bool:
    """Return whether the cells are all filled, and all different."""
    return all(cells) and len(set(cells)) == len(cells)
