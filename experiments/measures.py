"""The figures that the claims compare. Each is one number for one game."""

from typing import Any

import numpy as np
import xarray as xr

import jteamfp as jt
from experiments.common import game_of


def final_gap(ds: xr.Dataset) -> float:
    """The mean over trials."""
    return float(ds["tng"].isel(step=-1).mean())


def uniform_gaps(game: Any) -> np.ndarray:
    """Each team's gap when all play uniformly, which sets a game's scale."""
    return np.asarray(
        jt.team_nash_gap(game, [np.full(size, 1 / size) for size in game.joint_sizes])
    )


def share_left(ds: xr.Dataset) -> float:
    """The final gap over the gap of uniform play."""
    return final_gap(ds) / uniform_gaps(game_of(ds)).sum()


def settling(ds: xr.Dataset, learner: Any = None, teams: slice = slice(None)) -> float:
    """The mean over trials of log10 of the last recorded step at which the gap is far from its exact limit.

    Far is more than 5% of the gap of uniform play. A trial that never settles counts as its last step.
    """
    recipe = jt.recipe(ds)
    limit = jt.predicted_limit(recipe["game"], learner or recipe["learner"]).team_tng[teams].sum()
    far = (
        abs(ds["team_tng"].isel(team=teams).sum("team") - limit)
        > 0.05 * uniform_gaps(recipe["game"])[teams].sum()
    )
    return float((far * np.log10(ds["step"])).max("step").mean())


def value_error(ds: xr.Dataset) -> float:
    """How far team 0's final expected payoff is from its equilibrium value, as a share of that value."""
    return float(
        abs(ds["payoff"].isel(step=-1, team=0) / jt.solve(game_of(ds)).values[0] - 1).mean()
    )


def unrest(ds: xr.Dataset, tau: float = 0.1) -> float:
    """The mean over trials of the larger L1 distance of two teams from their smoothed responses."""
    game = game_of(ds)
    play = [ds["strategy"].values[:, m, :size] for m, size in enumerate(game.joint_sizes)]
    responses = [
        jt.smoothed_best_response(play[1 - m] @ game.potentials[m, 1 - m].T, tau) for m in (0, 1)
    ]
    return float(np.max([np.abs(p - r).sum(1) for p, r in zip(play, responses)], axis=0).mean())


def scatter(ds: xr.Dataset) -> float:
    """The largest L1 distance between two trials' final play of team 0, which is at most 2."""
    play = ds["strategy"].values[:, 0]
    return float(np.nansum(np.abs(play[:, None] - play[None, :]), -1).max())
