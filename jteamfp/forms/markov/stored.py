"""How a `MarkovGame` is stored."""

import math
from typing import TYPE_CHECKING

import numpy as np

from jteamfp.forms.markov.game import MarkovGame, masks_of_penalties
from jteamfp.forms.markov.given import check_markov_size
from jteamfp.forms.markov.transitions import Layers
from jteamfp.forms.tables.stored import (
    VERSION_WITH_MASKS,
    masks_to_store,
    read_masks,
    read_potentials,
    write_masks,
    write_potentials,
)
from jteamfp.games.allowed import Allowed
from jteamfp.games.checks import as_array
from jteamfp.games.sparse import is_sparse
from jteamfp.games.teams import as_actions
from jteamfp.numerics.types import Json
from jteamfp.seam.form import Decode, Encode, StoredForm

if TYPE_CHECKING:
    import scipy.sparse

# These settings are written only where they differ from their defaults.
_DEFAULTS = {"discount": 1.0, "reward_noise": 0.0}
# The first version of the game file that holds those settings, and sparse transitions.
_VERSION_WITH_SETTINGS = 2
_VERSION_WITHOUT_HORIZON = 3  # the first that holds a game with no last stage


def _unusual_settings(game: MarkovGame) -> dict[str, float]:
    settings = {}
    for name, default in _DEFAULTS.items():
        value = float(getattr(game, name))
        if value != default:
            settings[name] = value
    return settings


def _write_transitions(game: MarkovGame, encode: Encode) -> Json:
    transitions = game.transitions
    if not isinstance(transitions, Layers):
        return encode(np.asarray(transitions))
    entries = transitions.tocsr().tocoo()
    return {
        "rows": encode(entries.row),
        "next_states": encode(entries.col),
        "probabilities": encode(entries.data),
    }


def _read_transitions(document: Json, decode: Decode) -> "np.ndarray | scipy.sparse.coo_array":
    stored = document["transitions"]
    if isinstance(stored, dict) and "rows" in stored:
        return _read_sparse_transitions(document, decode)
    return decode(stored)


def _read_sparse_transitions(document: Json, decode: Decode) -> "scipy.sparse.coo_array":
    """Return the sparse array `[state * profiles + profile, next state]`."""
    import scipy.sparse

    stored = document["transitions"]
    rows = np.asarray(as_array(decode(stored["rows"]), "rows"))
    next_states = np.asarray(as_array(decode(stored["next_states"]), "next_states"))
    probabilities = np.asarray(as_array(decode(stored["probabilities"]), "probabilities"))
    if not rows.shape == next_states.shape == probabilities.shape == (rows.size,):
        raise ValueError('"rows", "next_states" and "probabilities" must be lists of one length')

    states = np.size(decode(document["initial"]))
    actions = as_actions(document["actions"], "a MarkovGame")
    joint_sizes = check_markov_size(actions, states, True)
    row_count = states * math.prod(joint_sizes)
    row_indices = _as_indices(rows, row_count, "rows")
    column_indices = _as_indices(next_states, states, "next_states")
    entries = (probabilities, (row_indices, column_indices))
    return scipy.sparse.coo_array(entries, shape=(row_count, states))


def _as_indices(values: np.ndarray, count: int, key: str) -> np.ndarray:
    """Return stored numbers as integers, which must lie in `range(count)`."""
    out_of_range = (values < 0) | (values >= count)
    fractional = values % 1 > 0
    wrong = values[out_of_range | fractional]
    if wrong.size:
        raise ValueError(f'"{key}" holds {wrong[0]:g}; give whole numbers from 0 to {count - 1}')
    return values.astype(int)


def _stored_masks(game: MarkovGame) -> Allowed | None:
    return masks_to_store(game.allowed, lambda: masks_of_penalties(game))


def _write(game: MarkovGame, encode: Encode) -> dict[str, Json]:
    # A checkpoint knows its game by a hash of this document, so the order of the keys is fixed.
    entries: dict[str, Json] = dict(_unusual_settings(game))
    entries["potentials"] = write_potentials(game.potentials, encode)
    entries["state_names"] = game.state_names
    if game.horizon is not None:
        entries["horizon"] = game.horizon
    entries["initial"] = encode(np.asarray(game.initial))
    entries["transitions"] = _write_transitions(game, encode)
    entries["rewards"] = None
    if game.rewards is not None:
        entries["rewards"] = [encode(np.asarray(table)) for table in game.rewards]
    entries.update(write_masks(_stored_masks(game), encode))
    return entries


def _read(document: Json, decode: Decode, **names: Json) -> MarkovGame:
    rewards = document.get("rewards")
    if rewards is not None:
        rewards = [decode(table) for table in rewards]
    settings = {name: document.get(name, default) for name, default in _DEFAULTS.items()}
    # `from_potentials` refuses a table that is stored as factors.
    potentials: Json = read_potentials(document, decode)
    return MarkovGame.from_potentials(
        document["actions"],
        potentials,
        transitions=_read_transitions(document, decode),
        initial=decode(document["initial"]),
        horizon=document["horizon"],
        rewards=rewards,
        allowed=read_masks(document, decode),
        state_names=document.get("state_names"),
        **settings,
        **names,
    )


def _read_without_horizon(document: Json, decode: Decode, **names: Json) -> MarkovGame:
    return _read({**document, "horizon": None}, decode, **names)


def _version(game: MarkovGame) -> int:
    if game.horizon is None:
        return _VERSION_WITHOUT_HORIZON
    if _stored_masks(game) is not None:
        return VERSION_WITH_MASKS
    if is_sparse(game.transitions) or _unusual_settings(game):
        return _VERSION_WITH_SETTINGS
    return 1


_KEYS = [
    "potentials",
    "transitions",
    "initial",
    "rewards",
    "state_names",
    "allowed",
    *_DEFAULTS,
]
STORED = StoredForm(write=_write, read=_read, keys=[*_KEYS, "horizon"], version=_version)
STORED_WITHOUT_HORIZON = STORED._replace(read=_read_without_horizon, keys=_KEYS)
