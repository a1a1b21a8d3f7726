"""Loading and saving games: Gambit's .nfg, tables, our own .json, and the games in results."""

import logging
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from jteamfp.files import native, nfg, nfg_writing
from jteamfp.files.atomic import as_path, replacing
from jteamfp.files.kinds import GameFile, Kind, identify, size_limit
from jteamfp.files.players import Teams
from jteamfp.files.result import open_result
from jteamfp.files.run import Run
from jteamfp.files.tables import arrays, decide, matlab, workbook, writing
from jteamfp.files.tables.labels import LABELS
from jteamfp.files.tables.rows import split_rows
from jteamfp.files.tables.sheet import Sheet
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import Game
from jteamfp.games.checks import in_bytes
from jteamfp.games.teams import PlainActions, as_plain_actions
from jteamfp.numerics.pytree import is_traced
from jteamfp.seam.registry import form_of

_OPTIONS_OF_CELLS = {"actions", "teams", "layout", "labels", "decimal", "columns"}
_OPTIONS_BY_KIND = {
    Kind.NFG: {"teams"},
    Kind.TABLE: {*_OPTIONS_OF_CELLS, "delimiter"},
    Kind.WORKBOOK: {*_OPTIONS_OF_CELLS, "sheet"},
    Kind.NPY: {"actions", "teams", "layout"},
    Kind.MAT: {"actions", "teams", "layout", "sheet"},
}
_CHOICES = {"layout": list(decide.LAYOUTS), "labels": list(LABELS), "decimal": [".", ","]}

# How much of a game the log's one line shows.
_MOST_SIZES_SHOWN = 12
_AGENTS_SHOWN = 2
_ACTIONS_SHOWN = 3


class _Options(NamedTuple):
    """What the user said of a file. `load_game` describes each."""

    teams: Teams | None
    actions: Sequence[Sequence[int]] | None
    layout: str | None
    columns: Sequence[str | int] | None
    sheet: str | int | None
    labels: str | None
    delimiter: str | None
    decimal: str | None

    def check(self, kind: Kind) -> None:
        """Refuse an option that this kind of file doesn't take, or a value that none takes."""
        for name, value in self._asdict().items():
            if value is None:
                continue
            if name not in _OPTIONS_BY_KIND.get(kind, ()):
                raise ValueError(f"the option {name} is only for other kinds of file; leave it out")
            if name in _CHOICES and value not in _CHOICES[name]:
                raise ValueError(f"{name} must be one of {_CHOICES[name]}, not {value!r}")

    def checked_actions(self) -> PlainActions | None:
        """Return `actions=` as tuples of whole numbers, if it was given."""
        if self.actions is None:
            return None
        return as_plain_actions(self.actions, "a table file")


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
    """Read a game from a file.

    It may be Gambit's .nfg, a table (text, .xlsx, .npy or .mat), our own .json, or a result's .nc.

    Args:
        teams: for .nfg or a long table, each team's players, by name or by number from 0. By
            default each player is a team.
        actions: for a matrix, how its rows and its columns split into agents, such as
            `[[2, 2], [2, 3]]`.
        layout: for a table, one of "matrix", "levels", "two-matrices", "long" and "pairs".
        columns: for a long table, the columns to use, by heading or by number from 0: the
            players' actions, and then the payoffs.
        sheet: a workbook's sheet, by name or by number from 0; or a .mat file's variable, or two
            as "A,B".
        labels: for a matrix, which of "none", "rows", "columns" or "both" have labels.
        delimiter, decimal: for a table, the marks between cells and before decimals.
        encoding: for text that is neither Unicode nor Windows-1252.

    All but the first two are needed only where the file is ambiguous, and an error or a warning
    then names the one to give. The logger "jteamfp" says what was read.

    >>> path = tmp_path / "pennies.csv"
    >>> _ = path.write_text(",heads,tails\\nheads,1,-1\\ntails,-1,1\\n")
    >>> jt.load_game(path).action_names
    (('heads', 'tails'), ('heads', 'tails'))
    """
    path = as_path(path)
    options = _Options(
        teams=teams,
        actions=actions,
        layout=layout,
        columns=columns,
        sheet=sheet,
        labels=labels,
        delimiter=delimiter,
        decimal=decimal,
    )
    doubts: list[str] = []
    try:
        file = identify(path, encoding)
        options.check(file.kind)
        game, source = _read(file, options, doubts)
    except ValueError as error:
        error.args = (_with_path(str(error), path),)
        raise
    if file.guessed_encoding:
        _doubt_names(game, doubts)

    logging.getLogger("jteamfp").info("read %r as %s: %s", path.name, source, _outline(game))
    for doubt in dict.fromkeys(doubts):
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    return game


def _with_path(message: str, path: Path) -> str:
    if message.startswith(str(path)):
        return message
    if message.startswith("line "):
        return f"{path}, {message}"
    return f"{path}: {message}"


def _read(file: GameFile, options: _Options, doubts: list[str]) -> tuple[Game, str]:
    """Return the game, and in words what held it."""
    if file.kind is Kind.RESULT:
        return _game_of_result(file.path), "a result's game"
    if file.kind is Kind.NFG:
        return nfg.read(file.text, options.teams), "Gambit's strategic form"
    if file.kind is Kind.NATIVE:
        return native.read(file.text), "a game file"
    if file.kind in (Kind.NPY, Kind.MAT):
        return _read_array(file, options, doubts)
    return _read_cells(file, options, doubts)


