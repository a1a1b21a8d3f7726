"""Printing lines that may hold a user's names, or quote a user's file."""

import re
import sys

from jteamfp.games.escaping import printable


def show(*lines: str) -> None:
    """Print each line on standard output, with its control characters escaped."""
    for line in lines:
        print(printable(line))


def say(message: str) -> None:
    """Print an error, a warning or a note on standard error, as one line."""
    print("jteamfp:", one_line(message), file=sys.stderr)


def one_line(message: str) -> str:
    """Return a message with its lines joined, and its other control characters escaped."""
    joined = re.sub(r"[ \n]+", " ", message)
    return printable(joined.strip(" "))


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 trial" or "1,000 steps"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"
