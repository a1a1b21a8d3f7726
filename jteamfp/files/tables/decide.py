"""The one place that chooses how a table is read."""

from typing import NamedTuple

from jteamfp.files.tables import blocks, levels, long, matrix, pairs
from jteamfp.files.tables.sheet import Fit, Reading, Sheet
from jteamfp.files.text import LineError
from jteamfp.forms.tables.game import TeamGame

# Each layout in words, by the name that `layout=` takes.
LAYOUTS = {
    "matrix": "a matrix",
    "levels": "a matrix with a row of labels for each agent",
    "two-matrices": "a matrix for each player",
    "long": "a row for each profile",
    "pairs": "a matrix of pairs",
}
# The rivals of the plain matrix. Among equal fits, the first wins.
_RECOGNISERS = {
    "levels": levels.recognise,
    "two-matrices": blocks.recognise,
    "long": long.recognise,
    "pairs": pairs.recognise,
}


class Loaded(NamedTuple):
    """A game, and a description of the layout that it was read in."""

    game: TeamGame
    source: str


class Rival(NamedTuple):
    """A layout other than the plain matrix, and how the table reads in it."""

    layout: str
    reading: Reading

    def load(self) -> Loaded:
        """Return the game in this layout."""
        source = LAYOUTS[self.layout]
        if self.reading.left_out:
            source += f", without the columns {self.reading.left_out!r:.200}"
        return Loaded(self.reading.game(), source)

    @property
    def advice(self) -> str:
        """How the user asks for this reading."""
        return self.reading.advice or _how_to_ask_for(self.layout)


def read(sheet: Sheet, layout: str | None) -> Loaded:
    """Return the game in a sheet, in the layout that the user named or else the one that fits."""
    if not sheet.rows:
        raise LineError(1, "the file holds no table of payoffs")
    for option, value in [("teams", sheet.teams), ("columns", sheet.columns)]:
        if value is None:
            continue
        if layout not in (None, "long"):
            raise ValueError(
                f"the option {option} is for tables with a row for each profile; "
                "split a matrix with actions="
            )
        layout = "long"

    if layout is None:
        return _read_best(sheet)
    if layout == "matrix":
        return Loaded(matrix.read(sheet), LAYOUTS["matrix"])
    reading = _RECOGNISERS[layout](sheet, told=True)
    if reading is None:
        mend = "correct layout=, teams= or columns=, or leave it out"
        raise LineError(sheet.rows[0].line, f"this isn't {LAYOUTS[layout]}; {mend}")
    return Rival(layout, reading).load()


def _read_best(sheet: Sheet) -> Loaded:
    rival = best_rival(sheet)
    if rival is None:
        return Loaded(matrix.read(sheet), LAYOUTS["matrix"])
    if rival.reading.fit is Fit.SURE:
        return rival.load()
    if rival.reading.fit is Fit.LIKELY:
        loaded = rival.load()
        sheet.doubts.insert(0, f"this was read as {loaded.source}; {_how_to_ask_for('matrix')}")
        return loaded

    # The rival is merely possible. So read a matrix, and mention the rival.
    try:
        game = matrix.read(sheet)
    except ValueError as error:
        error.args = (f"{error}; or, {rival.advice}",)
        raise
    user_says_matrix = sheet.labels or sheet.actions
    if not user_says_matrix:
        sheet.doubts.append(f"this was read as a matrix; {rival.advice}")
    return Loaded(game, LAYOUTS["matrix"])


def best_rival(sheet: Sheet) -> Rival | None:
    """Return the layout that fits best beside the plain matrix; None if no other fits at all."""
    if matrix.has_matrix_corner(sheet):  # the top left cell shows that it is a labelled matrix
        return None
    # To say where the labels are is to say that the table is a matrix of some kind.
    ruled_out = set()
    if sheet.labels is not None:
        ruled_out.add("long")
    if sheet.labels in ("none", "rows"):
        ruled_out.add("levels")

    best = None
    for layout, recognise in _RECOGNISERS.items():
        if layout in ruled_out:
            continue
        reading = recognise(sheet, told=False)
        if reading is None:
            continue
        if best is None or reading.fit > best.reading.fit:
            best = Rival(layout, reading)
    return best


def _how_to_ask_for(layout: str) -> str:
    return f"if it is {LAYOUTS[layout]}, pass layout={layout!r} (--layout)"
