"""Tables as other programs print them, rewritten as delimited text."""

import math
import re

from jteamfp.files.text import LineError, line_at

# What stands in for a line that is to be passed over. An empty line would divide two matrices.
SKIPPED_LINE = "#"

_OPENING = 2**16  # characters in which a dialect must show itself
_MAX_TYPED = 2**22  # characters; nobody types a longer matrix in brackets
_MAX_PLAYERS = 64

_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_MARKDOWN_RULE = re.compile(r"^[ \t|:]*-[ \t|:-]*$", re.MULTILINE)
_MARKDOWN_MARKS = re.compile(r"^\||\|$|\*\*|`")
_GAMUT_ROW = re.compile(r"^[ \t]*\[([\d \t]+)\][ \t]*:[ \t]*\[([^\]\n]*)\][ \t]*$", re.MULTILINE)
_GAMUT_ACTIONS = re.compile(r"^# *Actions:((?:[ \t]+\d{1,9})+)[ \t]*$", re.MULTILINE)
# An optional "NAME =", and then a matrix in MATLAB's brackets or in NumPy's.
_ARRAY = re.compile(
    r"^[ \t]*(?:(\w+)[ \t]*=[ \t]*)?(\[[^\[\]=\"]*\];?|\[\[[^=\"]*?\]\])[ \t]*$", re.MULTILINE
)
_MATLAB_ROW = re.compile(r"[^;\s]+(?:\s+[^;\s]+)+ *;")
_MATLAB_DISPLAY = re.compile(
    r"^ *(?:1\.0e[+-]\d+ \*|Columns? \d+(?: through \d+)?:?) *$", re.MULTILINE
)


def as_delimited(text: str) -> tuple[str, str | None]:
    """Return the text without its dialect's marks, and the delimiter if it has a dialect."""
    text = _FENCE.sub("", text)
    display = _MATLAB_DISPLAY.search(text[:_OPENING])
    if display:
        raise LineError(
            line_at(text, display.start()),
            f"{display[0].strip()!r} means that MATLAB scaled or split the matrix; "
            "save it as .mat, or by writematrix",
        )
    dialects = [(_from_gamut, "\t"), (_from_markdown, "|"), (_from_brackets, " ")]
    for rewrite, delimiter in dialects:
        rewritten = rewrite(text)
        if rewritten is not None:
            return rewritten, delimiter
    return text, None


def _from_gamut(text: str) -> str | None:
    """Return GAMUT's default output, `[1 2] : [ 0.5 -0.5 ]`, as a long table."""
    first_row = _GAMUT_ROW.search(text[:_OPENING])
    if not first_row:
        return None

    def with_tabs(row: re.Match[str]) -> str:
        return "\t".join(row[1].split() + row[2].split())

    head = text[: first_row.start()]
    rows, row_count = _GAMUT_ROW.subn(with_tabs, text[first_row.start() :])
    _check_gamut_count(head, row_count)

    players = range(1, len(first_row[1].split()) + 1)
    action_headings = [f"Player {player}" for player in players]
    payoff_headings = [f"payoff {player}" for player in players]
    header = "\t".join(action_headings + payoff_headings)
    # The header takes the place of the head's last line, so that the rows keep their numbers.
    empty_lines = "\n" * (head.count("\n") - 1)
    return f"{empty_lines}{header}\n{rows}"


def _check_gamut_count(head: str, row_count: int) -> None:
    declared = _GAMUT_ACTIONS.search(head)
    if not declared:
        return
    counts = declared[1].split()[:_MAX_PLAYERS]
    profiles = math.prod(int(count) for count in counts)
    if profiles != row_count:
        raise LineError(
            line_at(head, declared.start()),
            f"these actions make {profiles} profiles, but {row_count} follow; "
            "the file may be cut off",
        )


def _from_markdown(text: str) -> str | None:
    """Return a Markdown table without its outer bars, its rule, and the prose around it."""
    rules = _MARKDOWN_RULE.findall(text[:_OPENING])
    if not any(_is_rule_of_table(rule) for rule in rules):
        return None
    lines = []
    for line in text.split("\n"):
        if "|" not in line:
            lines.append("")
        elif _MARKDOWN_RULE.match(line.strip()):
            lines.append(SKIPPED_LINE)
        else:
            lines.append(_MARKDOWN_MARKS.sub("", line.strip()))
    return "\n".join(lines)


def _is_rule_of_table(rule: str) -> bool:
    return "|" in rule and ("--" in rule or ":" in rule)


def _from_brackets(text: str) -> str | None:
    """Return MATLAB's `A = [1 2; 3 4]` or NumPy's `[[1 2] [3 4]]`, with a row to a line."""
    if len(text) > _MAX_TYPED:
        return None
    if text.lstrip().startswith("[["):
        return _ARRAY.sub(_array_as_lines, text)
    for name, array in _ARRAY.findall(text):
        # A lone [1 2] without a name may be a pair.
        if name or "\n" in array or ";" in array:
            return _ARRAY.sub(_array_as_lines, text)
    return _from_matlab_rows(text)


def _array_as_lines(match: re.Match[str]) -> str:
    name, array = match.groups()
    lines = []
    for row in re.split(r"[][;\n]", array):
        numbers = row.replace(",", " ").strip()
        if numbers:
            lines.append(numbers)
    rows = "\n".join(lines)
    if name:
        return f"\n{name} =\n{rows}"
    return rows


def _from_matlab_rows(text: str) -> str | None:
    """Return MATLAB's rows without the brackets, which end in semicolons, as plain rows."""
    lines = []
    for line in text.split("\n"):
        if line.strip() and not line.startswith("#"):
            lines.append(line.strip())
    if len(lines) < 2:
        return None
    *upper_lines, last_line = lines
    if not all(_MATLAB_ROW.fullmatch(line) for line in upper_lines) or ";" in last_line[:-1]:
        return None
    return text.replace(";", "").replace(", ", " ")
