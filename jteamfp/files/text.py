"""Text files as people save them, and numbers as people type them."""

import codecs
import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

from jteamfp.games.checks import MAX_PAYOFF, in_bytes

MAX_FILE = 2**28  # bytes
MAX_PAYOFFS = 2**24  # in one .nfg file or table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MINUSES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"))
_DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(rf"([+-]?{_DECIMAL})(?:/([+-]?{_DECIMAL}))?")


class LineError(ValueError):
    """A fault at a line of a file. The caller adds the file's name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


@contextlib.contextmanager
def library_errors(message: str) -> Iterator[None]:
    """Turn whatever another library raises at a damaged file into one ValueError."""
    try:
        yield
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise ValueError(f"{error.strerror}; check the path") from None
    except Exception as error:
        raise ValueError(message) from error


def read_text(path: Path, encoding: str | None) -> tuple[str, bool]:
    """A file's text, and whether its encoding had to be taken for Windows-1252."""
    try:
        with open(path, "rb") as file:
            data = b"" if (size := path.stat().st_size) > MAX_FILE else file.read(size or 2**20)
    except OSError as error:
        raise ValueError(f"{error.strerror}; check the path") from None
    if size > MAX_FILE:
        raise ValueError(
            f"the file takes {in_bytes(size)}, and the limit is {in_bytes(MAX_FILE)}; build the game in Python"
        )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(
            "this is a workbook or an archive, not text; name it .xlsx if it is one, or save the sheet as CSV"
        )
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if (
        not marked and not encoding and data[:400].count(0) > len(data[:400]) // 4
    ):  # UTF-16 without its mark
        marked = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    guessed = False
    try:
        try:
            text = data.decode(marked or encoding or "utf-8")
        except UnicodeDecodeError:
            if marked or encoding:
                raise
            text, guessed = data.decode("cp1252"), True
    except LookupError:
        raise ValueError(
            f"unknown encoding {encoding!r}; use a name such as utf-8 or cp1250"
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"this isn't {marked or encoding or 'UTF-8 or Windows-1252'} text"
        raise LineError(
            line, f"{cause}; save it as UTF-8, or pass encoding= (--encoding)"
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a\x00"), guessed


def line_at(text: str, position: int) -> int:
    """The line of a position, with any kind of line end."""
    return (
        1
        + text.count("\n", 0, position)
        + text.count("\r", 0, position)
        - text.count("\r\n", 0, position)
    )


def number(token: str) -> float | None:
    """An integer, decimal or fraction; None for anything else. Raises ValueError if it can't be a payoff."""
    match = _NUMBER.fullmatch(token if token.isascii() else token.translate(MINUSES))
    if match is None:
        return None
    top, bottom = match.groups()
    if bottom is not None and float(bottom) == 0:
        raise ValueError(f"{token!r:.40} has a zero denominator; correct the fraction")
    if bottom is None:
        value = float(top)
    elif len(token) < 4000 and top.lstrip("+-").isdigit() and bottom.lstrip("+-").isdigit():
        value = (
            int(top) / int(bottom)
            if abs(int(top)) <= abs(int(bottom)) * int(MAX_PAYOFF)
            else math.inf
        )
    else:
        value = float(top) / float(bottom)
    if not abs(value) <= MAX_PAYOFF:
        raise ValueError(
            f"{token!r:.40} is too large: a payoff may be at most {MAX_PAYOFF:g} in size; rescale the game"
        )
    return value


def exact(value: float) -> str:
    """The shortest text that reads back as this number."""
    return repr(float(value) + 0.0).removesuffix(".0").replace("e+", "e")
