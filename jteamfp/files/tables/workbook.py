"""The rows of one sheet of an Excel workbook."""

import contextlib
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

from jteamfp.files.tables.cells import check_payoffs, is_payoff
from jteamfp.files.tables.rows import as_rows
from jteamfp.files.tables.sheet import Row
from jteamfp.files.text import MAX_FILE, LineError, library_errors
from jteamfp.games.checks import in_bytes
from jteamfp.numerics.types import Unchecked


def rows_of(path: Path, sheet: Unchecked) -> list[Row]:
    """The rows of the sheet so named or numbered; by default, of the only one that holds numbers."""
    import openpyxl

    damaged = "the workbook is damaged, or has a password; save it again, or save the sheet as CSV"
    with library_errors(damaged), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MAX_FILE:
        raise ValueError(
            f"the workbook unpacks to {in_bytes(size)}, and the limit is {in_bytes(MAX_FILE)}; save the table as .npy"
        )
    with (
        contextlib.ExitStack() as stack,
        warnings.catch_warnings(action="ignore"),
    ):  # of styles, which don't matter
        with library_errors(damaged):
            files = [stack.enter_context(open(path, "rb")) for _ in range(2)]
            values, formulas = (
                openpyxl.load_workbook(f, read_only=True, data_only=f is files[0]) for f in files
            )
            names = [one.title for one in values.worksheets]
            for one in (*values.worksheets, *formulas.worksheets):
                one.reset_dimensions()  # which programs often get wrong
            used = [
                name
                for name in names
                if any(is_payoff(str(cell)) for row in values[name].values for cell in row)
            ]
        name = _chosen(names, used, sheet)
        return as_rows(_cells(_guarded(zip(values[name].values, formulas[name].values), damaged)))


def _chosen(names: list[str], used: list[str], sheet: Unchecked) -> str:
    if sheet is None and len(used) == 1:
        return used[0]
    if sheet is None and not used:
        raise LineError(1, "the file holds no table of payoffs")
    known = {str(i): name for i, name in enumerate(names)} | {name: name for name in names}
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    if isinstance(sheet, str) and sheet in known:
        return known[sheet]
    fault = (
        "the workbook has several sheets" if sheet is None else f"there is no sheet {sheet!r:.40}"
    )
    raise ValueError(
        f"{fault}; pass sheet= (--sheet) with one of {used!r:.200}, or its number from 0"
    )


def _guarded(rows: Iterator[Unchecked], damaged: str) -> Iterator[Unchecked]:
    with library_errors(damaged):
        yield from rows


def _cells(rows: Iterator[Unchecked]) -> Iterator[tuple[int, list[str]]]:
    count = 0
    for line, (values, formulas) in enumerate(rows, 1):
        check_payoffs((count := count + len(values) + 1) // 2)
        if values != formulas and any(
            value is None and formula for value, formula in zip(values, formulas)
        ):
            raise LineError(
                line,
                "a formula has no stored value; open the workbook in a spreadsheet, and save it",
            )
        yield line, ["" if value is None else str(value) for value in values]
