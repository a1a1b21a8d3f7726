"""A long table as columns, and the user's choice among them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jteamfp.files.tables import headings
from jteamfp.files.tables.cells import any_payoff, is_payoff
from jteamfp.files.tables.sheet import Row, filled, padded
from jteamfp.files.text import LineError
from jteamfp.games.checks import is_sequence, whole_number

MOST_COLUMNS = 65  # an action and a payoff for each of 32 players, and the rows' numbers
_MOST_TITLES = 50  # rows above the headings that `columns=` names
_SAMPLE = 9  # cells that tell whether a column holds numbers


@dataclass(frozen=True, eq=False)
class Column:
    """One column: its number from 0, its heading, which may be blank, and its cells."""

    place: int
    heading: str
    cells: Sequence[str]

    @functools.cached_property
    def variety(self) -> int:
        """How many different cells it has."""
        return len(set(self.cells))

    @property
    def never_repeats(self) -> bool:
        """Whether every cell differs from every other, as no agent's actions do."""
        return self.variety == len(self.cells)

    @functools.cached_property
    def holds_numbers(self) -> bool:
        """Whether one of its first cells is a number."""
        return any_payoff(self.cells[:_SAMPLE])

    @functools.cached_property
    def holds_only_words(self) -> bool:
        """Whether none of its cells is a number."""
        return not any_payoff(set(self.cells))

    @functools.cached_property
    def words(self) -> set[str]:
        """The words of its heading."""
        return headings.words_of(self.heading)

    @property
    def is_named_payoff(self) -> bool:
        """Whether it holds numbers, under a heading that a payoff may have."""
        return headings.names_payoff(self.heading) and self.holds_numbers

    @property
    def name(self) -> str | int:
        """What `columns=` calls it: its heading, or else its number."""
        return self.heading or self.place


class LongTable(NamedTuple):
    """A table's columns, the line of its first row, and the line of each row below the header."""

    columns: list[Column]
    first_line: int
    lines: list[int]

    @property
    def has_header(self) -> bool:
        """Whether any column has a heading."""
        return any(column.heading for column in self.columns)

    def listing(self) -> str:
        """Return the end of a sentence that says what `columns=` may hold."""
        if not self.has_header:
            return f"by number from 0 to {len(self.columns) - 1}"
        names = [column.name for column in self.columns if any(column.cells)]
        return f"from {names!r:.1000}"

    def request(self) -> str:
        """Return the advice that asks for `columns=`."""
        what = "pass columns= (--columns) with the players' actions and then their payoffs"
        return f"{what}, {self.listing()}"


def as_long_table(
    rows: list[Row], told: bool, chosen: Sequence[str | int] | None
) -> LongTable | None:
    """Return the rows as columns under their headings; None if they can't be a long table.

    `told` says that the user asked for this layout, and `chosen` is their `columns=`.
    """
    start = _place_of_named_header(rows, chosen)
    if start is None:
        rows = _without_titles(rows)
        has_header = _starts_with_header(rows)
    else:
        rows = rows[start:]
        has_header = True

    # Only a table of two or more agents, with two or more actions each, is known by its look.
    fewest_rows = 4
    fewest_columns = 3
    if told:
        fewest_rows = 2
        fewest_columns = 2
    if len(rows) < fewest_rows:
        return None
    header: list[str] = []
    body = rows
    if has_header:
        header = rows[0].cells
        body = rows[1:]
    body = _with_last_columns_filled(header, body, chosen is not None)
    width = len(body[-1].cells)
    if width < fewest_columns or (width > MOST_COLUMNS and chosen is None):
        return None

    for row in body:
        if len(row.cells) == width:
            continue
        ends_in_payoff = len(header) > 2 and headings.names_payoff(header[-1])
        if told or ends_in_payoff:
            cause = "the table is ragged: this row's cells don't match the others; fill them in"
            raise LineError(row.line, cause)
        return None

    # R leaves out the corner, so the headings are counted from the right.
    header = ([""] * width + header)[-width:]
    columns = []
    for place, cells in enumerate(zip(*[row.cells for row in body])):
        columns.append(Column(place, header[place], cells))
    return LongTable(columns, rows[0].line, [row.line for row in body])


