"""A matrix whose rows have a column of labels for each agent, as pandas saves a MultiIndex."""

import itertools
import math
from typing import NamedTuple

from jteamfp.files.tables.cells import any_payoff
from jteamfp.files.tables.labels import counts_up
from jteamfp.files.tables.sheet import Row, Sheet, distinct, filled_on
from jteamfp.files.text import LineError

_MOST_AGENTS = 32
_FEWEST_ROWS = 4  # two agents with two actions each


class Joined(NamedTuple):
    """A table's rows with a single column of labels, and the names of the rows' agents."""

    rows: list[Row]
    agent_names: list[str]


def join_agent_columns(rows: list[Row], sheet: Sheet) -> Joined | None:
    """Return the table with its columns of labels joined; None if it doesn't have several."""
    header = rows[0].cells
    body = [row.cells for row in rows[1:]]
    if len(body) < _FEWEST_ROWS or any_payoff(header[:2]):
        return None
    if any(len(cells) != len(header) for cells in body):
        return None

    columns = _leading_columns(body)
    agents = len(columns)
    actions = [distinct(column) for column in columns]
    if agents < 2 or math.prod(len(own) for own in actions) != len(body):
        return None
    numbered = [own for own in actions if any_payoff(own)]
    if not all(counts_up(own) for own in numbered):
        return None
    joint_actions = list(zip(*columns))
    if joint_actions != list(itertools.product(*actions)):
        return None
    if sheet.actions is not None and math.prod(sheet.actions[-1]) != len(header) - agents:
        return None
    if numbered and not sheet.labels and not sheet.actions:
        raise LineError(
            rows[0].line,
            f"ambiguous table: the first {agents} columns could be agents' actions or payoffs; "
            "if it is a matrix, pass labels='both' or labels='columns' (--labels)",
        )

    agent_names = header[:agents]
    joined = []
    for row, labels in zip(rows, [agent_names, *joint_actions]):
        joined.append(Row(row.line, [", ".join(labels), *row.cells[agents:]]))
    return Joined(joined, agent_names)


def _leading_columns(body: list[list[str]]) -> list[list[str]]:
    """Return the fewest first columns whose labels make a combination for every row."""
    most = min(_MOST_AGENTS, len(body[0]) - 1)
    columns: list[list[str]] = []
    combinations = 1
    while combinations < len(body) and len(columns) < most:
        place = len(columns)
        column = filled_on([cells[place] for cells in body])
        columns.append(column)
        combinations *= len(set(column))
    return columns
