"""Cutting a table free of the titles above it, and of the margin to its left."""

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
    if words[-1] == "=":
        return True
    if not any_payoff(words) and not any_payoff(below[0].cells):
        return True

    width = len(below[-1].cells)
    if len(words) == width:
        return False
    lacks_only_corner = len(words) == width - 1
    if all_payoffs(first_column):
        return not (lacks_only_corner and counts_up(first_column))
    return not lacks_only_corner and 2 * count_payoffs(words) < len(words)


def _header_under_titles(rows: list[Row]) -> int:
    """Return the place of a row of labels under shorter rows that open with text; else 0.

    Those rows may hold numbers, as "Year, 2026" does.
    """
    width = len(rows[-1].cells)
    widest_above = 0
    for place, row in enumerate(rows[:-1]):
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
        if any_payoff(row.cells[-2:]):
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
        labels_one_column = width == 1 or (width == 2 and len(row.cells) == 2)
        if len(texts) == 1 and not labels_one_column:
            continue
        text_follows = place + 1 < first_with_payoffs
        empty_corner_follows = not rows[place + 1].cells[0]
        is_too_short_for_labels = len(texts) + 1 < width
        header_follows = text_follows or (empty_corner_follows and is_too_short_for_labels)
        if not header_follows or len(texts) >= max(2, width - 1):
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
    if any(len(row.cells) <= margin + 2 for row in rows):
        return margin
    if any_payoff(row.cells[margin + 1] for row in rows):
        return margin
    return margin + 1
