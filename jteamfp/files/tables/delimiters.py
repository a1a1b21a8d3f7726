"""Which mark stands between the cells of a table's text."""

import re

from jteamfp.numerics.indexing import ceil_divide

_MARKS = "\t;|,"  # those that are seldom part of a cell come first
_QUOTED = re.compile(r'"[^"]*"')
_BRACKETED = re.compile(r"\([^()]*\)")
_COMMENT = re.compile(r"(?:^ *|(?<=\d)[ \t]+)# .*", re.MULTILINE)
# A row of pairs with spaces between them, such as: up 3,3 0,5
_SPACED_PAIRS = re.compile(r"(?:[^\s,;|]+|[-+\d.]+,[-+\d.]+)(?: +[-+\d.]+,[-+\d.]+)+")
_MOST_LINES = 5  # that are looked at


def find_delimiter(text: str) -> str:
    """Return a tab, semicolon, bar or comma that the last rows have, or else a space."""
    lines = _last_lines(text)
    if lines and all(_SPACED_PAIRS.fullmatch(line) for line in lines):
        return " "
    for mark in _MARKS:
        if all(_has_mark(line, mark) for line in lines):
            return mark
    for mark in _MARKS:
        if any(_has_mark(line, mark) for line in lines):
            return mark
    if all(len(line.split()) > 1 for line in lines):
        return " "
    return ","


def _last_lines(text: str) -> list[str]:
    """Return lines from the text's second half, below any titles.

    A letter stands in for what is in quotes or brackets, since marks there delimit nothing.
    """
    text = _QUOTED.sub("q", _COMMENT.sub("", text))
    lines = [line for line in text.split("\n") if line.strip()]
    count = min(_MOST_LINES, ceil_divide(len(lines), 2))
    return [_BRACKETED.sub("p", line).strip(" ") for line in lines[-count:]]


def _has_mark(line: str, mark: str) -> bool:
    ends_in_stray_tab = "," in line and line.count("\t") == 1 and line.endswith("\t")
    if mark == "\t" and ends_in_stray_tab:
        return False
    return mark in line


def rough_cells(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, well enough to count them and to tell numbers from words."""
    stand_in = ";"
    if delimiter == ";":
        stand_in = "|"

    def unquoted(cell: re.Match[str]) -> str:
        return cell[0].strip('"').replace(delimiter, stand_in)

    line = _QUOTED.sub(unquoted, line)
    if delimiter == " ":
        return rejoin_pairs(line.split(), delimiter)
    return rejoin_pairs(line.split(delimiter), delimiter)


def rejoin_pairs(cells: list[str], delimiter: str) -> list[str]:
    """Return the trimmed cells, with each pair such as (1, -1) that wasn't quoted in one again."""
    joined: list[str] = []
    is_open = False
    for cell in cells:
        cell = cell.strip()
        if is_open and cell.endswith(")") and "(" not in cell:
            joined[-1] += f"{delimiter} {cell}"
            is_open = False
        else:
            joined.append(cell)
            is_open = cell.startswith("(") and ")" not in cell
    return joined
