"""Game files: Gambit's .nfg, tables and arrays, our own .json, and the games inside results."""

import logging
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from jteamfp.files import native, nfg, result
from jteamfp.files.atomic import as_path, replacing
from jteamfp.files.run import Run
from jteamfp.files.tables import arrays, decide, workbook, writing
from jteamfp.files.tables.decide import LAYOUTS
from jteamfp.files.tables.labels import LABELS
from jteamfp.files.tables.rows import split_rows
from jteamfp.files.tables.sheet import Sheet
from jteamfp.files.text import read_text
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.potentials import NoTeamGameError
from jteamfp.forms.tables.stored import beyond_tables
from jteamfp.games.base import Game
from jteamfp.games.strategies import check_game
from jteamfp.games.teams import as_actions
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import Unchecked

_KINDS = {
    ".nfg": "nfg",
    **dict.fromkeys([".csv", ".tsv", ".tab"], "table"),
    **dict.fromkeys([".txt", ".dat", ".md", ".game"], "text"),  # told by how it opens
    **dict.fromkeys([".xlsx", ".xlsm"], "workbook"),
    ".npy": "npy",
    ".mat": "mat",
    ".json": "native",
    ".nc": "result",
}
_TO_CONVERT = {
    ".efg .gbt .agg .bagg": "a game of Gambit's that isn't in strategic form; export it from Gambit as .nfg",
    ".xls .xlsb .ods .numbers": "a kind of spreadsheet that isn't read; save it as .xlsx, or save the sheet as CSV",
    ".npz": "an archive of arrays; take one out with np.load, and save it with np.save",
    ".pkl .pickle .pt": "a pickle, which could run code; if you trust it, load it yourself and save it with np.save",
    ".parquet .feather .h5 .hdf5 .dta": "a stored data frame; read it with pandas, and save it with to_csv",
    ".rds .rda .rdata": "one of R's files; save the table with write.csv",
    ".zip .gz .bz2 .xz .tar": "an archive; unpack it",
}
_CELLS = {"actions", "teams", "layout", "labels", "decimal", "columns"}
_OPTIONS = {
    "nfg": {"teams"},
    "table": {*_CELLS, "delimiter"},
    "workbook": {*_CELLS, "sheet"},
    "npy": {"actions", "teams", "layout"},
    "mat": {"actions", "teams", "layout", "sheet"},
}
_CHOICES = {"layout": list(LAYOUTS), "labels": list(LABELS), "decimal": [".", ","]}


