"""The plain layout: team 0 has the rows, and team 1 the columns.

A cell holds both teams' payoffs, or one number, which is what team 1 pays team 0.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.files.players import opposite
from jteamfp.files.tables.agent_columns import join_agent_columns
from jteamfp.files.tables.labels import LABELS, Labelled, find_labels
from jteamfp.files.tables.marks import MATRIX_CORNER, unmarked
from jteamfp.files.tables.numbers import read_numbers
from jteamfp.files.tables.sheet import Row, Sheet, filled
from jteamfp.files.tables.titles import table_alone
from jteamfp.files.text import LineError
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.teams import PlainActions
from jteamfp.numerics.indexing import strides

_TOTALS = ("total", "totals", "sum")
# What may stand between the agents' actions in a joint action's label. The last means nothing does.
_SEPARATORS = (", ", ",", "|", "/", "+", " ", "-", "")


class Side(NamedTuple):
    """What a file says of one team: its joint actions' labels, and its agents' names."""

    labels: Sequence[str] | None = None
    agent_names: Sequence[str] = ()


UNNAMED = (Side(), Side())


class Matrix(NamedTuple):
    """The cells of a matrix's payoffs, and what is said of its rows and of its columns."""

    body: list[Row]
    sides: Sequence[Side]


def read(sheet: Sheet) -> TeamGame:
    """Return the game in a sheet."""
    return game_of(sheet, take_apart(sheet))


def has_matrix_corner(sheet: Sheet) -> bool:
    """Return whether the first cell is the one that marks a matrix with labels."""
    return sheet.rows[0].cells[0] == MATRIX_CORNER


def take_apart(sheet: Sheet) -> Matrix:
    """Return a sheet's payoffs and labels apart, without its titles."""
    if has_matrix_corner(sheet):
        return _split(sheet.rows, LABELS["both"], [], sheet.doubts)
    rows = table_alone(sheet.rows, sheet.delimiter)
    if sheet.labels not in (None, "both"):
        return _split(rows, LABELS[str(sheet.labels)], [], sheet.doubts)

    joined = join_agent_columns(rows, sheet)
    if joined is not None:
        if sheet.actions is None:
            sheet.doubts.append(
                f"the rows have labels for {len(joined.agent_names)} agents, but were read as the "
                "actions of one; if this is a matrix, pass actions= (--actions) to split them"
            )
        return _split(joined.rows, LABELS["both"], joined.agent_names, sheet.doubts)
    labelled = LABELS["both"]
    if sheet.labels is None:
        labelled = find_labels(rows, sheet.actions, sheet.doubts)
    return _split(rows, labelled, [], sheet.doubts)


def _split(
    rows: list[Row], labelled: Labelled, agent_names: list[str], doubts: list[str]
) -> Matrix:
    header = rows[0]
    body = rows
    if labelled.columns:
        body = rows[1:]
    row_labels = None
    if labelled.rows:
        row_labels = [row.cells[0] for row in body]
        body = [Row(row.line, row.cells[1:]) for row in body]
    if not body or not body[0].cells:
        raise LineError(header.line, "the table has labels but no payoffs; it may be cut off")

    column_labels = None
    if labelled.columns:
        column_labels = _column_labels(header, body, labelled.rows)
    for labels in (row_labels, column_labels):
        if labels:
            _doubt_labels(labels, doubts)
    return Matrix(body, [Side(row_labels, agent_names), Side(column_labels)])


def _column_labels(header: Row, body: list[Row], may_have_corner: bool) -> list[str]:
    width = len(body[0].cells)
    count = len(header.cells)
    has_corner = may_have_corner and count == width + 1
    fits = count == width or has_corner
    # Where the payoffs are ragged themselves, their error is the one that helps.
    if not fits and all(len(row.cells) == width for row in body):
        cause = f"the table is ragged: {count} column labels stand over {width} payoffs"
        raise LineError(header.line, cause)
    return header.cells[-width:]


def _doubt_labels(labels: list[str], doubts: list[str]) -> None:
    if labels[-1].lower() in _TOTALS:
        doubts.append(
            f"{labels[-1]!r} was read as an action; if it holds sums, remove it from the table"
        )
    if len(set(filled(labels))) < len(labels):
        doubts.append(f"the labels {labels!r:.60} repeat, or are blank; give each action its own")


def game_of(sheet: Sheet, matrix: Matrix) -> TeamGame:
    """Return the game of a matrix that has been taken apart."""
    tables = read_numbers(matrix.body, sheet)
    try:
        return game_of_tables(tables, sheet.actions, matrix.sides)
    except ValueError as error:
        raise LineError(matrix.body[0].line, str(error)) from None


def game_of_tables(
    tables: np.ndarray, actions: PlainActions | None, sides: Sequence[Side] = UNNAMED
) -> TeamGame:
    """Return the game of `tables[row, column, 1 or 2]`. By default each team has one agent."""
    height, width, numbers_per_cell = tables.shape
    if actions is None:
        actions = ((height,), (width,))
    _check_actions(actions, height, width)

    row_payoffs = tables[..., 0]
    if numbers_per_cell == 2:
        column_payoffs = tables[..., 1]
    else:
        column_payoffs = opposite(row_payoffs)
    action_names: list[Sequence[str] | None] = []
    for side, counts in zip(sides, actions):
        action_names.extend(_action_names(side.labels, counts))
    return TeamGame.from_potentials(
        actions,
        {(0, 1): row_payoffs, (1, 0): column_payoffs.T},
        team_names=["rows", "columns"],
        agent_names=_agent_names(sides, actions),
        action_names=action_names,
    )


def _check_actions(actions: PlainActions, height: int, width: int) -> None:
    if len(actions) != 2:
        raise ValueError(
            "a matrix is a game of two teams; "
            "give actions such as [[2, 2], [2, 3]], for rows and columns"
        )
    rows = math.prod(actions[0])
    columns = math.prod(actions[1])
    if (rows, columns) != (height, width):
        raise ValueError(
            f"actions describes a {rows} x {columns} table, but this is {height} x {width}; "
            "correct it"
        )


def _agent_names(sides: Sequence[Side], actions: PlainActions) -> list[str] | None:
    """Return a name for every agent, or None if the file names none of them."""
    given: list[str] = []
    for side, team in zip(sides, actions):
        if len(side.agent_names) == len(team):
            given.extend(side.agent_names)
        else:
            given.extend([""] * len(team))
    if not any(given):
        return None
    return [name or f"agent {agent}" for agent, name in enumerate(given)]


def _action_names(
    labels: Sequence[str] | None, counts: Sequence[int]
) -> Sequence[list[str] | None]:
    """Return each agent's action names, from labels that join them in C order; else Nones."""
    if labels is None:
        return [None] * len(counts)
    names = [unmarked(label) for label in labels]
    if len(counts) == 1:
        return [names]

    for separator in _SEPARATORS:
        joint_actions = [_split_label(name, separator) for name in names]
        if any(len(parts) != len(counts) for parts in joint_actions):
            continue
        by_agent = list(zip(*joint_actions))
        action_names = []
        for own, count, stride in zip(by_agent, counts, strides(counts)):
            action_names.append(list(own[: count * stride : stride]))
        if joint_actions == list(itertools.product(*action_names)):
            return action_names
        if [len(set(own)) for own in by_agent] == list(counts):
            raise ValueError(
                f"the labels {names!r:.60} aren't in C order; "
                "sort them so that the first agent varies slowest"
            )
    return [None] * len(counts)


def _split_label(label: str, separator: str) -> tuple[str, ...]:
    if separator:
        return tuple(label.split(separator))
    return tuple(label)
