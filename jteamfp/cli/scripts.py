"""A GAME that is a Python file. Only a command runs one, and only if it is named there."""

import contextlib
import functools
import os
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from jteamfp.games.base import Game


def is_script(name: str) -> bool:
    """Return whether GAME names a Python file."""
    return name.lower().endswith(".py")


def game_of_script(path: Path, parameters: dict[str, object]) -> Game:
    """Return the file's `game`. If that is a builder, return what it builds with the parameters."""
    status = path.stat()
    game = _defined_by(path.resolve(), status.st_mtime_ns, status.st_size)
    if callable(game):
        with _explained(path):
            game = game(**parameters)
    elif parameters:
        raise ValueError(
            f"--param and --grid need a builder, and the `game` of {path.name} is none; make it a "
            "function that takes those parameters and returns a game"
        )
    if not isinstance(game, Game):
        raise ValueError(
            f"the `game` of {path.name} gives {game!r:.60}, which is no game; define it as "
            "game = jt.make_game(actions, payoff), or as a function that returns a game"
        )
    return game


@functools.lru_cache(maxsize=1)
def _defined_by(path: Path, *version: int) -> Game | Callable[..., Game]:
    """Run a file, and return its `game`. It runs only once for all the points of a grid."""
    with _explained(path):
        names = runpy.run_path(str(path), run_name="jteamfp_game")
    if "game" not in names:
        raise ValueError(
            f"{path.name} defines no `game`; add a line such as game = jt.make_game(actions, "
            "payoff), outside any `if __name__ == ...`"
        )
    return names["game"]


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Return a context for the file's code, which can import the modules beside it.

    An error in it becomes one line, which says where in the file it arose.
    """
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)
    try:
        yield
    except Exception as error:
        place = path.name
        for frame in traceback.extract_tb(error.__traceback__):
            if os.path.realpath(frame.filename) == os.path.realpath(path):
                place = f"{path.name}, line {frame.lineno}"
        cause, _, _ = str(error).strip().partition("\n")
        raise ValueError(f"{place}: {type(error).__name__}: {cause}") from error
    finally:
        with contextlib.suppress(ValueError):  # the file may have taken it out itself
            sys.path.remove(folder)
