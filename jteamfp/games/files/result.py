"""Result files, and the games inside them."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jteamfp.games.files import native
from jteamfp.games.files.atomic import as_path, replacing
from jteamfp.games.roster import Game

FORMAT, VERSION = "jteamfp-result", 1


def game_attributes(games: Sequence[Game]) -> dict[str, Any]:
    """Games as netCDF attributes: their documents, whose arrays point into one vector of numbers."""
    arrays, size = [np.zeros(2)], 0

    def encode(array: np.ndarray) -> dict[str, Any]:
        nonlocal size
        arrays.insert(len(arrays) - 1, np.ravel(array))
        size += array.size
        return {"at": size - array.size, "shape": array.shape}

    documents = json.dumps([native.to_document(game, encode) for game in games])
    # The two zeros at the end keep netCDF from reading a short vector back as a scalar.
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "games": documents,
        "game_numbers": np.concatenate(arrays),
    }


def check_result(ds: Any) -> None:
    """Refuse what isn't a result that this release can read."""
    if getattr(ds, "attrs", {}).get("format") != FORMAT or not hasattr(ds, "data_vars"):
        raise ValueError("this is no result of jt.simulate, or it has lost its attributes; pass the Dataset itself")
    native.check_version(ds.attrs.get("format_version"), VERSION, "the result")


def stored_games(ds: Any) -> list[Game]:
    """The games of a result."""
    check_result(ds)
    numbers = np.asarray(ds.attrs["game_numbers"])

    def decode(item: dict[str, Any]) -> np.ndarray:
        return numbers[item["at"] : item["at"] + math.prod(item["shape"])].reshape(item["shape"])

    return [native.from_document(document, decode) for document in json.loads(ds.attrs["games"])]


def open_result(source: Any) -> Any:
    """A result, from its file's path or as it is."""
    import xarray as xr

    if not isinstance(source, xr.Dataset):
        path = as_path(source)
        if not path.is_file():
            raise ValueError(f"{path}: no such file; give the path of a result, such as run.nc")
        try:
            source = xr.load_dataset(path, engine="h5netcdf")
        except Exception as error:  # HDF5 reports damage in many ways
            raise ValueError(
                f"{path} is damaged, or is no netCDF result; give a file that `jteamfp run` wrote"
            ) from error
    check_result(source)
    return source


def save_result(ds: Any, path: Any) -> None:
    """Write a result as netCDF. HDF5 works in memory, since it doesn't survive a full disk."""
    data = ds.to_netcdf(engine="h5netcdf")
    with replacing(path) as file:
        file.write(data)
