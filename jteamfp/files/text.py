"""Text files as people save them, and numbers as people type them."""

import codecs
import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from jteamfp.games.checks import MAX_PAYOFF, in_bytes

MAX_PAYOFFS = 2**24  # in one .nfg file or table
MAX_TEXT = 64 * MAX_PAYOFFS  # bytes of such a file; we write at most 41 for each payoff
MAX_UNPACKED = 2**28  # bytes that a workbook, or a variable of a .mat file, may unpack to
_MAX_FROM_PIPE = 2**20  # bytes that are read from a file that reports no size

# UTF-32's marks come first, since one of them begins with one of UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# How a zip archive begins, and how an old Excel workbook does.
_ARCHIVE_OPENINGS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# For `str.translate`: the hyphens, dashes and minus signs that editors put in place of "-".
MINUSES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"))
_DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(rf"([+-]?{_DECIMAL})(?:/([+-]?{_DECIMAL}))?")
_MAX_DIGITS = 4000  # Python refuses to turn text of more than 4,300 digits into an int


class LineError(ValueError):
    """A fault at a line of a file. The caller adds the file's name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


class Text(NamedTuple):
    """A file's text, and whether its encoding had to be taken for Windows-1252."""

    text: str
    guessed: bool


@contextlib.contextmanager
def library_errors(message: str) -> Iterator[None]:
    """Turn whatever another library raises at a damaged file into one ValueError."""
    try:
        yield
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise ValueError(f"{error.strerror}; check the path") from None
    except Exception as error:
        raise ValueError(message) from error


def read_opening(path: Path) -> bytes:
    """Return a file's first bytes; none if it is unreadable, or a pipe, which would lose them."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with open(path, "rb") as file:
                return file.read(100)
    return b""


def read_text(path: Path, encoding: str | None, limit: int) -> Text:
    """Return the text of a file of at most `limit` bytes. A byte-order mark outranks `encoding`."""
    data = _read_bytes(path, limit)
    if data.startswith(_ARCHIVE_OPENINGS):
        raise ValueError(
            "this is a workbook or an archive, not text; "
            "name it .xlsx if it is one, or save the sheet as CSV"
        )
    return decode_text(data, encoding)


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            size = path.stat().st_size
            if size <= limit:
                return file.read(size or _MAX_FROM_PIPE)
    except OSError as error:
        raise ValueError(f"{error.strerror}; check the path") from None
    raise ValueError(
        f"the file takes {in_bytes(size)}, and the limit is {in_bytes(limit)}; "
        "build the game in Python"
    )


def decode_text(data: bytes, encoding: str | None) -> Text:
    """Return the text in some bytes, without a byte-order mark or an end-of-file mark."""
    encoding = _marked_encoding(data) or encoding or _unmarked_utf16(data)
    try:
        text, guessed = _decode(data, encoding)
    except LookupError:
        raise ValueError(
            f"unknown encoding {encoding!r}; use a name such as utf-8 or cp1250"
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        tried = encoding or "UTF-8 or Windows-1252"
        cause = f"this isn't {tried} text; save it as UTF-8, or pass encoding= (--encoding)"
        raise LineError(line, cause) from None
    return Text(text.lstrip("\ufeff").rstrip("\x1a\x00"), guessed)


def _decode(data: bytes, encoding: str | None) -> Text:
    if encoding:
        return Text(data.decode(encoding), guessed=False)
    try:
        return Text(data.decode("utf-8"), guessed=False)
    except UnicodeDecodeError:
        return Text(data.decode("cp1252"), guessed=True)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    return None


def _unmarked_utf16(data: bytes) -> str | None:
    """Return the kind of UTF-16 that the bytes seem to be: half of its ASCII bytes are zero."""
    opening = data[:400]
    if opening.count(0) <= len(opening) // 4:
        return None
    if opening[0::2].count(0) > opening[1::2].count(0):
        return "utf-16-be"
    return "utf-16-le"


def line_at(text: str, position: int) -> int:
    """Return the number, from 1, of the line at a position, with any kind of line end."""
    line_feeds = text.count("\n", 0, position)
    returns = text.count("\r", 0, position)
    both = text.count("\r\n", 0, position)
    return 1 + line_feeds + returns - both


def number(token: str) -> float | None:
    """Return the value of an integer, a decimal or a fraction, and None for anything else.

    A number that can't be a payoff raises ValueError.
    """
    plain = token
    if not token.isascii():
        plain = token.translate(MINUSES)
    match = _NUMBER.fullmatch(plain)
    if match is None:
        return None

    numerator, denominator = match.groups()
    if denominator is None:
        value = float(numerator)
    elif float(denominator) == 0:
        raise ValueError(f"{token!r:.40} has a zero denominator; correct the fraction")
    else:
        value = _quotient(numerator, denominator)
    if not abs(value) <= MAX_PAYOFF:
        raise ValueError(
            f"{token!r:.40} is too large: a payoff may be at most {MAX_PAYOFF:g} in size; "
            "rescale the game"
        )
    return value


def _quotient(numerator: str, denominator: str) -> float:
    """Return a fraction's value. Integers are divided exactly, also where no float holds them."""
    digits = numerator.lstrip("+-") + denominator.lstrip("+-")
    if len(digits) >= _MAX_DIGITS or not digits.isdigit():
        return float(numerator) / float(denominator)
    try:
        return int(numerator) / int(denominator)
    except OverflowError:
        return math.inf


def exact(value: float) -> str:
    """Return the shortest text that reads back as this number."""
    without_minus_zero = float(value) + 0.0
    return repr(without_minus_zero).removesuffix(".0").replace("e+", "e")


def check_largest(largest: float, suffix: str) -> None:
    """Refuse to write summed potentials that the reader would refuse as too large."""
    if largest > MAX_PAYOFF:
        raise ValueError(
            f"a {suffix} file would hold the payoff {largest:g}, the sum of a team's terms, and "
            f"the limit is {MAX_PAYOFF:g}; save it as .json"
        )
