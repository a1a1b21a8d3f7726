"""Reading the values of flags from their text. Nothing here may import JAX."""

import argparse
import ast
import json
from typing import Any

_BOOLEANS = {"true": True, "false": False}


def count(text: str) -> int:
    """Return a whole number, which may be written as 1e6."""
    try:
        if text.lstrip("-").isdecimal():
            return int(text)  # exactly, though it may be too large for a float
        number = float(text)
        if number.is_integer():
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is no whole number, such as 1000 or 1e6")


def assignments(items: list[str], flag: str) -> dict[str, object]:
    """Return a flag's NAME=VALUE items by name. A value is a Python literal, or else text."""
    values = {}
    for item in items:
        name, equals_sign, text = item.partition("=")
        if not equals_sign:
            raise ValueError(f"{flag} takes NAME=VALUE, not {item!r}")
        values[name] = _literal(text)
    return values


def _literal(text: str) -> object:
    if text in _BOOLEANS:
        return _BOOLEANS[text]
    try:
        return ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return text


def lists(items: list[str], flag: str) -> Any:
    """Return items such as `0,1 2,3` as lists of numbers and names, or what one JSON list holds."""
    if items[0].startswith("["):
        try:
            return json.loads(" ".join(items))
        except (json.JSONDecodeError, RecursionError):
            raise ValueError(
                f"{flag} isn't valid JSON; write it as [[0, 1], [2, 3]], or as 0,1 2,3"
            ) from None
    return [_comma_separated(item) for item in items]


def _comma_separated(item: str) -> list[int | str]:
    return [number_or_name(part.strip()) for part in item.split(",")]


def number_or_name(text: str) -> int | str:
    """Return digits as the number that they spell, and other text as it is."""
    if text.isdecimal():
        return int(text)
    return text
