"""Cutting a table free of the titles above it, and of the margin to its left.

A table's *corner* is its top left cell, above the rows' labels. A header often leaves it out.
"""

from jteamfp.files.tables.cells import all_payoffs, any_payoff, count_payoffs, is_payoff
from jteamfp.files.tables.labels import counts_up
from jteamfp.files.tables.sheet import Row, filled


def table_alone(rows: list[Row], delimiter: str) -> list[Row]:
    """Return the rows without titles or a margin."""
    if delimiter == " ":
        # Here each word of a title is a cell.
        while len(rows) > 1 and _is_phrase(rows[0].cells, rows[1:]):
            rows = rows[1:]
    rows = rows[_header_under_titles(rows) :]
    rows = rows[_count_titles(rows) :]
    margin = _margin(rows)
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _is_phrase(words: list[str], below: list[Row]) -> bool:
    """Return whether some words can be neither a row of the table below, nor its header."""
    first_column = [row.cells[0] for row in below if is_payoff(row.cells[-1])]
    if is_payoff(words[0]) or not first_column:
        return False
    if words[-1] == "=":  # as in the "A =" that MATLAB prints above a matrix
        return True
    if not any_payoff(words) and not any_payoff(below[0].cells):
        return True

    width = len(below[-1].cells)
    if len(words) == width:
        return False
    lacks_only_corner = len(words) == width - 1
    if all_payoffs(first_column):
        # Rows that open with numbers have labels only if those count up, as pandas' index does.
        is_header = lacks_only_corner and counts_up(first_column)
        return not is_header
    is_mostly_words = 2 * count_payoffs(words) < len(words)
    return is_mostly_words and not lacks_only_corner


def _header_under_titles(rows: list[Row]) -> int:
    """Return the index of the header, if only shorter rows of titles are above it; else 0.

    A title opens with text, but may hold numbers, as "Year, 2026" does.
    """
    width = len(rows[-1].cells)
    widest_above = 0
    for place, row in enumerate(rows[:-1]):
        # A header may lack the corner. Two cells of text could still be a title and its value.
        is_wide = len(row.cells) >= max(3, width - 1)
        if is_wide and not any_payoff(row.cells):
            if widest_above < len(row.cells):
                return place
            return 0
        if is_payoff(row.cells[0]) or len(row.cells) >= width:
            return 0
        widest_above = max(widest_above, len(row.cells))
    return 0


def _first_with_payoffs(rows: list[Row]) -> int:
    for place, row in enumerate(rows):
        if any_payoff(row.cells[-2:]):  # labels stand to the left, and one note may follow
            return place
    return 0


def _count_titles(rows: list[Row]) -> int:
    """Return how many of the first rows hold only text, and too little of it to be labels."""
    first_with_payoffs = _first_with_payoffs(rows)
    width = max(len(filled(row.cells)) for row in rows[first_with_payoffs:])
    for place, row in enumerate(rows[:-1]):
        texts = filled(row.cells)
        if any_payoff(texts):
            return place
        may_head_one_column = width == 1 or (width == 2 and len(row.cells) == 2)
        if len(texts) == 1 and not may_head_one_column:
            continue
        text_follows = place + 1 < first_with_payoffs
        empty_corner_follows = not rows[place + 1].cells[0]
        is_too_short_for_labels = len(texts) + 1 < width
        header_follows = text_follows or (empty_corner_follows and is_too_short_for_labels)
        labels_every_column = len(texts) >= max(2, width - 1)  # with or without the corner
        if not header_follows or labels_every_column:
            return place
    return len(rows) - 1


def _indent(row: Row) -> int:
    """Return how many empty cells a row begins with."""
    count = 0
    while not row.cells[count]:
        count += 1
    return count


def _margin(rows: list[Row]) -> int:
    """Return how many columns to the left are empty, or hold only the row player's name."""
    margin = min(_indent(row) for row in rows)
    texts = filled(row.cells[margin] for row in rows)
    if len(rows) <= 2 or len(texts) != 1 or is_payoff(texts[0]):
        return margin
    # Past the player's name, each row needs a label and then some payoff.
    if any(len(row.cells) <= margin + 2 for row in rows):
        return margin
    if any_payoff(row.cells[margin + 1] for row in rows):
        return margin
    return margin + 1