def _place_of_named_header(rows: list[Row], chosen: Sequence[str | int] | None) -> int | None:
    """Return the place of the first row that has all the headings which the user named."""
    if chosen is None:
        return None
    named = {name for name in chosen if isinstance(name, str) and not name.isdecimal()}
    if not named:
        return None
    for place, row in enumerate(rows[: _MOST_TITLES + 1]):
        if named.issubset(row.cells):
            return place
    return None


def _without_titles(rows: list[Row]) -> list[Row]:
    width = len(rows[-1].cells)
    start = 0
    while start + 1 < len(rows) and _is_title(rows[start], rows[start + 1], width):
        start += 1
    return rows[start:]


def _is_title(row: Row, below: Row, width: int) -> bool:
    texts = filled(row.cells)
    if len(texts) >= width or is_payoff(texts[0]):
        return False
    return len(texts) == 1 or not any_payoff(below.cells)


def _starts_with_header(rows: list[Row]) -> bool:
    first = rows[0].cells
    if any_payoff(first):
        return False
    corner = first[0]
    if not corner:
        return True
    # A first cell that comes again below is an action.
    return all(row.cells[0] != corner for row in rows[1:])


def _with_last_columns_filled(header: list[str], body: list[Row], always: bool) -> list[Row]:
    """Return the rows at the header's width, if all that they lack is spare, as notes are."""
    shortest = min(len(row.cells) for row in body)
    lacking = header[shortest:]
    if not always and not _are_spare(lacking, header[:shortest]):
        return body
    widest = max(len(row.cells) for row in body)
    width = max(len(header), widest)
    if width > len(header) > 0 and width > shortest:
        # Cells beyond the header: which heading is whose can't be told.
        return body
    return [row._replace(cells=padded(row.cells, width)) for row in body]


def _are_spare(last_headings: list[str], earlier_headings: list[str]) -> bool:
    if not last_headings:
        return False
    if all(headings.words_of(heading) & headings.SURELY_SPARE for heading in last_headings):
        return True
    if any(headings.names_payoff(heading) for heading in last_headings):
        return False
    return any(headings.names_payoff(heading) for heading in earlier_headings)


def check_chosen(chosen: Sequence[str | int]) -> None:
    """Refuse a `columns=` that isn't a list of at least two entries."""
    if not is_sequence(chosen) or len(chosen) < 2:
        raise ValueError(
            "columns must list the columns of actions and then those of payoffs, by heading or by "
            f"number from 0, such as ['row', 'col', 'payoff']; got {chosen!r:.60}"
        )


def choose_columns(table: LongTable, chosen: Sequence[str | int]) -> list[Column]:
    """Return the columns that `columns=` names, in its order."""
    columns: list[Column] = []
    for name in chosen:
        column = _find_column(table, name)
        if column in columns:
            raise ValueError(f"columns has {name!r:.40} twice; name each column once")
        columns.append(column)
    return columns


def _find_column(table: LongTable, name: str | int) -> Column:
    last = len(table.columns) - 1
    if not isinstance(name, str):
        return table.columns[whole_number(name, "a number in columns", 0, last)]
    matches = [column for column in table.columns if column.heading == name.strip()]
    if len(matches) == 1:
        return matches[0]
    if matches:
        places = [column.place for column in matches]
        cause = f"the columns {places} all have the heading {name!r:.40}; give one's number"
        raise LineError(table.first_line, cause)
    # The command line passes numbers as text.
    for column in table.columns:
        if name == str(column.place):
            return column
    cause = f"there is no column {name!r:.40}; choose the columns {table.listing()}"
    raise LineError(table.first_line, cause)
