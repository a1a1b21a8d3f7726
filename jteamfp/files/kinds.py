"""Which kind of game file a path holds, by its extension or else by how it opens."""

import enum
from pathlib import Path
from typing import NamedTuple

from jteamfp.files import native
from jteamfp.files.text import MAX_TEXT, Text, read_opening, read_text


class Kind(enum.Enum):
    """The kinds of file that `load_game` reads."""

    NFG = enum.auto()
    TABLE = enum.auto()
    WORKBOOK = enum.auto()
    NPY = enum.auto()
    MAT = enum.auto()
    NATIVE = enum.auto()
    RESULT = enum.auto()


class GameFile(NamedTuple):
    """A file and its kind. If it is text: that, and whether its encoding had to be guessed."""

    path: Path
    kind: Kind
    text: str = ""
    guessed_encoding: bool = False


# These hold a table, unless they open as one of Gambit's files or of ours.
_ANY_TEXT = (".txt", ".dat", ".md", ".game")
_KIND_BY_SUFFIX = {
    ".nfg": Kind.NFG,
    **dict.fromkeys([".csv", ".tsv", ".tab", *_ANY_TEXT], Kind.TABLE),
    **dict.fromkeys([".xlsx", ".xlsm"], Kind.WORKBOOK),
    ".npy": Kind.NPY,
    ".mat": Kind.MAT,
    ".json": Kind.NATIVE,
    ".nc": Kind.RESULT,
}
_BINARY = (Kind.WORKBOOK, Kind.NPY, Kind.MAT, Kind.RESULT)

_NOT_STRATEGIC = "a game of Gambit's that isn't in strategic form; export it from Gambit as .nfg"
# Files that aren't read: what each is, and how to convert it.
_TO_CONVERT = {
    (".efg", ".gbt", ".agg", ".bagg"): _NOT_STRATEGIC,
    (".xls", ".xlsb", ".ods", ".numbers"): (
        "a kind of spreadsheet that isn't read; save it as .xlsx, or save the sheet as CSV"
    ),
    (".py",): (
        "Python code, which load_game never runs; if you trust it, import its `game`, or give it "
        "to `jteamfp run`"
    ),
    (".npz",): "an archive of arrays; take one out with np.load, and save it with np.save",
    (".pkl", ".pickle", ".pt"): (
        "a pickle, which could run code; if you trust it, load it yourself and save it with np.save"
    ),
    (".parquet", ".feather", ".h5", ".hdf5", ".dta"): (
        "a stored data frame; read it with pandas, and save it with to_csv"
    ),
    (".rds", ".rda", ".rdata"): "one of R's files; save the table with write.csv",
    (".zip", ".gz", ".bz2", ".xz", ".tar"): "an archive; unpack it",
}


def size_limit(opening: bytes) -> int:
    """Return the most bytes that a text file which opens like this may have."""
    if native.opens_as_written(opening):
        return native.MAX_BYTES
    return MAX_TEXT


def identify(path: Path, encoding: str | None) -> GameFile:
    """Return a file's kind, with its text if it has any. One that isn't read is refused."""
    suffix = path.suffix.lower()
    kind = _KIND_BY_SUFFIX.get(suffix)
    if kind in _BINARY:
        return GameFile(path, kind)

    advice = _advice_to_convert(suffix)
    try:
        text = read_text(path, encoding, size_limit(read_opening(path)))
    except ValueError:
        if advice is None or not path.is_file():
            raise
        text = Text("", guessed=False)

    opening = text.text[:1000].lstrip()
    if opening.startswith("EFG 2"):
        raise ValueError(f"this is {_NOT_STRATEGIC}")
    if kind is None or suffix in _ANY_TEXT:
        if opening.startswith("NFG"):
            kind = Kind.NFG
        elif opening.startswith("{"):
            kind = Kind.NATIVE
    if kind is None:
        suffixes = ", ".join(_KIND_BY_SUFFIX)
        raise ValueError(advice or f"unknown kind of game file; use one of {suffixes}")
    return GameFile(path, kind, text.text, text.guessed)


def _advice_to_convert(suffix: str) -> str | None:
    for suffixes, advice in _TO_CONVERT.items():
        if suffix in suffixes:
            return f"this is {advice}"
    return None
