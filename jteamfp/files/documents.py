"""The games inside a result: their JSON documents, with all arrays laid end to end beside them."""

import functools
import json
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jteamfp.files import native
from jteamfp.games.base import Game
from jteamfp.numerics.types import Json
from jteamfp.seam.registry import form_of


class Packed(NamedTuple):
    """A JSON list of game documents, and the numbers that their `{"at", "shape"}` point into."""

    documents: str
    numbers: np.ndarray


def pack(games: Sequence[Game]) -> Packed:
    """Return games of one form as a result stores them."""
    if form_of(games[0]).stored.one_array:
        arrays, structure = jax.tree.flatten(list(games))
        documents = _documents_of_structure(structure, arrays[0].size)
    else:
        documents, arrays = _documents_and_arrays(games)
    padding = np.zeros(2)  # so that netCDF never reads the numbers back as a scalar
    return Packed(documents, np.concatenate([*arrays, padding]))


def unpack(documents: Sequence[Json], numbers: np.ndarray) -> list[Game]:
    """Return the games that `pack` stored, given its documents as JSON data."""

    def decode(place: Json) -> np.ndarray:
        start = place["at"]
        size = math.prod(place["shape"])
        return numbers[start : start + size].reshape(place["shape"])

    return [native.from_document(document, decode) for document in documents]


def _documents_and_arrays(games: Sequence[Game]) -> tuple[str, list[np.ndarray]]:
    arrays = []
    size = 0

    def encode(array: np.ndarray) -> Json:
        nonlocal size
        place = {"at": size, "shape": array.shape}
        arrays.append(np.ravel(array))
        size += array.size
        return place

    documents = [native.to_document(game, encode) for game in games]
    return json.dumps(documents), arrays


@functools.lru_cache(maxsize=2)
def _documents_of_structure(structure: jax.tree_util.PyTreeDef, size: int) -> str:
    """Return the documents of games that each have one leaf of this size.

    They don't depend on the leaves' values. A large network's take long to write, so they are kept.
    """
    blank_games = jax.tree.unflatten(structure, [np.zeros(size)] * structure.num_leaves)
    documents, _ = _documents_and_arrays(blank_games)
    return documents
