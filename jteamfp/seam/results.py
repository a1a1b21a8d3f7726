"""A result's variables for teams whose joint actions are listed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jteamfp.games.base import Game, joint_marginals
from jteamfp.numerics.indexing import spans


def _padded(vectors: list[np.ndarray]) -> np.ndarray:
    """Vectors along the last axis, stacked along a new one before it, with NaN past each one's end."""
    table = np.full(
        (*vectors[0].shape[:-1], len(vectors), max(v.shape[-1] for v in vectors)),
        np.nan,
        np.float32,
    )
    for i, vector in enumerate(vectors):
        table[..., i, : vector.shape[-1]] = vector
    return table


def joint_play(
    game: Game, results: Mapping[str, np.ndarray], lead: Sequence[str] = ()
) -> tuple[Any, Any]:
    parts, final = spans(game.joint_sizes), results["final"]
    marginals = [
        one
        for part, team in zip(parts, game.actions)
        for one in joint_marginals(final[..., part], team)
    ]
    variables = {
        "marginal": ([*lead, "agent", "choice"], _padded(marginals)),
        "strategy": ([*lead, "team", "action"], _padded([final[..., part] for part in parts])),
    }
    if "beliefs" in results:
        variables["belief"] = (
            ["step", *lead, "team", "action"],
            _padded([results["beliefs"][..., p] for p in parts]),
        )
    return variables, {"action": np.arange(max(game.joint_sizes))}
