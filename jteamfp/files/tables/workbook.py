"""The rows of one sheet of an Excel workbook."""

import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from jteamfp.files.tables.cells import any_payoff, check_payoffs
from jteamfp.files.tables.sheet import NumberCell, Row, as_rows
from jteamfp.files.tables.workbook_xml import Formula, Survey, WorkbookSurvey, survey_workbook
from jteamfp.files.text import MAX_UNPACKED, LineError, library_errors
from jteamfp.games.checks import in_bytes

_DAMAGED = "the workbook is damaged, or has a password; save it again, or save the sheet as CSV"
_CALCULATE = "open the workbook in a spreadsheet, have it recalculate, and save it"


class _Worksheet(Protocol):
    """What we use of a sheet of openpyxl's."""

    title: str
    sheet_state: str

    @property
    def values(self) -> Iterable[tuple[object, ...]]: ...

    def reset_dimensions(self) -> None: ...


class _Summary(NamedTuple):
    """What the choice of a sheet goes by.

    Attributes:
        uncalculated: its first formula that was never calculated, if it has one.
    """

    name: str
    is_hidden: bool
    is_empty: bool
    has_numbers: bool
    uncalculated: Formula | None


def read_rows(path: Path, sheet: str | int | None, doubts: list[str]) -> list[Row]:
    """Return the rows of the sheet so named or numbered; by default, of the only one with numbers.

    What is hidden or passed over is added to `doubts`.
    """
    import openpyxl

    survey = _survey(path)
    # openpyxl warns of styles and extensions that it drops, which don't matter here.
    with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
        with library_errors(_DAMAGED):
            worksheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            summaries = [_summarise(worksheet, survey) for worksheet in worksheets]
        if sheet is None:
            chosen = _only_sheet(summaries, doubts)
        else:
            chosen = _named_sheet(summaries, sheet)
        if chosen.uncalculated is not None:
            raise LineError(
                chosen.uncalculated.line,
                f"a formula has no stored value, in {chosen.uncalculated.cell}: the formulas of "
                f"the sheet {chosen.name!r} were never calculated; {_CALCULATE}",
            )
        rows = as_rows(_numbered_lines(worksheets[summaries.index(chosen)]))

    found = survey.sheets[chosen.name]
    if survey.asks_for_calculation and found.with_zero is not None:
        doubts.append(
            f"the formula in {found.with_zero.cell} was read as 0, which some programs store for a "
            f"formula that was never calculated; if that isn't its value, {_CALCULATE}"
        )
    _doubt_hidden(rows, found, doubts)
    return rows


def _survey(path: Path) -> WorkbookSurvey:
    with library_errors(_DAMAGED), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size <= MAX_UNPACKED:
            return survey_workbook(archive)
    raise ValueError(
        f"the workbook unpacks to {in_bytes(size)}, and the limit is {in_bytes(MAX_UNPACKED)}; "
        "save the table as .npy"
    )


def _summarise(worksheet: _Worksheet, survey: WorkbookSurvey) -> _Summary:
    worksheet.reset_dimensions()  # which programs often get wrong
    is_empty = True
    has_numbers = False
    for values in worksheet.values:
        cells = [str(value).strip() for value in values if value is not None]
        if any(cells):
            is_empty = False
        if any_payoff(cells):
            has_numbers = True
            break
    is_hidden = worksheet.sheet_state != "visible"
    uncalculated = _uncalculated(survey, worksheet.title)
    return _Summary(worksheet.title, is_hidden, is_empty, has_numbers, uncalculated)


def _uncalculated(survey: WorkbookSurvey, name: str) -> Formula | None:
    """Return a sheet's first formula that was never calculated.

    openpyxl stores no value for a formula. XlsxWriter stores 0, and asks for the workbook to be
    calculated on opening. But files with true values ask for that too, so a 0 counts as no value
    only where no formula of the workbook has any other.
    """
    found = survey.sheets[name]
    if found.without_value is not None:
        return found.without_value
    has_results = any(other.has_results for other in survey.sheets.values())
    if survey.asks_for_calculation and not has_results:
        return found.with_zero
    return None


def _could_hold_game(summary: _Summary) -> bool:
    return summary.has_numbers or summary.uncalculated is not None


def _names(summaries: Iterable[_Summary]) -> str:
    return repr([summary.name for summary in summaries])[:200]


def _ask_for_sheet(fault: str, summaries: list[_Summary]) -> ValueError:
    candidates = [summary for summary in summaries if _could_hold_game(summary)]
    message = f"{fault}; pass sheet= (--sheet) with one of {_names(candidates)}"
    message += ", or its number from 0"
    hidden = [summary for summary in candidates if summary.is_hidden]
    if hidden:
        message += f". Of these, {_names(hidden)} are hidden"
    uncalculated = [summary for summary in candidates if summary.uncalculated is not None]
    if uncalculated:
        message += f". The formulas of {_names(uncalculated)} were never calculated; {_CALCULATE}"
    return ValueError(message)


def _only_sheet(summaries: list[_Summary], doubts: list[str]) -> _Summary:
    candidates = [summary for summary in summaries if _could_hold_game(summary)]
    if not candidates:
        raise LineError(1, "the file holds no table of payoffs")
    if len(candidates) > 1:
        raise _ask_for_sheet("the workbook has several sheets", summaries)
    chosen = candidates[0]
    confirm = f"pass sheet={chosen.name!r} (--sheet) to confirm it"
    skipped = [summary for summary in summaries if summary is not chosen and not summary.is_empty]
    if skipped:
        doubts.append(
            f"the sheet {chosen.name!r} was read, and {_names(skipped)} passed over for holding "
            f"no numbers; {confirm}"
        )
    if chosen.is_hidden:
        doubts.append(f"the sheet {chosen.name!r} was read, though it is hidden; {confirm}")
    return chosen


def _named_sheet(summaries: list[_Summary], sheet: str | int) -> _Summary:
    for summary in summaries:
        if summary.name == sheet:
            return summary
    # The command line passes a number as text.
    for place, summary in enumerate(summaries):
        if str(place) == str(sheet):
            return summary
    raise _ask_for_sheet(f"there is no sheet {sheet!r:.40}", summaries)


def _values(worksheet: _Worksheet) -> Iterator[tuple[object, ...]]:
    with library_errors(_DAMAGED):
        yield from worksheet.values


def _numbered_lines(worksheet: _Worksheet) -> Iterator[tuple[int, list[str]]]:
    cell_count = 0
    for line, values in enumerate(_values(worksheet), start=1):
        cell_count += len(values) + 1
        check_payoffs(cell_count // 2)  # half of the cells may be labels
        yield line, [_as_cell(value) for value in values]


def _as_cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return NumberCell(value)
    return str(value)


def _doubt_hidden(rows: list[Row], survey: Survey, doubts: list[str]) -> None:
    """Warn of the hidden rows and columns that hold something."""
    from openpyxl.utils import get_column_letter

    mend = "were read with the rest; delete them if they are no part of the game, or else show them"
    lines = [row.line for row in rows if row.line in survey.hidden_rows]
    if lines:
        doubts.append(f"the hidden rows {lines!r:.100} {mend}")
    if not survey.hidden_columns:
        return

    used: set[int] = set()
    for row in rows:
        used.update(column for column, cell in enumerate(row.cells, start=1) if cell)
    letters = []
    for column in sorted(used):
        if any(column in hidden for hidden in survey.hidden_columns):
            letters.append(get_column_letter(column))
    if letters:
        doubts.append(f"the hidden columns {letters!r:.100} {mend}")
