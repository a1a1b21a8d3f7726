"""Tables as other programs print them, rewritten as delimited text. Every line keeps its number."""

import math
import re

from jteamfp.files.text import LineError, line_at

_RULE = re.compile(r"^[ \t|:]*-[ \t|:-]*$", re.MULTILINE)
_GAMUT = re.compile(r"^[ \t]*\[([\d \t]+)\][ \t]*:[ \t]*\[([^\]\n]*)\][ \t]*$", re.MULTILINE)
_ARRAY = re.compile(
    r"^[ \t]*(?:(\w+)[ \t]*=[ \t]*)?(\[[^\[\]=\"]*\];?|\[\[[^=\"]*?\]\])[ \t]*$", re.MULTILINE
)
_DISPLAY = re.compile(r"^ *(?:1\.0e[+-]\d+ \*|Columns? \d+(?: through \d+)?:?) *$", re.MULTILINE)


def plain(text: str) -> tuple[str, str | None]:
    """The text without its dialect's marks, and the delimiter if the dialect has one."""
    text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE)  # a fence, from a page of Markdown
    if found := _DISPLAY.search(text[: 2**16]):
        cause = f"{found[0].strip()!r} means that MATLAB scaled or split the matrix; save it as .mat, or by writematrix"
        raise LineError(line_at(text, found.start()), cause)
    for dialect, delimiter in ((_gamut, "\t"), (_markdown, "|"), (_brackets, " ")):
        if (rewritten := dialect(text)) is not None:
            return rewritten, delimiter
    return text, None


def _gamut(text: str) -> str | None:
    """GAMUT's default output, `[1 2] : [ 0.5 -0.5 ]`, as a long table."""
    if not (first := _GAMUT.search(text[: 2**16])):
        return None
    players = range(1, len(first[1].split()) + 1)
    head = text[: first.start()]
    rows, count = _GAMUT.subn(
        lambda row: "\t".join(f"{row[1]} {row[2]}".split()), text[first.start() :]
    )
    declared = re.search(r"^# *Actions:((?:[ \t]+\d{1,9})+)[ \t]*$", head, re.MULTILINE)
    if declared and (due := math.prod(map(int, declared[1].split()[:64]))) != count:
        raise LineError(
            line_at(head, declared.start()),
            f"these actions make {due} profiles, but {count} follow; the file may be cut off",
        )
    header = "\t".join(f"{word} {i}" for word in ("Player", "payoff") for i in players)
    return "\n" * (head.count("\n") - 1) + header + "\n" + rows


def _markdown(text: str) -> str | None:
    if not any("|" in rule for rule in _RULE.findall(text[: 2**16]) if "--" in rule or ":" in rule):
        return None
    lines = [line.strip() if "|" in line else "" for line in text.split("\n")]
    cells = (re.sub(r"^\||\|$|\*\*|`", "", line) for line in lines)
    return "\n".join("#" if _RULE.match(line) else row for line, row in zip(lines, cells))


def _brackets(text: str) -> str | None:
    """MATLAB's `A = [1 2; 3 4]`, its rows without the brackets, and NumPy's `[[1 2] [3 4]]`."""

    def rows(array: re.Match[str]) -> str:
        numbers = [row.replace(",", " ").strip() for row in re.split(r"[][;\n]", array[2])]
        return f"\n{array[1]} =\n" * bool(array[1]) + "\n".join(filter(None, numbers))

    if len(text) > 2**22:  # nobody types so many
        return None
    if (
        any(name or "\n" in array or ";" in array for name, array in _ARRAY.findall(text))
        or text.lstrip()[:2] == "[["
    ):
        return _ARRAY.sub(rows, text)
    lines = [line.strip() for line in text.split("\n") if line.strip() and not line.startswith("#")]
    if len(lines) > 1 and all(
        re.fullmatch(r"[^;\s]+(?:\s+[^;\s]+)+ *;", line) for line in lines[:-1]
    ):
        return text.replace(";", "").replace(", ", " ") if ";" not in lines[-1][:-1] else None
    return None
