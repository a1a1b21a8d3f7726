"""The plain layout: team 0 has the rows, and team 1 the columns. A lone number is what team 1 pays team 0."""

import math
from collections.abc import Sequence

import numpy as np

from jteamfp.files.tables.cells import numbers
from jteamfp.files.tables.labels import find_labels, join_agents_columns, table_alone
from jteamfp.files.tables.sheet import Row, Sheet
from jteamfp.files.tables.writing import unmarked
from jteamfp.files.text import LineError
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import Actions
from jteamfp.numerics.indexing import strides

LABELS = {
    "none": (False, False),
    "rows": (True, False),
    "columns": (False, True),
    "both": (True, True),
}
Labels = list[list[str] | None]  # of the rows, and of the columns


def read(sheet: Sheet) -> TeamGame:
    """The game in a sheet."""
    rows, labels = table_alone(sheet.rows, sheet.delimiter == " "), sheet.labels
    agents: list[str] = []
    if labels in (None, "both") and (
        joined := join_agents_columns(rows, bool(labels or sheet.shape), sheet.shape)
    ):
        (rows, agents), labels = joined, "both"
        if sheet.shape is None:
            sheet.doubts.append(
                f"the rows have labels for {len(agents)} agents, but were read as the actions of one; "
                "to split them, pass actions= (--actions)"
            )
    has_rows, has_columns = (
        LABELS[labels] if labels else find_labels(rows, sheet.shape, sheet.doubts)
    )
    body = [Row(row.line, row.cells[has_rows:]) for row in rows[has_columns:]]
    if not body or not body[0].cells:
        raise LineError(rows[0].line, "the table has labels but no payoffs; it may be cut off")
    names: Labels = [[row.cells[0] for row in rows[has_columns:]] if has_rows else None, None]
    if has_columns:
        header, width = rows[0].cells, len(body[0].cells)
        if len(header) not in (width, width + has_rows) and all(
            len(row.cells) == width for row in body
        ):
            raise LineError(
                rows[0].line,
                f"the table is ragged: {len(header)} column labels stand over {width} payoffs",
            )
        names[1] = header[-width:]
    for given in filter(None, names):
        if given[-1].lower() in ("total", "totals", "sum"):
            sheet.doubts.append(
                f"{given[-1]!r} was read as an action; if it holds sums, remove it from the table"
            )
        if len(set(given) - {""}) < len(given):
            sheet.doubts.append(
                f"the labels {given!r:.60} repeat, or are blank; give each action its own"
            )
    return game_of(sheet, body, names, [agents, []])


def game_of(
    sheet: Sheet, body: list[Row], labels: Labels, agents: Sequence[list[str]] = ()
) -> TeamGame:
    """The game of cells that are all payoffs."""
    tables = numbers(body, sheet)
    try:
        return game_of_tables(tables, sheet.shape, labels, agents)
    except ValueError as error:
        raise LineError(body[0].line, str(error)) from None


def game_of_tables(
    tables: np.ndarray, shape: Actions | None, labels: Labels, agents: Sequence[list[str]] = ()
) -> TeamGame:
    """The game of `tables[row, column, 1 or 2]`. `agents` has whatever names the file gives each team's agents."""
    shape = shape or ((tables.shape[0],), (tables.shape[1],))
    if len(shape) != 2:
        raise ValueError(
            "a matrix is a game of two teams; give actions such as [[2, 2], [2, 3]], for rows and columns"
        )
    if tuple(map(math.prod, shape)) != tables.shape[:2]:
        needed = " x ".join(str(math.prod(team)) for team in shape)
        raise ValueError(
            f"actions describes a {needed} table, but this is {len(tables)} x {tables.shape[1]}; correct it"
        )
    given = [
        name
        for own, team in zip(agents, shape)
        for name in (own if len(own) == len(team) else [""] * len(team))
    ]
    return TeamGame.from_potentials(
        shape,
        {
            (0, 1): tables[..., 0],
            (1, 0): (tables[..., 1] if tables.shape[2] == 2 else 0.0 - tables[..., 0]).T,
        },
        team_names=["rows", "columns"],
        agent_names=[name or f"agent {i}" for i, name in enumerate(given)] if any(given) else None,
        action_names=[
            own for names, team in zip(labels, shape) for own in _action_names(names, team)
        ],
    )


def _action_names(labels: list[str] | None, counts: Sequence[int]) -> list[list[str] | None]:
    """Each agent's action names, where a team's labels are those joined in C order."""
    if labels is None:
        return [None] * len(counts)
    labels = list(map(unmarked, labels))
    if len(counts) == 1:
        return [labels]
    for separator in (", ", ",", "|", "/", "+", " ", "-", ""):
        parts = [label.split(separator) if separator else list(label) for label in labels]
        if all(len(part) == len(counts) for part in parts):
            own = [
                [parts[c * step][i] for c in range(n)]
                for i, (n, step) in enumerate(zip(counts, strides(counts)))
            ]
            if all(
                part == [own[i][c] for i, c in enumerate(np.unravel_index(a, counts))]
                for a, part in enumerate(parts)
            ):
                return list(own)
            if [len({part[i] for part in parts}) for i in range(len(counts))] == list(counts):
                raise ValueError(
                    f"the labels {labels!r:.60} aren't in C order; sort them so that the first agent varies slowest"
                )
    return [None] * len(counts)
