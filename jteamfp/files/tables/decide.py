"""The one place that chooses how a table is read."""

from jteamfp.files.tables import blocks, levels, long, matrix, pairs
from jteamfp.files.tables.sheet import Fit, Reading, Sheet
from jteamfp.files.text import LineError
from jteamfp.forms.tables.game import TeamGame

# By the name that `layout=` takes. Among equal fits, the first wins.
_RECOGNISERS = {
    "levels": levels.recognise,
    "two-matrices": blocks.recognise,
    "long": long.recognise,
    "pairs": pairs.recognise,
}
LAYOUTS = {
    "matrix": "a matrix",
    "levels": "a matrix with a row of labels for each agent",
    "two-matrices": "a matrix for each player",
    "long": "a row for each profile",
    "pairs": "a matrix of pairs",
}


def read(sheet: Sheet, layout: str | None) -> tuple[TeamGame, str]:
    """The game in a sheet, and its layout."""
    if not sheet.rows:
        raise LineError(1, "the file holds no table of payoffs")
    layout = layout or ("long" if sheet.teams is not None else None)
    if sheet.teams is not None and layout != "long":
        raise ValueError(
            "the option teams is for tables with a row for each profile; split a matrix with actions="
        )
    if layout == "matrix":
        return matrix.read(sheet), layout
    if layout:
        if (reading := _RECOGNISERS[layout](sheet, True)) is None:
            raise LineError(
                sheet.rows[0].line,
                f"this isn't {LAYOUTS[layout]}; correct layout= or teams=, or leave it out",
            )
        return reading.game(), layout
    rival, reading = _best_rival(sheet)
    if reading is not None and reading.fit >= Fit.LIKELY:
        if reading.fit == Fit.LIKELY:
            sheet.doubts.append(f"this was read as {LAYOUTS[rival]}; {_other_way('matrix')}")
        return reading.game(), rival
    try:
        game = matrix.read(sheet)
    except ValueError as error:
        if reading is not None:
            error.args = (f"{error}; or, {_other_way(rival)}",)
        raise
    if reading is not None and not (sheet.labels or sheet.shape):
        sheet.doubts.append(f"this was read as a matrix; {_other_way(rival)}")
    return game, "matrix"


def _best_rival(sheet: Sheet) -> tuple[str, Reading | None]:
    """The layout that fits best, beside the plain matrix. To say where the labels are is to say that it is a matrix."""
    unless = {None: (), "none": ("long", "levels"), "rows": ("long", "levels")}.get(
        sheet.labels, ("long",)
    )
    found = {
        name: recognise(sheet, False)
        for name, recognise in _RECOGNISERS.items()
        if name not in unless
    }
    return max(found.items(), key=lambda item: item[1].fit if item[1] else 0)


def _other_way(layout: str) -> str:
    return f"if it is {LAYOUTS[layout]}, pass layout={layout!r} (--layout)"
