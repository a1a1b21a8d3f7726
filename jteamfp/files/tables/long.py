"""A row for each profile: a column of actions for each agent, and then the payoffs."""

import functools
import itertools
import math
import re

import numpy as np

from jteamfp.files.tables.cells import is_payoff, numbers
from jteamfp.files.tables.players import game_of_players
from jteamfp.files.tables.sheet import Fit, Reading, Row, Sheet, distinct, filled_on, is_product
from jteamfp.files.text import LineError, number
from jteamfp.forms.tables.game import TeamGame

Column = tuple[str, ...]
_MOST_COLUMNS = 65
_PAYOFF = re.compile(
    r"pay|util|reward|score|value|profit|gain|outcome|result|points|^(u|pi)[_ ]?\d+$|^u_",
    re.IGNORECASE,
)


def recognise(sheet: Sheet, told: bool) -> Reading | None:
    """The table as profiles, if it could be that."""
    if (found := _under_header(sheet.rows, told)) is None:
        return None
    header, body = found
    header, columns = _actions_then_payoffs(header, list(zip(*(row.cells for row in body))))
    agents = _agents(header, columns, sheet)
    keys, paid = [list(column) for column in columns[:agents]], len(columns) - agents
    if agents < 2 - told or paid < 1:
        return None
    if is_product(merged := list(map(filled_on, keys))):
        keys = merged
    counts = tuple(len(set(key)) for key in keys)
    if sheet.shape is not None and sum(sheet.shape, ()) != counts and not told:
        return None
    payoffs = [Row(row.line, list(cells)) for row, cells in zip(body, zip(*columns[agents:]))]
    fit = Fit.SURE if told else _fit(header, keys, payoffs)
    return (
        Reading(fit, functools.partial(_game, sheet, header[:agents], keys, payoffs))
        if fit
        else None
    )


def _under_header(rows: list[Row], told: bool) -> tuple[list[str], list[Row]] | None:
    """The columns' names, blank if there are none, and the rows below, if those are all of one width."""
    width = len(rows[-1].cells)
    while len(rows) > 1 and _is_title(rows[0].cells, rows[1].cells, width):
        rows = rows[1:]
    if len(rows) < (2 if told else 4) or not (2 if told else 3) <= width <= _MOST_COLUMNS:
        return None
    first = rows[0].cells
    headed = not any(map(is_payoff, first)) and not (
        first[0] and any(row.cells[0] == first[0] for row in rows[1:])
    )
    if ragged := next((row for row in rows[headed:] if len(row.cells) != width), None):
        if told or headed and _PAYOFF.search(first[-1]) and len(first) > 2:
            raise LineError(
                ragged.line,
                "the table is ragged: this row's cells don't match the others; fill them in",
            )
        return None
    return ([""] * width + first * headed)[-width:], rows[headed:]  # R leaves out the corner


