"""A matrix whose cells are both players' payoffs with a slash between, which could also be fractions."""

import functools
import re

from jteamfp.files.tables import matrix
from jteamfp.files.tables.cells import is_payoff
from jteamfp.files.tables.sheet import Fit, Reading, Sheet

_SLASHED = re.compile(r"([+\-\u2212]?[\d.]+) ?/ ?([+\-\u2212]?[\d.]+)")


def recognise(sheet: Sheet, told: bool) -> Reading | None:
    """The table as pairs, if every payoff has a slash. Nobody writes a fraction over 0, or over a negative number."""
    found = []
    for cell in (
        cell for row in sheet.rows[1:] or sheet.rows for cell in row.cells[1:] or row.cells
    ):
        if pair := _SLASHED.fullmatch(cell):
            found.append(pair[2])
        elif is_payoff(cell) and not told:
            return None
    if not (found or told):
        return None
    rows = [row._replace(cells=[_as_pair(cell) for cell in row.cells]) for row in sheet.rows]
    odd = any(not bottom[0].isdecimal() or not bottom.strip("0.") for bottom in found)
    return Reading(
        Fit.SURE if odd else Fit.POSSIBLE, functools.partial(matrix.read, sheet._replace(rows=rows))
    )


def _as_pair(cell: str) -> str:
    return f"({pair[1]}; {pair[2]})" if (pair := _SLASHED.fullmatch(cell)) else cell
