"""What openpyxl's read-only mode doesn't tell of a workbook: its formulas, and what is hidden."""

import posixpath
import zipfile
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_TRUE = ("1", "true")  # how XML may spell it


class Formula(NamedTuple):
    """Where a formula is: the number of its row, and its cell's name, such as "B2"."""

    line: int
    cell: str


@dataclass
class Survey:
    """What was found in one sheet. Rows and columns are numbered from 1.

    Attributes:
        without_value: the first formula that has no stored value.
        with_zero: the first formula whose stored value is 0.
        has_results: whether any formula has another stored value.
        hidden_rows: the rows that are hidden, or have no height.
        hidden_columns: the same for columns, which a file lists in ranges.
    """

    without_value: Formula | None = None
    with_zero: Formula | None = None
    has_results: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)


class WorkbookSurvey(NamedTuple):
    """Each sheet's `Survey` by its name, and whether the file asks to be calculated on opening."""

    sheets: dict[str, Survey]
    asks_for_calculation: bool


def survey_workbook(archive: zipfile.ZipFile) -> WorkbookSurvey:
    """Return what the XML inside a workbook says."""
    workbook_part = "xl/workbook.xml"
    for relation in _relations(archive, ""):
        if relation.kind.endswith("/officeDocument"):
            workbook_part = relation.part
    part_of = {relation.key: relation.part for relation in _relations(archive, workbook_part)}
    workbook = ElementTree.fromstring(archive.read(workbook_part))

    sheets = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        attributes = {_local_name(name): value for name, value in sheet.items()}
        part = part_of.get(attributes.get("id", ""))
        if part is not None and part in archive.namelist():
            with archive.open(part) as file:
                sheets[attributes["name"]] = _survey_sheet(file)

    # openpyxl can't be asked: it reports this setting as true where a file doesn't have it.
    settings = workbook.find("{*}calcPr")
    asks = settings is not None and settings.get("fullCalcOnLoad") in _TRUE
    return WorkbookSurvey(sheets, asks)


class _Relation(NamedTuple):
    key: str
    kind: str
    part: str


def _relations(archive: zipfile.ZipFile, part: str) -> list[_Relation]:
    """Return the parts of the archive that one part refers to. The part "" is the whole."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    if listing not in archive.namelist():
        return []
    relations = []
    for entry in ElementTree.fromstring(archive.read(listing)):
        target = posixpath.normpath(posixpath.join(folder, entry.get("Target", "")))
        relations.append(_Relation(entry.get("Id", ""), entry.get("Type", ""), target.lstrip("/")))
    return relations


def _local_name(name: str) -> str:
    """Return the name of a tag or an attribute, without its namespace."""
    return name.rpartition("}")[2]


def _survey_sheet(file: IO[bytes]) -> Survey:
    survey = Survey()
    line = 0
    for _, element in ElementTree.iterparse(file):
        if element.tag.endswith("}col") and _is_hidden(element, "width"):
            first = int(element.attrib["min"])
            last = int(element.get("max", first))
            survey.hidden_columns.append(range(first, last + 1))
        elif element.tag.endswith("}row"):
            line = int(float(element.get("r", line + 1)))
            if _is_hidden(element, "ht"):
                survey.hidden_rows.add(line)
            _note_formulas(element, line, survey)
            element.clear()
    return survey


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in _TRUE or float(element.get(size, 1)) == 0


def _note_formulas(row: Element, line: int, survey: Survey) -> None:
    namespace = row.tag.removesuffix("row")
    for cell in row:
        if cell.find(f"{namespace}f") is None:
            continue
        formula = Formula(line, cell.get("r", "this row"))
        value = cell.findtext(f"{namespace}v")
        kind = cell.get("t", "n")
        # Text that is empty is a result, as of =IF(A1>0, A1, ""). An empty number is none.
        has_text_value = kind == "str" and value is not None
        is_text = kind == "inlineStr" or has_text_value
        if not is_text and not value:
            survey.without_value = survey.without_value or formula
        elif kind == "n" and value == "0":
            survey.with_zero = survey.with_zero or formula
        else:
            survey.has_results = True