def _is_title(cells: list[str], below: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    return (
        len(filled) < width
        and not is_payoff(filled[0])
        and (len(filled) < 2 or not any(map(is_payoff, below)))
    )


def _actions_then_payoffs(
    header: list[str], columns: list[Column]
) -> tuple[list[str], list[Column]]:
    """The columns in that order, without a margin, the rows' own numbers, or notes after the payoffs."""
    paid = [
        i
        for i, name in enumerate(header)
        if _PAYOFF.search(name) and any(map(is_payoff, columns[i][:9]))
    ]
    others = [i for i in range(len(header)) if i not in paid]

    def is_idle(i: int) -> bool:
        kinds = len(set(columns[i]))
        is_note = (
            paid and i > paid[-1] and not is_payoff(columns[i][0]) and kinds in (1, len(columns[i]))
        )
        return bool(is_note or i == others[0] and (not any(columns[i]) or kinds == len(columns[i])))

    while (
        len(others) > 3 - bool(paid) and (idle := next(filter(is_idle, others), None)) is not None
    ):
        others.remove(idle)
    if any(
        i > paid[0] and is_payoff(columns[i][0]) for i in others if paid
    ):  # so the names don't tell
        others, paid = sorted(others + paid), []
    return [header[i] for i in others + paid], [columns[i] for i in others + paid]


def _agents(header: list[str], columns: list[Column], sheet: Sheet) -> int:
    """How many columns hold actions: by the user's teams, else by the header, by the cells, or half."""
    if isinstance(sheet.teams, list | tuple) and all(
        isinstance(team, list | tuple) for team in sheet.teams
    ):
        return min(sum(map(len, sheet.teams)), len(columns) - 1)
    named = len(list(itertools.takewhile(_PAYOFF.search, reversed(header))))
    text = [i + 1 for i, column in enumerate(columns[:-1]) if not any(map(is_payoff, column[:9]))]
    if 0 < named < len(columns):
        return len(columns) - named
    return max(text) if text and max(text) > 1 else -(-len(columns) // 2)


def _fit(header: list[str], keys: list[list[str]], payoffs: list[Row]) -> Fit | None:
    agents, paid, count = len(keys), len(payoffs[0].cells), len(payoffs)
    if paid > agents or any(len(set(key)) == count for key in keys):
        return None
    worded = all(not any(map(is_payoff, set(key))) for key in keys)
    names = header[:agents] if paid == agents and all(header) else []
    named = all(map(_PAYOFF.search, header[agents:])) or (
        names
        and all(name in re.split(r"[\W_]+", title) for name, title in zip(names, header[agents:]))
    )
    if (
        named
        and not any(map(_PAYOFF.search, header[:agents]))
        or worded
        and (paid == 1 or paid == agents and not is_product(keys))
    ):
        return Fit.SURE
    if paid not in (1, agents) or not 4 <= math.prod(len(set(key)) for key in keys) == len(
        set(zip(*keys))
    ):
        return None
    in_order = list(zip(*keys)) == list(itertools.product(*map(distinct, keys)))
    return Fit.SURE if worded and not in_order else Fit.POSSIBLE


def _game(sheet: Sheet, header: list[str], keys: list[list[str]], payoffs: list[Row]) -> TeamGame:
    names = [name or f"Player {i + 1}" for i, name in enumerate(header)]
    actions = [
        sorted(set(key), key=_size) if all(map(_is_number, set(key))) else distinct(key)
        for key in keys
    ]
    for name, key in zip(names, keys):
        if "" in key:
            raise LineError(
                payoffs[key.index("")].line, f"{name!r:.40} has no action here; fill in the cell"
            )
    counts, played = [len(own) for own in actions], set(zip(*keys))
    if len(played) < math.prod(counts):
        missing = next(profile for profile in itertools.product(*actions) if profile not in played)
        shown = ", ".join(f"{name!r:.40}: {action!r:.40}" for name, action in zip(names, missing))
        raise LineError(
            payoffs[-1].line,
            f"no row has the profile ({shown}); add it, or correct a mistyped action",
        )
    places = [
        np.array(list(map({a: i for i, a in enumerate(own)}.get, key)))
        for own, key in zip(actions, keys)
    ]
    profile, values = (
        np.ravel_multi_index(places, counts),
        numbers(payoffs, sheet).reshape(len(payoffs), -1),
    )
    if len(played) < len(payoffs):
        sheet.doubts.append(
            f"{len(payoffs):,} rows hold {len(played):,} profiles, so those that repeat one were averaged"
        )
    tables = [
        (np.bincount(profile, column) / np.bincount(profile)).reshape(counts) for column in values.T
    ]
    teams = sheet.teams
    if teams is None and sheet.shape is not None:
        teams = [
            part.tolist()
            for part in np.split(np.arange(len(names)), np.cumsum(list(map(len, sheet.shape)))[:-1])
        ]
    return game_of_players(tables, teams, names, actions)


def _is_number(label: str) -> bool:
    return number(label) is not None


def _size(label: str) -> tuple[float, str]:
    return number(label) or 0.0, label
