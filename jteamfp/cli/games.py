"""The GAME argument."""

import argparse
import ast
import inspect
import json
import os
from typing import Any

from jteamfp import catalog
from jteamfp.files.games import load_game
from jteamfp.games.base import Game
from jteamfp.learning.grid import GAME
from jteamfp.numerics.types import Unchecked

_FILE_OPTIONS = (
    "teams",
    "actions",
    "layout",
    "sheet",
    "labels",
    "delimiter",
    "decimal",
    "encoding",
)


def assignments(items: list[str], flag: str) -> dict[str, Any]:
    """NAME=VALUE items, with each value as a Python literal if it is one."""
    found = {}
    for item in items:
        name, equals, value = item.partition("=")
        if not equals:
            raise ValueError(f"{flag} takes NAME=VALUE, not {item!r}")
        try:
            found[name] = ast.literal_eval({"true": "True", "false": "False"}.get(value, value))
        except (ValueError, SyntaxError):
            found[name] = value
    return found


def _lists(items: list[str] | None, flag: str) -> Any:
    """Items such as `0,1 2,3`, or one JSON list, as lists of numbers and names."""
    if items is None:
        return None
    if items[0].startswith("["):
        try:
            return json.loads(" ".join(items))
        except json.JSONDecodeError:
            raise ValueError(
                f"{flag} isn't valid JSON; write it as [[0, 1], [2, 3]], or as 0,1 2,3"
            ) from None
    return [
        [int(part) if part.strip().isdecimal() else part.strip() for part in item.split(",")]
        for item in items
    ]


def game_grid(args: argparse.Namespace) -> dict[str, list[Unchecked]]:
    """The values of each parameter that --grid names."""
    found = {
        name.removeprefix(GAME): values for name, values in assignments(args.grid, "--grid").items()
    }
    if both := found.keys() & assignments(args.param, "--param").keys():
        raise ValueError(f"{min(both)} is in both --param and --grid; leave one out")
    return {
        name: list(values) if isinstance(values, list | tuple) else [values]
        for name, values in found.items()
    }


def game_of(args: argparse.Namespace, /, **point: Unchecked) -> Game:
    """The game that the arguments name. A catalogue name wins over a file; write ./NAME for the file."""
    name, params = args.game.replace("-", "_"), assignments(args.param, "--param") | point
    options = {option: getattr(args, option) for option in _FILE_OPTIONS}
    if name not in catalog.__all__:
        if not os.path.exists(os.path.expanduser(args.game)):
            names = ", ".join(catalog.__all__).replace("_", "-")
            raise ValueError(
                f"unknown game {args.game!r}: there is no such file; give one, or one of {names}"
            )
        if params:
            raise ValueError(
                "--param and --grid are for catalogue games; leave them out for a file"
            )
        return load_game(
            args.game,
            **{
                **options,
                **{key: _lists(options[key], f"--{key}") for key in ("teams", "actions")},
            },
        )
    if given := [option for option, value in options.items() if value is not None]:
        raise ValueError(
            f"--{given[0]} is for game files; give a catalogue game its parameters as --param NAME=VALUE"
        )
    known = inspect.signature(getattr(catalog, name)).parameters
    for key, value in params.items():
        if key not in known:
            raise ValueError(
                f"{args.game} has no parameter {key!r}; it takes {', '.join(known) or 'none'}"
            )
        if isinstance(value, str):
            raise ValueError(
                f"the parameter {key} must be a number or a list of numbers, not {value!r}"
            )
    try:
        return getattr(catalog, name)(**params)
    except TypeError as error:
        raise ValueError(
            f"{args.game} can't take {params} ({error}); see `jteamfp list` for the forms"
        ) from None
