"""A matrix for each player, one under the other, with or without their sizes first."""

import functools
import itertools

import numpy as np

from jteamfp.files.tables import matrix
from jteamfp.files.tables.cells import is_payoff
from jteamfp.files.tables.sheet import Fit, Reading, Row, Sheet
from jteamfp.files.text import LineError
from jteamfp.forms.tables.game import TeamGame


def recognise(sheet: Sheet, told: bool) -> Reading | None:
    """The table as blocks, if its sizes, an empty row or a second heading divides it so."""
    rows = sheet.rows
    numeric = [
        row
        for row in rows
        if is_payoff(row.cells[-1]) and len(row.cells) > 1 or row.cells[0].isdecimal()
    ]
    if (
        numeric
        and len(sizes := " ".join(numeric[0].cells).split()) == 2
        and all(s.isdecimal() and len(s) < 9 for s in sizes)
    ):
        (height, width), rest = map(int, sizes), numeric[1:]
        if (
            rest
            and len(rest) in (height, 2 * height)
            and all(len(row.cells) == width for row in rest)
        ):
            gaps = [i for i, row in enumerate(rest) if row.after_gap]
            apart = width != 2 or gaps == list(range(0, len(rest), height)) and height > 1
            if apart or len(rest) > height:
                blocks = [rest[:height], rest[height:]][: len(rest) // height]
                game = functools.partial(_game, sheet._replace(labels="none"), blocks)
                return Reading(Fit.SURE if apart else Fit.POSSIBLE, game)
    has_payoffs = [is_payoff(row.cells[-1]) and not _is_title(row, rows[-1]) for row in rows]
    headings = [
        i
        for i in range(1, len(rows))
        if has_payoffs[i - 1] and not has_payoffs[i] and any(has_payoffs[i:])
    ]
    gaps = [
        i
        for i in range(1, len(rows))
        if rows[i].after_gap and has_payoffs[i - 1] and has_payoffs[i]
    ]
    repeats = [
        i
        for i in [len(rows) // 2]
        if i > 1 and not rows[0].cells[0] and rows[i].cells == rows[0].cells
    ]
    cuts = headings or repeats or gaps or [len(rows) - sum(has_payoffs) // 2] * told
    if len(cuts) != 1 or not 0 < cuts[0] < len(rows):
        return None
    blocks, heights = (
        [rows[: cuts[0]], rows[cuts[0] :]],
        [sum(has_payoffs[: cuts[0]]), sum(has_payoffs[cuts[0] :])],
    )
    sides = [
        [row.cells[0] for row in block[-heights[1] :] if not is_payoff(row.cells[0])]
        for block in blocks
    ]
    if not told and (heights[0] != heights[1] or heights[0] < 2 or sides[0] != sides[1]):
        return None
    sure = headings or repeats or sides[0]
    if not (
        sure
        or told
        or all(map(is_payoff, itertools.chain(*(row.cells for row in rows[-2 * heights[0] :]))))
    ):
        return None
    return Reading(Fit.SURE if sure else Fit.LIKELY, functools.partial(_game, sheet, blocks))


def _is_title(row: Row, last: Row) -> bool:
    """Such as "Player 2"."""
    return len(row.cells) != len(last.cells) and not is_payoff(row.cells[0]) and bool(row.cells[0])


def _game(sheet: Sheet, blocks: list[list[Row]]) -> TeamGame:
    """Both matrices have team 0's actions as rows."""
    first, *others = (matrix.read(sheet._replace(rows=block)) for block in blocks)
    if not others:
        return first
    mine, theirs = first.potentials[0, 1], others[0].potentials[0, 1]
    named = others[0].action_names not in (
        first.action_names,
        tuple(tuple(map(str, range(n))) for n in theirs.shape),
    )
    if (
        mine.shape != theirs.shape
        or named
        or not np.array_equal(theirs, -others[0].potentials[1, 0].T)
    ):
        raise LineError(
            blocks[1][0].line,
            "the second matrix must have the rows and columns of the first, and one number a cell",
        )
    return TeamGame.from_potentials(
        first.actions, {(0, 1): mine, (1, 0): theirs.T}, **first._names()
    )
