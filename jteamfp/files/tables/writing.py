"""A game of two teams as CSV or TSV, with names that stay text."""

import csv
import io
from collections.abc import Iterator

import numpy as np

from jteamfp.files.tables.columns import MOST_COLUMNS
from jteamfp.files.tables.decide import best_rival
from jteamfp.files.tables.marks import MATRIX_CORNER, marked
from jteamfp.files.tables.sheet import Sheet, as_rows
from jteamfp.files.text import MAX_PAYOFFS, check_largest, exact
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import check_size

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def write(game: TeamGame, suffix: str) -> bytes:
    """Return a game of two teams as a labelled matrix. One that wouldn't read back is refused."""
    if len(game.actions) != 2:
        raise ValueError(
            f"a table holds a game of two teams, and this has {len(game.actions)}; "
            "save it as .json or .nfg"
        )
    height, width = game.joint_sizes
    _check_count(height * width, suffix)
    row_payoffs = _whole_potential(game, team=0)
    column_payoffs = _whole_potential(game, team=1).T
    tables = [row_payoffs]
    if not np.array_equal(row_payoffs, -column_payoffs):
        tables.append(column_payoffs)
    _check_count(height * width * len(tables), suffix)
    for table in tables:
        check_largest(np.abs(table).max(), suffix)

    row_labels = _labels(game, team=0)
    column_labels = _labels(game, team=1)
    corner = ""
    if _could_be_misread(row_labels, column_labels, tables):
        corner = MATRIX_CORNER
    output = io.StringIO()
    writer = csv.writer(output, delimiter=_DELIMITERS[suffix], quoting=csv.QUOTE_ALL)
    writer.writerow([corner, *column_labels])
    writer.writerows(_rows(row_labels, tables))

    text = output.getvalue()
    if text.isascii():
        return text.encode()
    return text.encode("utf-8-sig")  # the mark tells a spreadsheet that the text is UTF-8


def _check_count(payoffs: int, suffix: str) -> None:
    check_size(payoffs, f"the {suffix} file", "save it as .json", MAX_PAYOFFS)


def _whole_potential(game: TeamGame, team: int) -> np.ndarray:
    """Return `[own joint action, other's joint action]`: the sum of a team's terms."""
    other = 1 - team
    potential = np.zeros((game.joint_sizes[team], game.joint_sizes[other]))
    if (team, other) in game.potentials:
        potential += np.asarray(game.potentials[team, other])
    if (team,) in game.potentials:
        potential += np.asarray(game.potentials[(team,)])[:, None]
    return potential


def _labels(game: TeamGame, team: int) -> list[str]:
    labels = []
    for action in range(game.joint_sizes[team]):
        label = marked(game.joint_action_name(team, action))
        if len(label) > csv.field_size_limit():
            raise ValueError(
                f"the name {label!r:.40} is too long for a table's cell; save the game as .json"
            )
        labels.append(label)
    return labels


def _rows(labels: list[str], tables: list[np.ndarray]) -> Iterator[list[str]]:
    """Yield each row's cells: its label, and then numbers, or pairs if there are two tables."""
    for place, label in enumerate(labels):
        cells = [exact(payoff) for payoff in tables[0][place].tolist()]
        if len(tables) == 2:
            others = [exact(payoff) for payoff in tables[1][place].tolist()]
            cells = [f"({first}, {second})" for first, second in zip(cells, others)]
        yield [label, *cells]


def _could_be_misread(
    row_labels: list[str], column_labels: list[str], tables: list[np.ndarray]
) -> bool:
    """Return whether the reader could take the table for something other than a plain matrix.

    That happens where labels repeat, or are like a long table's headings, such as "pay".
    """
    for labels in (row_labels, column_labels):
        if len(labels) == 1 or len(set(labels)) < len(labels):
            return True
    if len(column_labels) >= MOST_COLUMNS:
        return False
    lines = [["", *column_labels], *_rows(row_labels, tables)]
    sheet = Sheet(as_rows(enumerate(lines, start=1)), delimiter=",", doubts=[])
    return best_rival(sheet) is not None
