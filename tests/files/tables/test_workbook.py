"""Excel workbooks: numbers, formulas, and what is hidden or passed over."""

import io
import re
import zipfile

import openpyxl
import pytest

from tests.support.game_files import DILEMMA, TWO_BY_TWO, assert_payoffs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def workbook(**sheets):
    """Return a workbook that has these sheets, each given as a list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def as_bytes(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def with_stored_values(book, values, asks_for_calculation):
    """Return a workbook's bytes, as a program that stores `values[cell]` for its formulas would."""

    def formula_cell(match):
        name, formula = match.groups()
        kind = "str" if isinstance(values[name], str) else "n"
        return f'<c r="{name}" t="{kind}">{formula}<v>{values[name]}</v></c>'

    book.calculation.fullCalcOnLoad = asks_for_calculation
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(as_bytes(book))) as old, zipfile.ZipFile(file, "w") as new:
        for part in old.namelist():
            xml = old.read(part).decode()
            new.writestr(part, re.sub(r'<c r="(\w+)">(<f>.*?</f>).*?</c>', formula_cell, xml))
    return file.getvalue()


@pytest.fixture
def load_book(load):
    def load_book(book, **options):
        if isinstance(book, openpyxl.Workbook):
            book = as_bytes(book)
        return load(book, "game.xlsx", **options)

    return load_book


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_a_cell_that_holds_a_number_has_no_decimal_mark(load_book, options):
    book = workbook(game=[[2.375, "1,5"], [-1, 4]])
    assert_payoffs(load_book(book, **options), [[2.375, 1.5], [-1, 4]])


def test_a_formula_without_a_value_is_refused(load_book):
    with pytest.raises(ValueError, match="line 1: a formula has no stored value"):
        load_book(workbook(game=[[1, "=A1"]]))


def test_a_game_of_formulas_is_not_passed_over_for_its_parameters(load_book):
    formulas = [["=inputs!A1", "=-inputs!B1"], ["=-inputs!A2", "=inputs!B2"]]
    with pytest.raises(ValueError, match=r"formulas of \['game'\] were never calculated"):
        load_book(workbook(game=formulas, inputs=[[4, 2], [1, 3]]))


def test_the_zero_that_stands_for_no_value_is_refused(load_book):
    book = workbook(game=[[3, "=-1"], [-2, 1]])
    with pytest.raises(ValueError, match="B1.*never calculated"):
        load_book(with_stored_values(book, {"B1": 0}, asks_for_calculation=True))


def test_a_calculated_zero_is_a_payoff(load_book):
    book = workbook(game=[[3, "=A1-3"], ["=A1+2", 1]])
    values = {"B1": 0, "A2": 5}
    assert_payoffs(load_book(with_stored_values(book, values, asks_for_calculation=False)), DILEMMA)
    with pytest.warns(UserWarning, match="B1 was read as 0"):
        game = load_book(with_stored_values(book, values, asks_for_calculation=True))
    assert_payoffs(game, DILEMMA)


def test_a_formula_whose_value_is_empty_text_is_an_empty_cell(load_book):
    book = workbook(game=[[3, -1, '=""'], [-2, 1], ['=""']])
    content = with_stored_values(book, {"C1": "", "A3": ""}, asks_for_calculation=False)
    assert_payoffs(load_book(content), TWO_BY_TWO)


def test_hidden_rows_and_columns_are_read_with_a_warning(load_book):
    book = workbook(game=TWO_BY_TWO)
    book["game"].row_dimensions[2].hidden = True
    book["game"].column_dimensions["A"].hidden = True
    with pytest.warns(UserWarning) as caught:
        assert_payoffs(load_book(book), TWO_BY_TWO)
    assert "hidden rows [2]" in str(caught[0].message)
    assert "hidden columns ['A']" in str(caught[1].message)


def test_a_skipped_sheet_is_named_unless_it_is_empty(load_book):
    book = workbook(notes=[["see the next sheet"]], game=TWO_BY_TWO, blank=[])
    with pytest.warns(UserWarning, match=r"'game' was read, and \['notes'\] passed over"):
        assert_payoffs(load_book(book), TWO_BY_TWO)
    assert_payoffs(load_book(book, sheet="game"), TWO_BY_TWO)


def test_a_hidden_sheet_is_named(load_book):
    book = workbook(blank=[], game=TWO_BY_TWO)
    book["game"].sheet_state = "hidden"
    with pytest.warns(UserWarning, match="'game' was read, though it is hidden"):
        load_book(book)


@pytest.mark.parametrize("sheet", ["new", 1, "1"])
def test_one_of_several_sheets_is_chosen_by_the_option_that_is_named(load_book, sheet):
    old = [[None, "l", "r"], ["u", *DILEMMA[0]], ["d", *DILEMMA[1]]]
    new = [[None, "l", "r"], ["u", *TWO_BY_TWO[0]], ["d", *TWO_BY_TWO[1]]]
    book = workbook(old=old, new=new)
    with pytest.raises(ValueError, match="sheet="):
        load_book(book)
    assert_payoffs(load_book(book, sheet=sheet), TWO_BY_TWO)


def test_the_limit_holds_before_a_workbook_is_unpacked(load_book, monkeypatch):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2**21)
    monkeypatch.setattr("jteamfp.files.tables.workbook.MAX_UNPACKED", 2**20)
    with pytest.raises(ValueError, match="unpacks to 2.1 MB"):
        load_book(file.getvalue())
