"""A user's names, made safe for where they are going. The game keeps them as they were given."""

import re

# Controls, line separators, marks that reorder the rest of a line, and code points that UTF-8 or
# XML can't hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


def _escape(match: re.Match[str]) -> str:
    return match.group().encode("unicode_escape").decode()


def printable(text: str) -> str:
    """Return one line for a terminal or a picture, with controls as Python writes them."""
    return _UNPRINTABLE.sub(_escape, text)


def storable(text: str) -> str:
    """Return text that netCDF can hold. Only a NUL, or half of a surrogate pair, is escaped."""
    return _UNSTORABLE.sub(_escape, text)
