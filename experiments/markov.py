"""A Markov game of 2 v 2, with and without its model."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import BAND_OPACITY, FULL, GREY, QUICK, Results, Size, two_panels
from experiments.measures import uniform_gaps

RANGE = 2.0  # of the rewards, as in the other experiments' games
SHARES = [0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.15, 0.2]  # tau over that range
NEAR_ZERO = 0.25  # the share of uniform play's gap under which we call a gap near zero


def run(size: Size, seed: int = 0) -> Results:
    """Run both of the paper's algorithms for Markov games."""
    game = jt.catalog.random_markov(seed=seed, scale=RANGE)
    rule = jt.TeamFP(tau=0.1)
    return {
        "model-based": size.simulate(game, jt.ModelBased(rule)),
        "model-free": size.simulate(game, jt.ModelFree(rule)),
    }


def by_temperature(games: int) -> xr.DataArray:
    """Return `[seed, share]`: the exact limit's gap over that of uniform play."""
    ratios = np.zeros((games, len(SHARES)))
    for seed in range(games):
        game = jt.catalog.random_markov(seed=seed, scale=RANGE)
        uniform_gap = uniform_gaps(game).sum()
        for column, share in enumerate(SHARES):
            learner = jt.ModelBased(jt.TeamFP(tau=RANGE * share))
            ratios[seed, column] = jt.predicted_limit(game, learner).tng / uniform_gap
    return xr.DataArray(ratios, {"seed": range(games), "share": SHARES})


def draw(results: Results) -> Figure:
    """Draw both gaps, and beside them how the limit's gap grows with tau over many games."""
    figure, left, right = two_panels("Markov game: 2 v 2, 2 states, horizon 10")
    for label, ds in results.items():
        jt.plot.gap(ds, ax=left, label=label, limit=True)
    games = QUICK.games
    if results["model-based"].attrs["steps"] == FULL.steps:
        games = FULL.games
    _draw_limits(right, by_temperature(games))
    return figure


def _draw_limits(ax: Axes, ratios: xr.DataArray) -> None:
    """Draw and print the mean over games of `by_temperature`."""
    mean = ratios.mean("seed")
    games_near_zero = (ratios < NEAR_ZERO).sum("seed")
    print(xr.Dataset({"mean": mean, "under 1/4": games_near_zero}).to_dataframe())
    ax.plot(SHARES, mean, marker="o", label=f"mean and range over {len(ratios)} games")
    ax.fill_between(SHARES, ratios.min("seed"), ratios.max("seed"), alpha=BAND_OPACITY, linewidth=0)
    ax.axhline(NEAR_ZERO, color=GREY, linestyle="--", label='our threshold for "near zero"')
    ax.set_xlabel("tau over the rewards' range")
    ax.set_ylabel("limit's gap over uniform play's")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
