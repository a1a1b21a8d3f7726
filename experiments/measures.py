"""The figures that the claims compare. Each is one number for one game."""

import numpy as np
import xarray as xr

import jteamfp as jt
from experiments.common import Game, Learner, game_of

ALL_TEAMS = slice(None)
_FAR = 0.05  # a gap is far from its limit beyond this share of the gap of uniform play


def final_gap(ds: xr.Dataset) -> float:
    """Return the mean over trials of the last recorded gap."""
    return float(ds["tng"].isel(step=-1).mean())


def uniform_gaps(game: Game) -> np.ndarray:
    """Return each team's gap when all play uniformly, which sets a game's scale."""
    uniform = [np.full(size, 1 / size) for size in game.joint_sizes]
    return np.asarray(jt.team_nash_gap(game, uniform))


def share_left(ds: xr.Dataset) -> float:
    """Return the final gap over the gap of uniform play."""
    return final_gap(ds) / uniform_gaps(game_of(ds)).sum()


def settling(ds: xr.Dataset, learner: Learner | None = None, teams: slice = ALL_TEAMS) -> float:
    """Return the mean over trials of log10 of the last recorded step with a gap far from its limit.

    The limit is the exact one for `learner`, or by default for the result's own. Far is more than
    5% of the gap of uniform play. A trial that never settles counts as its last step.
    """
    recipe = jt.recipe(ds)
    game = recipe["game"]
    limit = jt.predicted_limit(game, learner or recipe["learner"])
    limit_gap = limit.team_tng[teams].sum()
    uniform_gap = uniform_gaps(game)[teams].sum()

    gaps = ds["team_tng"].isel(team=teams).sum("team")
    is_far = abs(gaps - limit_gap) > _FAR * uniform_gap
    decades = xr.where(is_far, np.log10(ds["step"]), 0)
    return float(decades.max("step").mean())


def value_error(ds: xr.Dataset) -> float:
    """Return how far team 0's final expected payoff is from its equilibrium value, as a share."""
    value = jt.solve(game_of(ds)).values[0]
    final_payoffs = ds["payoff"].isel(step=-1, team=0)
    return float(abs(final_payoffs / value - 1).mean())


def unrest(ds: xr.Dataset, tau: float = 0.1) -> float:
    """Return how far two teams end from their smoothed responses to each other.

    That is the mean over trials of the larger of the two L1 distances.
    """
    game = game_of(ds)
    play = []
    for team, size in enumerate(game.joint_sizes):
        play.append(ds["strategy"].values[:, team, :size])
    distances = []
    for team, other in ((0, 1), (1, 0)):
        payoffs = play[other] @ game.potentials[team, other].T
        response = jt.smoothed_best_response(payoffs, tau)
        distances.append(np.abs(play[team] - response).sum(axis=1))
    return float(np.max(distances, axis=0).mean())


def scatter(ds: xr.Dataset) -> float:
    """Return the largest L1 distance between two trials' final play of team 0. It is at most 2."""
    play = ds["strategy"].values[:, 0]
    differences = play[:, None] - play[None, :]
    distances = np.nansum(np.abs(differences), axis=-1)
    return float(distances.max())
