"""A matrix with a row of labels for each of the columns' agents, as pandas saves a MultiIndex."""

import functools
import itertools

from jteamfp.files.tables import matrix
from jteamfp.files.tables.cells import is_payoff
from jteamfp.files.tables.sheet import Fit, Reading, Row, Sheet, distinct, filled_on, is_product
from jteamfp.files.text import LineError
from jteamfp.forms.tables.game import TeamGame

_MOST = 24  # agents on a side


def recognise(sheet: Sheet, told: bool) -> Reading | None:
    """The table under several rows of labels, if between them they have each joint action once."""
    rows, width = sheet.rows, max(len(row.cells) for row in sheet.rows[-2:])
    for start, row in enumerate(rows[:8]):
        head = [
            row.cells + [""] * (width - len(row.cells)) for row in rows[start : start + _MOST + 1]
        ][:-1]
        for side in range(min(_MOST, width - 3)):
            if depth := _depth(head, side):
                keys = [filled_on(cells[side:]) for cells in head[:depth]]
                corners = ["".join(cells[:side]) for cells in head[:depth]]
                is_text = not all(is_payoff(label) for key in keys for label in set(key))
                if any(map(is_payoff, corners)) or not (
                    is_text or told or _order(keys) == list(range(len(keys[0])))
                ):
                    continue
                fit = (
                    Fit.SURE
                    if is_text or side and not all(corners)
                    else Fit.LIKELY
                    if side
                    else Fit.POSSIBLE
                )
                return Reading(
                    fit, functools.partial(_game, sheet, rows[start + depth :], side, keys, corners)
                )
        if (
            sum(map(is_payoff, row.cells)) > 1 or sum(map(bool, row.cells)) >= width - 1
        ):  # so it is no title
            break
    return None


def _depth(head: list[list[str]], side: int) -> int:
    """How many rows label the columns after the first `side`; 0 unless it is two or more."""
    keys = []
    for cells in head:
        keys.append(filled_on(cells[side:]))
        if (
            sum(map(bool, cells[:side])) > 1
            or not cells[side]
            or 2 * len(set(keys[-1])) > len(keys[-1])
        ):
            break
        if len(keys) > 1 and len(set(map(len, keys))) == 1 and is_product(keys):
            return len(keys)
    return 0


def _game(
    sheet: Sheet, body: list[Row], side: int, top: list[list[str]], names: list[str]
) -> TeamGame:
    row_names = [""] * side
    if (
        len(body) > 1 and len(body[0].cells) <= side
    ):  # the names of the rows' agents have a row to themselves
        row_names, body = (body[0].cells + row_names)[:side], body[1:]
    if short := next((row for row in body if len(row.cells) != side + len(top[0])), None):
        raise LineError(
            short.line,
            f"the table is ragged: this row should have {len(top[0])} payoffs; fill it in",
        )
    used = [i for i in range(side) if any(row.cells[i] for row in body)]
    left = [filled_on([row.cells[i] for row in body]) for i in used] or [
        list(map(str, range(len(body))))
    ]
    if len(left) > 1 and not is_product(left):
        raise LineError(
            body[0].line, "the rows' labels don't have each joint action once; add the missing rows"
        )
    down, across = _order(left) if len(left) > 1 else range(len(body)), _order(top)
    cells = [Row(body[i].line, [body[i].cells[side + j] for j in across]) for i in down]
    actions = [list(map(distinct, left)) if len(left) > 1 else left, list(map(distinct, top))]
    shape = tuple(tuple(map(len, team)) for team in actions)
    if sheet.shape not in (None, shape):
        return matrix.game_of(sheet, cells, [None, None])
    labels = [[", ".join(joint) for joint in itertools.product(*team)] for team in actions]
    agents = [[row_names[i] for i in used] or [""], names]
    return matrix.game_of(sheet._replace(shape=shape), cells, list(labels), agents)


def _order(keys: list[list[str]]) -> list[int]:
    """The places of the joint actions, in C order."""
    place = {joint: i for i, joint in enumerate(zip(*keys))}
    return [place[joint] for joint in itertools.product(*map(distinct, keys))]