def _game_of_result(path: Path) -> Game:
    games = Run.read(open_result(path)).games
    if len(games) > 1:
        raise ValueError(
            f"the result holds {len(games)} games; take them from jt.recipe(path)['game']"
        )
    return games[0]


def _read_array(file: GameFile, options: _Options, doubts: list[str]) -> decide.Loaded:
    actions = options.checked_actions()
    if file.kind is Kind.NPY:
        return arrays.read(arrays.read_npy(file.path), options.layout, actions, options.teams)
    matrices = matlab.read_matrices(file.path, options.sheet, doubts)
    if len(matrices) == 1:
        return arrays.read(matrices[0], options.layout, actions, options.teams)
    layout = options.layout or "two-matrices"
    return arrays.read(np.stack(matrices), layout, actions, options.teams)


def _read_cells(file: GameFile, options: _Options, doubts: list[str]) -> decide.Loaded:
    actions = options.checked_actions()
    if file.kind is Kind.WORKBOOK:
        rows = workbook.read_rows(file.path, options.sheet, doubts)
        delimiter = "\t"  # like a workbook's cells, tabs say nothing of the decimal mark
    else:
        rows, delimiter = split_rows(file.text, options.delimiter)
    sheet = Sheet(
        rows,
        delimiter,
        doubts,
        decimal=options.decimal,
        labels=options.labels,
        actions=actions,
        teams=options.teams,
        columns=options.columns,
    )
    return decide.read(sheet, options.layout)


def _doubt_names(game: Game, doubts: list[str]) -> None:
    """Warn of the first name that a wrongly guessed encoding would have garbled."""
    names = [*game.team_names, *game.agent_names]
    for action_names in game.action_names:
        names.extend(action_names)
    names.extend(getattr(game, "state_names", ()))
    for name in names:
        if not name.isascii():
            doubts.append(
                f"this isn't Unicode, and was read as Windows-1252; if names such as {name!r} are "
                "wrong, pass encoding= (--encoding)"
            )
            return


def _outline(game: Game) -> str:
    """Return a game's size and its first labels, in one line."""
    agents = len(game.action_names)
    size = f"{agents:,} agents"
    if agents <= _MOST_SIZES_SHOWN:
        size = " x ".join(str(len(names)) for names in game.action_names) + " actions"
    teams = "1 team"
    if len(game.actions) > 1:
        teams = f"{len(game.actions)} teams"
    labels = [_first_labels(names) for names in game.action_names[:_AGENTS_SHOWN]]
    if agents > _AGENTS_SHOWN:
        labels.append("...")
    return f"{size} in {teams} ({'; '.join(labels)})"


def _first_labels(names: Sequence[str]) -> str:
    shown = [f"{name!r:.24}" for name in names[:_ACTIONS_SHOWN]]
    if len(names) > _ACTIONS_SHOWN:
        shown.append("...")
    return ", ".join(shown)


def save_game(game: Game, path: str | PathLike[str]) -> None:
    """Write a game in the format that the path's extension names.

    `.json` keeps everything, for every kind of game. `.nfg`, and `.csv` or `.tsv` for two teams,
    take a plain `TeamGame`; to read them back, give its `teams` or `actions` again. A game that
    the format can't hold is refused, and a file that is already there is never damaged.

    >>> jt.save_game(jt.catalog.airport(), tmp_path / "airport.json")
    >>> jt.load_game(tmp_path / "airport.json").team_names
    ('chief', 'intruders')
    """
    if isinstance(game, str | PathLike):
        raise ValueError("save_game takes the game first, and then the path")
    content = _content(game, path)
    limit = size_limit(content)
    if len(content) > limit:
        raise ValueError(
            f"{path} would take {in_bytes(len(content))}, and load_game's limit is "
            f"{in_bytes(limit)}; keep the code that builds the game, or save its arrays "
            "with np.save"
        )
    with replacing(path) as file:
        file.write(content)


def _content(game: Game, path: str | PathLike[str]) -> bytes:
    """Return the bytes of a game's file."""
    stored = form_of(game).stored
    suffix = as_path(path).suffix.lower()
    if is_traced(game):
        raise ValueError(
            "a traced game has no values to save; call save_game outside jit, vmap and grad"
        )
    only_described = stored.only_described(game)
    if only_described is not None:
        raise ValueError(
            f"a file can't hold {only_described}; keep the code that builds the game, as a .py "
            "file that defines `game`"
        )
    if suffix == ".json":
        return native.write(game).encode()
    if suffix not in (".nfg", ".csv", ".tsv"):
        raise ValueError(
            f"can't tell a format from the name {path}; end it in .json, .nfg, .csv or .tsv"
        )
    too_much = stored.beyond_tables(game)
    if too_much is not None:
        raise ValueError(f"a {suffix} file can't hold {too_much}; save it as .json")
    plain = cast(TeamGame, game)
    if suffix == ".nfg":
        return nfg_writing.write(plain).encode()
    return writing.write(plain, suffix)
