"""A result's variables of play, for teams whose joint actions are listed."""

from collections.abc import Mapping, Sequence

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.crowds import joint_marginals
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Play


def joint_play(game: Game, results: Mapping[str, np.ndarray], lead: Sequence[str] = ()) -> Play:
    """Return `marginal`, `strategy` and any `belief`, from a sweep's arrays.

    Those arrays hold all teams' strategies end to end along their last axis. `lead` names the axes
    that a strategy has before that one.
    """
    parts = spans(game.joint_sizes)
    strategies = [results["final"][..., part] for part in parts]
    marginals = []
    for strategy, team in zip(strategies, game.actions):
        marginals.extend(joint_marginals(strategy, team))

    variables = {
        "marginal": ([*lead, "agent", "choice"], padded(marginals)),
        "strategy": ([*lead, "team", "action"], padded(strategies)),
    }
    if "beliefs" in results:
        paths = [results["beliefs"][..., part] for part in parts]
        variables["belief"] = (["step", *lead, "team", "action"], padded(paths))
    return Play(variables=variables, coordinates={"action": np.arange(max(game.joint_sizes))})


def padded(vectors: Sequence[AnyArray]) -> np.ndarray:
    """Return `[..., vector, entry]` from arrays `[..., entry]`, with NaN past each one's end."""
    lead = vectors[0].shape[:-1]
    longest = max(vector.shape[-1] for vector in vectors)
    table = np.full((*lead, len(vectors), longest), np.nan, np.float32)
    for number, vector in enumerate(vectors):
        table[..., number, : vector.shape[-1]] = vector
    return table
