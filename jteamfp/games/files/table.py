"""A payoff matrix of two teams, as CSV or TSV."""

import array
import csv
import io
import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from jteamfp.games.dense import TeamGame
from jteamfp.games.files.cells import Row, decimal_mark, payoffs, split_rows
from jteamfp.games.files.text import LineError, exact
from jteamfp.games.roster import as_actions, strides

LABELS = {"none": (False, False), "rows": (True, False), "columns": (False, True), "both": (True, True)}
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_BROKEN = re.compile(
    r"[+\-\u2212]?(nan|inf|infinity)|#.*[!?]|#N/A|N/?A|NULL|[-+\u2212(]?[0-9.,]+\S{0,2}", re.IGNORECASE
)


def _is_payoff(cell: str) -> bool:
    for mark in ".,":
        try:
            if payoffs(cell, mark) is not None:
                return True
        except ValueError:
            return True
    return False


def read(text: str, actions: Any, labels: str | None, delimiter: str | None, decimal: str | None) -> TeamGame:
    """The game in a file's text. Team 0 has the rows. A lone number is what team 1 pays team 0."""
    if labels is not None and labels not in LABELS:
        raise ValueError(f"labels must be one of {list(LABELS)}, not {labels!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    rows, delimiter = split_rows(text, delimiter)
    rows = _table_alone(rows)
    if not rows:
        raise LineError(1, "the file holds no table of payoffs")
    shape = None if actions is None else as_actions(actions)
    if shape is not None and len(shape) != 2:
        raise ValueError("a table is a game of two teams; give actions such as [[2, 2], [2, 3]], for rows and columns")
    has_rows, has_columns = LABELS[labels] if labels else _find_labels(rows, shape)
    body = [Row(row.line, row.cells[has_rows:]) for row in rows[has_columns:]]
    if not body or not body[0].cells:
        raise LineError(rows[0].line, "the table has labels but no payoffs; it may be cut off")
    marked = [(row.line, cell) for row in body for cell in row.cells if "," in cell or "." in cell]
    tables = _numbers(body, decimal or decimal_mark(marked, delimiter))
    names = [[row.cells[0] for row in rows[has_columns:]] if has_rows else None, None]
    if has_columns:
        header, width = rows[0].cells, tables.shape[1]
        if len(header) not in (width, width + has_rows):
            raise LineError(
                rows[0].line, f"the table is ragged: {len(header)} column labels stand over {width} payoffs"
            )
        names[1] = header[-width:]
    for name in (given[-1] for given in names if given and given[-1].lower() in ("total", "totals", "sum")):
        warnings.warn(f"{name!r} was read as an action; if it holds sums, remove it from the table", stacklevel=4)
    shape = shape or ((tables.shape[0],), (tables.shape[1],))
    if tuple(map(math.prod, shape)) != tables.shape[:2]:
        needed = " x ".join(str(math.prod(team)) for team in shape)
        raise LineError(
            body[0].line,
            f"actions describes a {needed} table, but this is {len(body)} x {tables.shape[1]}; correct it",
        )
    return TeamGame.from_potentials(
        shape,
        {
            (0, 1): tables[..., 0],
            (1, 0): (tables[..., 1] if tables.shape[2] == 2 else 0.0 - tables[..., 0]).T,
        },
        team_names=["rows", "columns"],
        action_names=[own for given, team in zip(names, shape) for own in _action_names(given, team)],
    )


def _table_alone(rows: list[Row]) -> list[Row]:
    """The rows without titles above, empty columns around, or empty cells at their ends."""
    for row in rows:
        while not row.cells[-1]:
            row.cells.pop()
    rows = [row for row in rows if not (row.cells[0].startswith("# ") and not any(map(_is_payoff, row.cells[1:])))]
    rows = rows[_header_under_titles(rows) :]
    first = next((i for i, row in enumerate(rows) if any(map(_is_payoff, row.cells[-2:]))), 0)
    width = max((sum(map(bool, row.cells)) for row in rows[first:]), default=0)

    def is_title(i: int) -> bool:
        filled = [cell for cell in rows[i].cells if cell]
        if any(map(_is_payoff, filled)) or i == len(rows) - 1:
            return False
        beneath_is_text = i + 1 < first or not rows[i + 1].cells[0] and width > len(filled) + 1
        over_one_column = width == 1 or (width == 2 and len(rows[i].cells) == 2)
        return (len(filled) == 1 and not over_one_column) or (beneath_is_text and len(filled) < max(2, width - 1))

    rows = rows[next((i for i in range(len(rows)) if not is_title(i)), 0) :]
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _header_under_titles(rows: list[Row]) -> int:
    """The place of a row of labels, if all above it are shorter rows that open with text, such as "Year, 2026"."""
    for i, row in enumerate(rows[:-1]):
        if len(row.cells) >= max(3, len(rows[-1].cells) - 1) and not any(map(_is_payoff, row.cells)):
            return i if all(len(above.cells) < len(row.cells) for above in rows[:i]) else 0
        if _is_payoff(row.cells[0]) or len(row.cells) >= len(rows[-1].cells):
            break
    return 0


def _counts_up(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and any(list(cells) == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _find_labels(rows: list[Row], shape: Any) -> tuple[bool, bool]:
    """Whether the rows, and the columns, have labels. A mistyped payoff is never taken for one."""
    corner, top, side = rows[0].cells[0], rows[0].cells[1:], [row.cells[0] for row in rows[1:]]

    def are_labels(cells: list[str]) -> bool:
        words = [cell for cell in cells if cell and not _is_payoff(cell) and not _BROKEN.fullmatch(cell)]
        coded = (
            len(cells) > 1 and len(set(cells)) == len(cells) and all(cell and not _is_payoff(cell) for cell in cells)
        )
        return coded or 2 * len(words) > len(cells)

    def ambiguous(what: str) -> LineError:
        return LineError(
            rows[0].line,
            f"ambiguous table: {what} could be labels or payoffs; "
            "pass labels='none', 'rows', 'columns' or 'both' (--labels)",
        )

    has_rows, has_columns = are_labels(side), are_labels(top)
    if not side or not top:  # one row, or one column
        return bool(top) and are_labels([corner]), bool(side) and are_labels([corner])
    if has_rows and has_columns or not corner:
        if not (has_rows or has_columns or _rise(top) and _rise(side) or top == side and _are_codes(top)):
            raise ambiguous("with its first cell empty, the numbers in the first row and column")
        return True, True
    if len(rows[0].cells) == len(rows[1].cells) - 1 and are_labels(rows[0].cells):  # R leaves out the corner
        return True, True
    if shape is not None:
        extra = len(rows[-1].cells) - math.prod(shape[1]), len(rows) - math.prod(shape[0])
        if set(extra) <= {0, 1} and extra[0] >= has_rows and extra[1] >= has_columns:
            return bool(extra[0]), bool(extra[1])
    if _is_payoff(corner):
        if has_rows or has_columns:
            lone = len(side if has_rows else top) == 1
            return (False, False) if lone else (has_rows, has_columns)
        if _counts_up(rows[0].cells) and len(top) > 1 or _counts_up(top) and _counts_up(side) or _padded(top):
            raise ambiguous("the numbers that count along the first row")
        return False, False
    if not (has_rows or has_columns):
        raise ambiguous(f"beside the text {corner!r:.40}, the numbers in the first row and column")
    others = top if has_rows else side
    # Numbers across from a text corner are payoffs, unless they look like labels or the corner is a heading.
    if _are_codes(others) and (
        _counts_up(others) and len(others) > 2 or _padded(others) or re.search(r"[\\/]", corner)
    ):
        raise ambiguous(f"the numbers in the first {'row' if has_rows else 'column'}")
    return has_rows, has_columns


def _padded(cells: Sequence[str]) -> bool:
    return all(cell.isdigit() for cell in cells) and any(len(cell) > 1 and cell[0] == "0" for cell in cells)


def _rise(cells: Sequence[str]) -> bool:
    """Whether cells are rising numbers with no sign, as numbered labels are."""
    values = [float(cell) for cell in cells if re.fullmatch(r"[0-9]+(\.[0-9]+)?", cell)]
    return len(values) == len(cells) and values == sorted(set(values))


def _are_codes(cells: Sequence[str]) -> bool:
    """Whether numbers could be labels: all there, and all different."""
    return all(cells) and len(set(cells)) == len(cells)


def _numbers(body: list[Row], decimal: str) -> np.ndarray:
    """`[row, column, 1 or 2]`: the payoffs."""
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
                    row.line, f"in payoff column {column}, {fault}; write a number, or a pair such as (1, -1)"
                )
            if len(found) != (depth := depth or len(found)):
                raise LineError(
                    row.line,
                    f"{cell!r:.40} has {len(found)} numbers, but earlier cells have {depth}; make all cells single "
                    "numbers or all pairs, or pass decimal=',' (--decimal) if commas are decimal marks",
                )
            values.extend(found)
    return np.array(values).reshape(len(body), width, depth)


def _action_names(labels: list[str] | None, counts: Sequence[int]) -> list[list[str] | None]:
    """Each agent's action names, where a team's labels are those joined in C order."""
    if labels is None:
        return [None] * len(counts)
    labels = [
        label[1:] if label[:1] == "'" and (_FORMULA.match(label) or _needs_mark(label[1:])) else label
        for label in labels
    ]
    if len(counts) == 1:
        return [labels]
    for separator in (", ", ",", "|", "/", "+", " ", "-", ""):
        parts = [label.split(separator) if separator else list(label) for label in labels]
        if all(len(part) == len(counts) for part in parts):
            own = [[parts[c * step][i] for c in range(n)] for i, (n, step) in enumerate(zip(counts, strides(counts)))]
            if all(
                part == [own[i][c] for i, c in enumerate(np.unravel_index(a, counts))] for a, part in enumerate(parts)
            ):
                return list(own)
            if [len({part[i] for part in parts}) for i in range(len(counts))] == list(counts):
                raise ValueError(
                    f"the labels {labels!r:.60} aren't in C order; sort them so that the first agent varies slowest"
                )
    return [None] * len(counts)


def _needs_mark(name: str) -> bool:
    """Whether a spreadsheet would take a name for a formula, or this reader for something other than a label."""
    bare = name.lstrip("'")
    return bool(_FORMULA.match(name) or not bare or bare[0] in "#( " or _is_payoff(bare) or _BROKEN.fullmatch(bare))


def write(game: TeamGame, delimiter: str) -> str:
    """A game of two teams as a labelled table. A leading apostrophe keeps a name as text."""
    if len(game.actions) != 2:
        raise ValueError(
            f"a table holds a game of two teams, and this has {len(game.actions)}; save it as .json or .nfg"
        )
    sizes, get = game.joint_sizes, game.potentials.get
    first = np.zeros(sizes) + get((0, 1), 0) + np.reshape(get((0,), 0), (-1, 1))
    second = np.zeros(sizes) + np.transpose(get((1, 0), 0)) + np.reshape(get((1,), 0), (1, -1))
    names = [[game.joint_action_name(m, a) for a in range(size)] for m, size in enumerate(sizes)]
    rows, columns = (["'" * _needs_mark(name) + name for name in team] for team in names)
    output, lone = io.StringIO(), np.array_equal(first, -second)
    writer = csv.writer(output, delimiter=delimiter, quoting=csv.QUOTE_ALL)
    writer.writerow(["", *columns])
    for name, mine, theirs in zip(rows, first.tolist(), second.tolist()):
        writer.writerow([name, *(exact(a) if lone else f"({exact(a)}, {exact(b)})" for a, b in zip(mine, theirs))])
    return output.getvalue()
