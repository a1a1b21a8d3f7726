"""What every layout is recognised in, and what it answers."""

import enum
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import Actions
from jteamfp.numerics.types import Unchecked


class Row(NamedTuple):
    """Trimmed cells, of which the last isn't empty."""

    line: int
    cells: list[str]
    after_gap: bool = False  # whether an empty row lies above it


class Sheet(NamedTuple):
    """A file's rows, and what the user has said of them."""

    rows: list[Row]
    delimiter: str
    decimal: str | None
    labels: str | None
    shape: Actions | None
    teams: Unchecked
    doubts: list[str]  # a reading adds what the user should be warned of


class Fit(enum.IntEnum):
    """How a layout stands against the plain matrix that the same cells may be."""

    POSSIBLE = 1  # the matrix is read, with a warning
    LIKELY = 2  # this is read, with a warning
    SURE = 3


class Reading(NamedTuple):
    fit: Fit
    game: Callable[[], TeamGame]


def filled_on(labels: Sequence[str]) -> list[str]:
    """Labels with each blank taken from the one before, as merged cells mean it."""
    filled = list(labels)
    for i in range(1, len(filled)):
        filled[i] = filled[i] or filled[i - 1]
    return filled


def distinct(labels: Sequence[str]) -> list[str]:
    """Each label once, in the order of first appearance."""
    return list(dict.fromkeys(labels))


def is_product(keys: Sequence[Sequence[str]]) -> bool:
    """Whether `keys[agent][place]` has each combination of two or more actions an agent exactly once."""
    counts = [len(set(key)) for key in keys]
    whole = math.prod(counts) == len(keys[0]) == len(set(zip(*keys)))
    return whole and min(counts) > 1 and all(map(all, keys))
