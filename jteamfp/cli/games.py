"""The GAME argument: a name in the catalogue, or a file."""

import argparse
import inspect
import os
from typing import Any

from jteamfp import catalog
from jteamfp.cli.scripts import game_of_script, is_script
from jteamfp.cli.values import assignments, lists
from jteamfp.files.atomic import as_path
from jteamfp.files.games import load_game
from jteamfp.games.base import Game
from jteamfp.learning.grid import GAME

# The flags that say how to read a file. Each is passed to the argument of `load_game` of its name.
FILE_OPTIONS = (
    "teams",
    "actions",
    "layout",
    "sheet",
    "labels",
    "delimiter",
    "decimal",
    "encoding",
    "columns",
)


def game_of(args: argparse.Namespace, /, **grid_point: object) -> Game:
    """Return the game that the arguments name, with the parameters of one point of --grid.

    A name in the catalogue wins over a file of that name, for which a user can write ./NAME.
    """
    parameters = assignments(args.param, "--param") | grid_point
    if is_in_catalogue(args.game):
        return _catalogue_game(args, parameters)
    if not os.path.exists(os.path.expanduser(args.game)):
        names = ", ".join(catalog.__all__).replace("_", "-")
        raise ValueError(
            f"unknown game {args.game!r}: there is no such file; give one, or one of {names}"
        )
    if is_script(args.game):
        misplaced = given_file_options(args)
        if misplaced:
            raise ValueError(
                f"--{misplaced[0]} is for files of payoffs; leave it out for a .py file"
            )
        return game_of_script(as_path(args.game), parameters)
    if parameters:
        raise ValueError("--param and --grid are for catalogue games; leave them out for a file")
    return load_game(args.game, **_file_options(args))


def is_in_catalogue(name: str) -> bool:
    """Return whether the catalogue has a game of this name, with hyphens or underscores."""
    return name.replace("-", "_") in catalog.__all__


def game_grid(args: argparse.Namespace) -> dict[str, list[object]]:
    """Return the values of each parameter that --grid names."""
    fixed = assignments(args.param, "--param")
    grid = {}
    for key, values in assignments(args.grid, "--grid").items():
        name = key.removeprefix(GAME)
        if name in fixed:
            raise ValueError(f"{name} is in both --param and --grid; leave one out")
        if isinstance(values, list | tuple):
            grid[name] = list(values)
        else:
            grid[name] = [values]
    return grid


def given_file_options(args: argparse.Namespace) -> list[str]:
    """Return the names of the flags for reading a file that the user gave."""
    return [option for option in FILE_OPTIONS if getattr(args, option) is not None]


def _file_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments for `load_game`."""
    options = {option: getattr(args, option) for option in given_file_options(args)}
    for option in ("teams", "actions"):
        if option in options:
            options[option] = lists(options[option], f"--{option}")
    if args.columns is not None and len(args.columns) == 1:
        # One column makes no game, so these are several. Given apart, headings may hold commas.
        options["columns"] = [heading.strip() for heading in args.columns[0].split(",")]
    return options


def _catalogue_game(args: argparse.Namespace, parameters: dict[str, object]) -> Game:
    misplaced = given_file_options(args)
    if misplaced:
        raise ValueError(
            f"--{misplaced[0]} is for game files; give a catalogue game its parameters "
            "as --param NAME=VALUE"
        )
    builder = getattr(catalog, args.game.replace("-", "_"))
    known = inspect.signature(builder).parameters
    for name, value in parameters.items():
        if name not in known:
            listed = ", ".join(known) or "none"
            raise ValueError(f"{args.game} has no parameter {name!r}; it takes {listed}")
        if isinstance(value, str):
            raise ValueError(
                f"the parameter {name} must be a number or a list of numbers, not {value!r}"
            )
    try:
        return builder(**parameters)
    except TypeError as error:
        raise ValueError(
            f"{args.game} can't take {parameters} ({error}); see `jteamfp list` for the forms"
        ) from None
