"""From the text of a table to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator

from jteamfp.files.tables import dialects
from jteamfp.files.tables.cells import all_payoffs, check_payoffs, count_payoffs, is_payoff
from jteamfp.files.tables.delimiters import find_delimiter, rejoin_pairs, rough_cells
from jteamfp.files.tables.sheet import Row, as_rows
from jteamfp.files.text import MAX_PAYOFFS, LineError

_EXCEL_HINT = re.compile(r'"?sep=(.)"?[^\S\n]*(?=\n)')  # a first line that names the delimiter
_NAMES_OF_TAB = ("tab", "\\t")
_SURE_COMMENT = re.compile(r" *(# |##)")
_COMMENT_AFTER_NUMBER = re.compile(r"(?<=\d)[ \t]+# .*")
_MOST_HEADER_ROWS = 9


def split_rows(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """Return the rows that are neither empty nor comments, and the delimiter."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    hint = _EXCEL_HINT.match(text)
    if hint:
        delimiter = delimiter or hint[1]
        text = text[hint.end() :]
    if delimiter in _NAMES_OF_TAB:
        delimiter = "\t"
    if delimiter in (None, " ", "|"):
        text, dialects_delimiter = dialects.as_delimited(text)
        delimiter = delimiter or dialects_delimiter
    if not delimiter:
        delimiter = find_delimiter(text)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\n\r':
        raise ValueError(f"delimiter must be one character, such as ';', not {delimiter!r}")

    _check_size(text, delimiter)
    text = _without_comments(text, delimiter)
    if delimiter != " ":
        # Spaces after a closing quote are no fault, but the strict reader would refuse them.
        after_quote = rf'" +(?={re.escape(delimiter)}|$)'
        text = re.sub(after_quote, '"', text, flags=re.MULTILINE)
    return as_rows(_numbered_lines(text, delimiter)), delimiter


def _numbered_lines(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if cells != [dialects.SKIPPED_LINE]:
                yield line, rejoin_pairs(cells, delimiter)
            line = reader.line_num + 1
    except csv.Error as error:
        raise LineError(line, f"{error}; the file is cut off, or a quote is out of place") from None


def _check_size(text: str, delimiter: str) -> None:
    """Refuse a large table before its cells are made, by its rows and the payoffs in its last."""
    if len(text) < MAX_PAYOFFS:
        return
    cell_count = text.count("\n")
    if delimiter != " ":
        cell_count += text.count(delimiter)
    check_payoffs(cell_count // 2)  # half of the cells may be labels

    lines = []
    for line in text.split("\n"):
        if line.strip(f" {delimiter}") and not line.startswith("#"):
            lines.append(line)
    if not lines:
        return
    # Only the start of a long line is split, to keep this quick.
    first_rows = [rough_cells(line[: 2**16], delimiter) for line in lines[:_MOST_HEADER_ROWS]]
    header_rows = [cells for cells in first_rows if _is_header(cells)]
    last_row = rough_cells(lines[-1][: 2**20], delimiter)
    if not last_row or not first_rows[0]:
        return

    has_empty_corner = not first_rows[0][0]
    payoffs_per_row = count_payoffs(last_row)
    if has_empty_corner:
        payoffs_per_row = count_payoffs(last_row[1:])
    if "(" in last_row[-1]:
        payoffs_per_row *= 2
    check_payoffs((len(lines) - len(header_rows)) * payoffs_per_row)


def _is_header(cells: list[str]) -> bool:
    if not cells or not cells[0]:
        return True
    return not all_payoffs(cells[1:3] or cells)


def _without_comments(text: str, delimiter: str) -> str:
    """Return the text with each comment's line marked as skipped, so that no line moves."""
    if "#" not in text:
        return text
    lines = text.split("\n")
    width = len(rough_cells(_last_line_of_table(lines), delimiter))
    for place, line in enumerate(lines):
        if not line.lstrip(" ").startswith("#"):
            if '"' not in line:
                lines[place] = _COMMENT_AFTER_NUMBER.sub("", line)
        elif not _is_row_despite_hash(line, delimiter, width):
            lines[place] = dialects.SKIPPED_LINE
    return "\n".join(lines)


def _last_line_of_table(lines: list[str]) -> str:
    for line in reversed(lines):
        content = line.strip()
        if content and not content.startswith("#"):
            return line
    return ""


def _is_row_despite_hash(line: str, delimiter: str, width: int) -> bool:
    """Return whether a line such as "#1,3,0" is a row: no space after "#", and enough cells."""
    if _SURE_COMMENT.match(line):
        return False
    if len(rough_cells(line, delimiter)) < max(2, width - 1):
        return False
    return delimiter != " " or is_payoff(line.split()[-1])
