"""A matrix with a row of labels for each of the columns' agents, as pandas saves a MultiIndex."""

import functools
import itertools
from typing import NamedTuple

from jteamfp.files.tables import matrix
from jteamfp.files.tables.cells import all_payoffs, any_payoff, count_payoffs
from jteamfp.files.tables.matrix import Matrix, Side
from jteamfp.files.tables.sheet import (
    Fit,
    Reading,
    Row,
    Sheet,
    distinct,
    filled,
    filled_on,
    is_product,
    padded,
)
from jteamfp.files.text import LineError
from jteamfp.forms.tables.game import TeamGame

_MOST_AGENTS = 24  # on one side
_MOST_TITLES = 7  # rows above the labels
_FEWEST_COLUMNS = 4  # two agents with two actions each


class _Header(NamedTuple):
    """The rows of labels above a matrix.

    Attributes:
        indent: how many columns stand to the left of the payoffs.
        labels: `[agent][column]`, with merged cells filled in.
        agent_names: for each of these rows, what stands to the left of its labels.
    """

    indent: int
    labels: list[list[str]]
    agent_names: list[str]


def recognise(sheet: Sheet, told: bool) -> Reading | None:
    """Return this reading if several rows of labels have each joint action once between them.

    `told` says that the user asked for this layout.
    """
    rows = sheet.rows
    width = max(len(row.cells) for row in rows[-2:])
    most_indent = min(_MOST_AGENTS - 1, width - _FEWEST_COLUMNS)
    for start, row in enumerate(rows[: _MOST_TITLES + 1]):
        # At least one row must be left for the payoffs.
        end = min(start + _MOST_AGENTS, len(rows) - 1)
        head = [padded(row.cells, width) for row in rows[start:end]]
        for indent in range(most_indent + 1):
            header = _find_header(head, indent)
            if header is None:
                continue
            fit = _fit(header, told)
            if fit is not None:
                body = rows[start + len(header.labels) :]
                return Reading(fit, functools.partial(_game, sheet, header, body))
        is_short = len(filled(row.cells)) < width - 1
        could_be_title = is_short and count_payoffs(row.cells) <= 1
        if not could_be_title:
            break
    return None


def _find_header(head: list[list[str]], indent: int) -> _Header | None:
    """Return the two or more first rows that label the columns after `indent`, if any do."""
    labels: list[list[str]] = []
    agent_names = []
    for cells in head:
        names = filled(cells[:indent])
        if len(names) > 1 or not cells[indent]:
            return None
        own = filled_on(cells[indent:])
        each_comes_twice = 2 * len(set(own)) <= len(own)
        if not each_comes_twice or (labels and len(own) != len(labels[0])):
            return None
        labels.append(own)
        agent_names.append("".join(names))
        if len(labels) > 1 and is_product(labels):
            return _Header(indent, labels, agent_names)
    return None


def _fit(header: _Header, told: bool) -> Fit | None:
    if any_payoff(header.agent_names):
        return None
    if not all(all_payoffs(set(own)) for own in header.labels):
        return Fit.SURE
    # The labels are all numbers, so they could be payoffs.
    order = _c_order(header.labels)
    if not told and order != sorted(order):
        return None
    if header.indent == 0:
        return Fit.POSSIBLE
    if all(header.agent_names):
        return Fit.LIKELY
    return Fit.SURE


def _c_order(labels: list[list[str]]) -> list[int]:
    """Return the places in `labels[agent][place]` of the joint actions, taken in C order."""
    place_of = {joint: place for place, joint in enumerate(zip(*labels))}
    actions = [distinct(own) for own in labels]
    return [place_of[joint] for joint in itertools.product(*actions)]


class _Axis(NamedTuple):
    """One team: its agents' names, each agent's actions, and the place of each joint action."""

    agent_names: list[str]
    actions: list[list[str]]
    order: list[int]

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(len(own) for own in self.actions)

    @property
    def side(self) -> Side:
        labels = [", ".join(joint) for joint in itertools.product(*self.actions)]
        return Side(labels, self.agent_names)


def _axis_of_agents(agent_names: list[str], labels: list[list[str]]) -> _Axis:
    actions = [distinct(own) for own in labels]
    return _Axis(agent_names, actions, _c_order(labels))


def _axis_of_rows(body: list[Row], names: list[str]) -> _Axis:
    """Return the rows' team. `names` has an entry for each column to the left of the payoffs."""
    agent_names = []
    labels = []
    for place, name in enumerate(names):
        column = [row.cells[place] for row in body]
        if any(column):
            agent_names.append(name)
            labels.append(filled_on(column))

    as_written = list(range(len(body)))
    if not labels:
        numbers = [str(place) for place in as_written]
        return _Axis([""], [numbers], as_written)
    if len(labels) == 1:
        return _Axis(agent_names, labels, as_written)
    if not is_product(labels):
        cause = "the rows' labels don't have each joint action once; add the missing rows"
        raise LineError(body[0].line, cause)
    return _axis_of_agents(agent_names, labels)


def _game(sheet: Sheet, header: _Header, body: list[Row]) -> TeamGame:
    names = [""] * header.indent
    if len(body) > 1 and len(body[0].cells) <= header.indent:
        # The names of the rows' agents have a row to themselves.
        names = padded(body[0].cells, header.indent)
        body = body[1:]
    width = len(header.labels[0])
    for row in body:
        if len(row.cells) != header.indent + width:
            cause = f"the table is ragged: this row should have {width} payoffs; fill it in"
            raise LineError(row.line, cause)

    down = _axis_of_rows(body, names)
    across = _axis_of_agents(header.agent_names, header.labels)
    ordered = []
    for place in down.order:
        payoffs = body[place].cells[header.indent :]
        ordered.append(Row(body[place].line, [payoffs[column] for column in across.order]))

    actions = (down.counts, across.counts)
    if sheet.actions not in (None, actions):
        # The user splits the teams in another way, which the labels don't describe.
        return matrix.game_of(sheet, Matrix(ordered, matrix.UNNAMED))
    sides = [down.side, across.side]
    return matrix.game_of(sheet._replace(actions=actions), Matrix(ordered, sides))
