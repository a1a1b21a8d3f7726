"""Payoffs in an array, which has no labels. Nothing is unpickled."""

from pathlib import Path

import numpy as np

from jteamfp.files.players import Teams, game_of_players, group_players
from jteamfp.files.tables.cells import check_payoffs
from jteamfp.files.tables.decide import LAYOUTS, Loaded
from jteamfp.files.tables.matrix import game_of_tables
from jteamfp.files.text import library_errors
from jteamfp.games.checks import as_array
from jteamfp.games.teams import PlainActions


def read_npy(path: Path) -> np.ndarray:
    """Return the array in a .npy file, mapped so that its size is checked before it is read."""
    damaged = "the file is damaged, or holds Python objects; save an array of numbers with np.save"
    with library_errors(damaged):
        array = np.lib.format.open_memmap(path, "r")
    check_payoffs(array.size)
    return array


def read(
    array: np.ndarray, layout: str | None, actions: PlainActions | None, teams: Teams | None
) -> Loaded:
    """Return the game in an array.

    It is a matrix, or it has an axis for each player and one more, for whose payoff it is. That
    axis comes first in the layout "two-matrices", and last in "pairs".
    """
    if array.dtype.kind not in "biuf" or not array.size:
        raise ValueError(
            f"the array has shape {array.shape} and type {array.dtype}; "
            "save a table of real numbers"
        )
    array = np.asarray(as_array(array, "the array"))
    layout = _choose_layout(array.shape, layout)
    if layout == "matrix":
        by_player = array[None]
    elif layout == "pairs":
        by_player = np.moveaxis(array, -1, 0)
    else:
        by_player = array

    counts = by_player.shape[1:]
    if len(counts) == 2 and teams is None:
        game = game_of_tables(np.moveaxis(by_player, 0, -1), actions)
        return Loaded(game, LAYOUTS[layout])
    if actions is not None:
        raise ValueError(
            "the option actions splits a matrix; group these players with teams= (--teams) alone"
        )
    names = []
    action_names = []
    for player, count in enumerate(counts, start=1):
        names.append(f"Player {player}")
        action_names.append([str(action) for action in range(count)])
    game = game_of_players(list(by_player), group_players(teams, names), names, action_names)
    return Loaded(game, LAYOUTS[layout])


def _layouts_that_fit(shape: tuple[int, ...]) -> list[str]:
    if len(shape) == 2:
        return ["matrix"]
    players = len(shape) - 1
    layouts = []
    if players > 1 and shape[0] == players:
        layouts.append("two-matrices")
    if players > 1 and shape[-1] == players:
        layouts.append("pairs")
    return layouts


def _choose_layout(shape: tuple[int, ...], layout: str | None) -> str:
    fitting = _layouts_that_fit(shape)
    if layout is not None and layout in fitting:
        return layout
    if layout is None and len(fitting) == 1:
        return fitting[0]
    if layout is None and fitting:
        raise ValueError(
            f"ambiguous array of shape {shape}: pass layout='two-matrices' (--layout) if its first "
            "axis is the player, or layout='pairs' if its last is"
        )
    wanted = "a game"
    if layout is not None:
        wanted = f"in the layout {layout!r}"
    raise ValueError(
        f"an array of shape {shape} isn't {wanted}; "
        "save a matrix, or each player's payoffs stacked along the first or last axis"
    )
