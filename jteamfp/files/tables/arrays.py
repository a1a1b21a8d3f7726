"""Payoffs in NumPy's and MATLAB's own files, which have no labels. Nothing is unpickled."""

import math
from pathlib import Path

import numpy as np

from jteamfp.files.tables.cells import check_payoffs
from jteamfp.files.tables.matrix import game_of_tables
from jteamfp.files.tables.players import game_of_players
from jteamfp.files.text import library_errors
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import Actions
from jteamfp.games.checks import as_array
from jteamfp.numerics.types import Unchecked


def from_npy(path: Path) -> np.ndarray:
    """The array in a .npy file."""
    with library_errors(
        "the file is damaged, or holds Python objects; save an array of numbers with np.save"
    ):
        array = np.lib.format.open_memmap(path, "r")
    check_payoffs(array.size)
    return array


def from_mat(path: Path, chosen: Unchecked) -> tuple[np.ndarray, str | None]:
    """A .mat file's only matrix, its A and B, or the variables that `chosen` names with commas between.

    Several variables come stacked, with the name of that layout.
    """
    import scipy.io

    damaged = "the file is damaged, or of MATLAB's version 7.3; save it again with save(..., '-v7')"
    with library_errors(damaged):
        listed = scipy.io.whosmat(path, appendmat=False)
    shapes = {
        name: shape
        for name, shape, kind in listed
        if kind not in ("char", "cell", "struct", "object", "function")
    }
    tables = sorted(name for name, shape in shapes.items() if math.prod(shape) > 1)
    names = tables if chosen is None else [name.strip() for name in str(chosen).split(",")]
    if (chosen is None and len(names) != 1 and names != ["A", "B"]) or not set(names) <= set(
        shapes
    ):
        raise ValueError(
            f"the file's tables are {tables!r:.200}; pass sheet= (--sheet) with one's name, or two as 'A,B'"
        )
    if len({shapes[name] for name in names}) > 1:
        raise ValueError(
            f"{names} differ in shape; save both with the first player's actions as rows"
        )
    check_payoffs(sum(math.prod(shapes[name]) for name in names))
    with library_errors(damaged):
        found = scipy.io.loadmat(path, appendmat=False, variable_names=names)
        arrays = [
            found[name].toarray() if hasattr(found[name], "toarray") else found[name]
            for name in names
        ]
    return (arrays[0], None) if len(arrays) == 1 else (np.array(arrays), "two-matrices")


def read(
    array: np.ndarray, layout: str | None, shape: Actions | None, teams: Unchecked
) -> tuple[TeamGame, str]:
    """The game in a matrix, or in payoffs with an axis a player and a first or last axis for whose they are."""
    if array.dtype.kind not in "biuf" or not array.size:
        raise ValueError(
            f"the array has shape {array.shape} and type {array.dtype}; save a table of real numbers"
        )
    array, players = as_array(array, "the array"), array.ndim - 1
    sizes = {"two-matrices": array.shape[:1], "pairs": array.shape[-1:]}
    fits = (
        ["matrix"]
        if array.ndim == 2
        else [name for name, size in sizes.items() if size == (players,) and players > 1]
    )
    fits = [name for name in fits if layout in (None, name)]
    if len(fits) > 1:
        raise ValueError(
            f"ambiguous array of shape {array.shape}: pass layout='two-matrices' (--layout) if its first axis is the "
            "player, or layout='pairs' if its last is"
        )
    if not fits:
        raise ValueError(
            f"an array of shape {array.shape} isn't {f'in the layout {layout!r}' if layout else 'a game'}; "
            "save a matrix, or each player's payoffs stacked along the first or last axis"
        )
    tables = {
        "matrix": array[..., None],
        "two-matrices": np.moveaxis(array, 0, -1),
        "pairs": array,
    }[fits[0]]
    if tables.ndim == 3 and teams is None:
        return game_of_tables(tables, shape, [None, None]), fits[0]
    if shape is not None:
        raise ValueError(
            "the option actions splits a matrix; group these players with teams= (--teams) alone"
        )
    names = [f"Player {i + 1}" for i in range(tables.ndim - 1)]
    actions = [list(map(str, range(count))) for count in tables.shape[:-1]]
    return game_of_players(list(np.moveaxis(tables, -1, 0)), teams, names, actions), fits[0]
