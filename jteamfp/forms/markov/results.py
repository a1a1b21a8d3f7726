"""A result's variables for a Markov game."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jteamfp.forms.markov.game import MarkovGame
from jteamfp.games.escaping import storable
from jteamfp.seam.results import joint_play


def markov_play(game: MarkovGame, results: Mapping[str, np.ndarray]) -> tuple[Any, Any]:
    (variables, coords), names = (
        joint_play(game, results, ["stage", "state"]),
        list(map(storable, game.state_names)),
    )
    coords.update(
        stage=np.arange(game.horizon), state=np.arange(len(names)), state_name=("state", names)
    )
    return variables, coords