def load_game(
    path: str | PathLike[str],
    *,
    teams: Sequence[Sequence[int | str]] | None = None,
    actions: Sequence[Sequence[int]] | None = None,
    layout: str | None = None,
    columns: Sequence[str | int] | None = None,
    sheet: str | int | None = None,
    labels: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Game:
    """Read a game from a Gambit .nfg file, a table (text, .xlsx, .npy or .mat), our own .json, or a result's .nc.

    Args:
        teams: for .nfg or a long table, each team's players, by name or by number from 0. By default each is a team.
        actions: for a matrix, how its rows and its columns split into agents, such as `[[2, 2], [2, 3]]`.
        layout: for a table, one of "matrix", "levels", "two-matrices", "long" and "pairs".
        columns: for a long table, the columns to use, by heading or by number from 0: actions, then payoffs.
        sheet: a workbook's sheet, by name or by number from 0; or a .mat file's variable, or two as "A,B".
        labels: for a matrix, which of "none", "rows", "columns" or "both" have labels.
        delimiter, decimal: for a table, the marks between cells and before decimals.
        encoding: for text that is neither Unicode nor Windows-1252.

    All but the first two are needed only where the file is ambiguous, and an error or a warning then names the one
    to give. The logger "jteamfp" says what was read.

    >>> path = tmp_path / "pennies.csv"
    >>> _ = path.write_text(",heads,tails\\nheads,1,-1\\ntails,-1,1\\n")
    >>> jt.load_game(path).action_names
    (('heads', 'tails'), ('heads', 'tails'))
    """
    path = as_path(path)
    doubts: list[str] = []
    options = {"teams": teams, "actions": actions, "layout": layout, "sheet": sheet}
    options |= {"labels": labels, "delimiter": delimiter, "decimal": decimal, "columns": columns}
    try:
        game, form = _load(path, options, encoding, doubts)
    except ValueError as error:
        if isinstance(error, NoTeamGameError) and teams is None:
            error.args = (
                f"{error}. Each player was taken as a team; teams= (--teams) groups them",
            )
        if not str(error).startswith(str(path)):
            error.args = (f"{path}{',' if str(error).startswith('line ') else ':'} {error}",)
        raise
    logging.getLogger("jteamfp").info("read %r as %s: %s", path.name, form, _outline(game))
    for doubt in dict.fromkeys(doubts):
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    return game


def _outline(game: Game) -> str:
    """A game's size and first labels."""
    counts = [str(len(names)) for names in game.action_names]
    size = f"{' x '.join(counts)} actions" if len(counts) <= 12 else f"{len(counts):,} agents"
    first = [
        ", ".join([*(f"{name!r:.24}" for name in names[:3]), "..."][: len(names)])
        for names in game.action_names[:2]
    ]
    teams, more = (
        f"{len(game.actions)} team{'s' * (len(game.actions) > 1)}",
        "; ..." * (len(counts) > 2),
    )
    return f"{size} in {teams} ({'; '.join(first)}{more})"


def _kind_of(path: Path, encoding: str | None) -> tuple[str, str, bool]:
    """The kind of file; and if it is text, that, and whether its encoding was guessed."""
    suffix = path.suffix.lower()
    kind = _KINDS.get(suffix)
    if kind in ("result", "workbook", "npy", "mat"):
        return kind, "", False
    known = next(
        (f"this is {what}" for suffixes, what in _TO_CONVERT.items() if suffix in suffixes.split()),
        None,
    )
    try:
        text, guessed = read_text(path, encoding)
    except ValueError:
        if known is None or not path.is_file():
            raise
        text = ""
    opening = text[:1000].lstrip()
    if opening.startswith("EFG 2"):
        raise ValueError(f"this is {next(iter(_TO_CONVERT.values()))}")
    if kind in (None, "text") and opening.startswith(("NFG", "{")):
        kind = "nfg" if opening.startswith("NFG") else "native"
    if kind is None:
        raise ValueError(known or f"unknown kind of game file; use one of {', '.join(_KINDS)}")
    return "table" if kind == "text" else kind, text, guessed


def _load(
    path: Path, options: dict[str, Unchecked], encoding: str | None, doubts: list[str]
) -> tuple[Game, str]:
    """The game, and in words what held it."""
    kind, text, guessed = _kind_of(path, encoding)
    for name, value in options.items():
        if value is not None and name not in _OPTIONS.get(kind, ()):
            raise ValueError(f"the option {name} is only for other kinds of file; leave it out")
        if value is not None and name in _CHOICES and value not in _CHOICES[name]:
            raise ValueError(f"{name} must be one of {_CHOICES[name]}, not {value!r}")
    if kind == "result":
        games = Run.read(result.open_result(path)).games
        if len(games) > 1:
            raise ValueError(
                f"the result holds {len(games)} games; take them from jt.recipe(path)['game']"
            )
        return games[0], "a result's game"
    game: Game
    if kind == "nfg":
        game, form = nfg.read(text, options["teams"]), "Gambit's strategic form"
    elif kind == "native":
        game, form = native.read(text), "a game file"
    else:
        game, layout = _table(path, kind, text, options, doubts)
        form = LAYOUTS[layout]
    named = game.team_names, game.agent_names, *game.action_names, getattr(game, "state_names", ())
    if guessed and (odd := [name for names in named for name in names if not name.isascii()]):
        read = f"this isn't Unicode, and was read as Windows-1252; if names such as {odd[0]!r} are wrong"
        doubts.append(f"{read}, pass encoding= (--encoding)")
    return game, form


def _table(
    path: Path, kind: str, text: str, options: dict[str, Unchecked], doubts: list[str]
) -> tuple[TeamGame, str]:
    shape = None if options["actions"] is None else as_actions(options["actions"], "a table file")
    if kind in ("npy", "mat"):
        array, layout = (
            (arrays.from_npy(path), None)
            if kind == "npy"
            else arrays.from_mat(path, options["sheet"])
        )
        return arrays.read(array, options["layout"] or layout, shape, options["teams"])
    rows, delimiter = (
        split_rows(text, options["delimiter"])
        if kind == "table"
        else (workbook.rows_of(path, options["sheet"]), "\t")
    )
    if options["columns"] is not None:
        header = rows[0].cells
        places = [header.index(c) if c in header else int(c) for c in options["columns"]]
        rows = [row._replace(cells=[row.cells[i] for i in places]) for row in rows]
        options["layout"] = "long"
    sheet = Sheet(
        rows, delimiter, options["decimal"], options["labels"], shape, options["teams"], doubts
    )
    return decide.read(sheet, options["layout"])


def save_game(game: Game, path: str | PathLike[str]) -> None:
    """Write a game in the format that the path's extension names, without ever damaging a file that is there.

    `.json` keeps everything, for every kind of game. `.nfg`, and `.csv` or `.tsv` for two teams, take a
    `TeamGame`; to read them back, give its `teams` or `actions` again.

    >>> jt.save_game(jt.catalog.airport(), tmp_path / "airport.json")
    >>> jt.load_game(tmp_path / "airport.json").team_names
    ('chief', 'intruders')
    """
    if isinstance(game, str | PathLike):
        raise ValueError("save_game takes the game first, and then the path")
    check_game(game)
    suffix = as_path(path).suffix.lower()
    if is_traced(game):
        raise ValueError(
            "a traced game has no values to save; call save_game outside jit, vmap and grad"
        )
    if suffix == ".json":
        text = native.write(game)
    elif suffix not in (".nfg", ".csv", ".tsv"):
        raise ValueError(
            f"can't tell a format from the name {path}; end it in .json, .nfg, .csv or .tsv"
        )
    elif not isinstance(game, TeamGame):
        raise ValueError(f"a {suffix} file can't hold a {type(game).__name__}; save it as .json")
    elif beyond_tables(game):
        raise ValueError(f"a {suffix} file can't hold {beyond_tables(game)}; save it as .json")
    else:
        text = (
            nfg.write(game)
            if suffix == ".nfg"
            else writing.write(game, "," if suffix == ".csv" else "\t")
        )
    with replacing(path) as file:  # the mark tells a spreadsheet that the text is UTF-8
        file.write(
            text.encode(
                "utf-8-sig" if suffix in (".csv", ".tsv") and not text.isascii() else "utf-8"
            )
        )
