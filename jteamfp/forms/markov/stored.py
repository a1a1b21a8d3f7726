"""How a `MarkovGame` is stored."""

import math

import numpy as np

from jteamfp.forms.markov.game import MarkovGame, check_markov_size
from jteamfp.forms.markov.transitions import is_sparse
from jteamfp.forms.tables.stored import read_potentials, write_potentials
from jteamfp.games.base import Game, as_actions
from jteamfp.games.checks import as_array
from jteamfp.numerics.types import Json, Numbers, Unchecked
from jteamfp.seam.form import Decode, Encode, StoredForm

_OPTIONAL = {
    "discount": 1.0,
    "reward_noise": 0.0,
}  # of a Markov game; written only where they differ


def _write_transitions(transitions: Numbers, encode: Encode) -> Json:
    if not is_sparse(transitions):
        return encode(transitions)
    entries = transitions.tocsr().tocoo()
    return {
        "rows": encode(entries.row),
        "next_states": encode(entries.col),
        "probabilities": encode(entries.data),
    }


def _read_transitions(document: Json, decode: Decode) -> Unchecked:
    if not isinstance(stored := document["transitions"], dict) or "rows" not in stored:
        return decode(stored)
    import scipy.sparse

    rows, columns, chances = (
        as_array(decode(stored[key]), key) for key in ("rows", "next_states", "probabilities")
    )
    if not rows.shape == columns.shape == chances.shape == (rows.size,):
        raise ValueError('"rows", "next_states" and "probabilities" must be lists of one length')
    states = np.size(decode(document["initial"]))
    shape = (
        states
        * math.prod(
            check_markov_size(as_actions(document["actions"], "a MarkovGame"), states, True)
        ),
        states,
    )
    for key, index, count in zip(("rows", "next_states"), (rows, columns), shape):
        if (wrong := index[(index < 0) | (index >= count) | (index % 1 > 0)]).size:
            raise ValueError(
                f'"{key}" holds {wrong[0]:g}; give whole numbers from 0 to {count - 1}'
            )
    return scipy.sparse.coo_array((chances, (rows.astype(int), columns.astype(int))), shape)


def _write_markov(game: MarkovGame, encode: Encode) -> Json:
    return {
        **{
            key: float(getattr(game, key))
            for key, usual in _OPTIONAL.items()
            if getattr(game, key) != usual
        },
        **write_potentials(game, encode),
        "state_names": game.state_names,
        "horizon": game.horizon,
        "initial": encode(game.initial),
        "transitions": _write_transitions(game.transitions, encode),
        "rewards": None if game.rewards is None else [encode(table) for table in game.rewards],
    }


def _read_markov(document: Json, decode: Decode, **names: Json) -> Game:
    rewards = document.get("rewards")
    return MarkovGame.from_potentials(
        document["actions"],
        read_potentials(document, decode),
        transitions=_read_transitions(document, decode),
        initial=decode(document["initial"]),
        horizon=document["horizon"],
        rewards=None if rewards is None else [decode(table) for table in rewards],
        state_names=document.get("state_names"),
        **{key: document.get(key, usual) for key, usual in _OPTIONAL.items()},
        **names,
    )


def _version(game: MarkovGame) -> int:
    unusual = any(getattr(game, key) != usual for key, usual in _OPTIONAL.items())
    return 2 if is_sparse(game.transitions) or unusual else 1


_KEYS = ["potentials", "transitions", "initial", "horizon", "rewards", "state_names", *_OPTIONAL]
STORED = StoredForm(_write_markov, _read_markov, _KEYS, _version)
