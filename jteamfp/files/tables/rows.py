"""From the text of a table to rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from jteamfp.files.tables import dialects
from jteamfp.files.tables.cells import check_payoffs, is_payoff
from jteamfp.files.tables.sheet import Row
from jteamfp.files.text import MAX_PAYOFFS, LineError

_QUOTED = re.compile(r'"[^"]*"')
_COMMENT = re.compile(r"(?:^ *|(?<=\d)[ \t]+)# .*", re.MULTILINE)
_SPACED_PAIRS = re.compile(
    r"(?:[^\s,;|]+|[-+\d.]+,[-+\d.]+)(?: +[-+\d.]+,[-+\d.]+)+"
)  # such as: up 3,3 0,5


def split_rows(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """The rows that aren't empty or comments, and the delimiter."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if hint := re.match(r'"?sep=(.)"?[^\S\n]*\n', text):  # Excel's own way to name it
        delimiter, text = delimiter or hint[1], text[hint.end() - 1 :]
    text, own = dialects.plain(text) if delimiter in (None, " ", "|") else (text, None)
    delimiter = (
        {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter) or own or _delimiter(text)
    )
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise ValueError(f"delimiter must be one character, such as ';', not {delimiter!r}")
    _check_size(text, delimiter)
    text = _without_comments(text, delimiter)
    # Spaces after a closing quote are no fault, but a quote that never closes is.
    text = (
        re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
        if delimiter != " "
        else text
    )
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)

    def lines() -> Iterator[tuple[int, list[str]]]:
        line = 1
        try:
            for cells in reader:
                if cells != ["#"]:
                    yield line, _rejoin([cell.strip() for cell in cells], delimiter)
                line = reader.line_num + 1
        except csv.Error as error:
            raise LineError(
                line, f"{error}; the file is cut off, or a quote is out of place"
            ) from None

    return as_rows(lines()), delimiter


def as_rows(lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    """Numbered lines of cells, as the rows that aren't empty."""
    rows, gap = [], False
    for line, given in lines:
        cells = [cell.strip().strip("\u200b\ufeff") for cell in given]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells, gap))
        gap = not cells
    return rows


def _split(line: str, delimiter: str) -> list[str]:
    """Roughly a line's cells."""
    line = _QUOTED.sub(
        lambda cell: cell[0].strip('"').replace(delimiter, ";" if delimiter != ";" else "|"), line
    )
    return _rejoin(
        line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)],
        delimiter,
    )


def _check_size(text: str, delimiter: str) -> None:
    """Refuse a large table before its cells are made, by its number of rows and the payoffs in its last."""
    if len(text) < MAX_PAYOFFS:
        return
    check_payoffs((text.count(delimiter) * (delimiter != " ") + text.count("\n")) // 2)
    lines = [
        line for line in text.split("\n") if line.strip(f" {delimiter}") and line[0] != "#"
    ] or [""]
    head, last = (
        [_split(line[: 2**16], delimiter) for line in lines[:9]],
        _split(lines[-1][: 2**20], delimiter),
    )
    above = sum(not cells[0] or not all(map(is_payoff, cells[1:3] or cells)) for cells in head)
    columns = sum(map(is_payoff, last[not head[0][0] :]))
    is_pair = "(" in last[-1]
    check_payoffs((len(lines) - above) * columns * (1 + is_pair))


def _without_comments(text: str, delimiter: str) -> str:
    """A comment's line becomes a lone "#". One with no space after its mark, and a row's cells, is a row."""
    if "#" not in text:
        return text
    lines = text.split("\n")
    width = len(
        _split(
            next((line for line in reversed(lines) if line.strip()[:1] not in "#"), ""), delimiter
        )
    )
    for i, line in enumerate(lines):
        if line.lstrip(" ").startswith("#"):
            is_row = not re.match(r" *(# |##)", line) and len(_split(line, delimiter)) >= max(
                2, width - 1
            )
            lines[i] = line if is_row and (delimiter != " " or is_payoff(line.split()[-1])) else "#"
        elif '"' not in line:
            lines[i] = re.sub(r"(?<=\d)[ \t]+# .*", "", line)
    return "\n".join(lines)


def _delimiter(text: str) -> str:
    """A tab, semicolon, bar or comma, in that order, if the last rows all have it outside quotes."""
    lines = [line for line in _QUOTED.sub("q", _COMMENT.sub("", text)).split("\n") if line.strip()]
    lines = [re.sub(r"\([^()]*\)", "p", line).strip(" ") for line in lines[-9:]]
    lines = lines[-max(1, (len(lines) + 1) // 2) :]
    if lines and all(map(_SPACED_PAIRS.fullmatch, lines)):
        return " "
    for enough in (all, any):
        for mark in "\t;|,":
            if enough(
                mark
                in (
                    line.strip()
                    if mark == "\t"
                    and "," in line
                    and line.count("\t") == 1
                    and line.endswith("\t")
                    else line
                )
                for line in lines
            ):
                return mark
    spaced = all(len(line.split()) > 1 for line in lines)
    return " " if spaced else ","


def _rejoin(cells: list[str], delimiter: str) -> list[str]:
    """Mend pairs such as (1, -1) that weren't quoted."""
    joined: list[str] = []
    for cell in cells:
        opened = joined and joined[-1].startswith("(") and ")" not in joined[-1]
        if opened and cell.endswith(")") and "(" not in cell:
            joined[-1] += f"{delimiter} {cell}"
        else:
            joined.append(cell)
    return joined
