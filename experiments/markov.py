"""A Markov game of 2 v 2, with and without its model."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import FULL, QUICK, Results, Size, panels
from experiments.measures import uniform_gaps

RANGE = 2.0  # of the rewards, as in the other experiments' games
SHARES = [0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.15, 0.2]


def run(size: Size, seed: int = 0) -> Results:
    game, rule = jt.catalog.random_markov(seed=seed, scale=RANGE), jt.TeamFP(tau=0.1)
    return {
        "model-based": size.simulate(game, jt.ModelBased(rule)),
        "model-free": size.simulate(game, jt.ModelFree(rule)),
    }


def by_temperature(games: int) -> xr.DataArray:
    """The exact limit's gap over that of uniform play, by seed and by tau over the rewards' range."""
    rows = []
    for game in (jt.catalog.random_markov(seed=seed, scale=RANGE) for seed in range(games)):
        gaps = [
            jt.predicted_limit(game, jt.ModelBased(jt.TeamFP(tau=RANGE * share))).tng
            for share in SHARES
        ]
        rows.append(np.array(gaps) / uniform_gaps(game).sum())
    return xr.DataArray(rows, {"seed": range(games), "share": SHARES})


def draw(results: Results) -> Figure:
    figure, (left, right) = panels("Markov game: 2 v 2, 2 states, horizon 10", 2)
    for label, ds in results.items():
        jt.plot.gap(ds, ax=left, label=label, limit=True)
    left_over = by_temperature(FULL.games if ds.attrs["steps"] == FULL.steps else QUICK.games)
    print(
        xr.Dataset(
            {"mean": left_over.mean("seed"), "under 1/4": (left_over < 0.25).sum("seed")}
        ).to_dataframe()
    )
    right.plot(
        SHARES,
        left_over.mean("seed"),
        marker="o",
        label=f"mean and range over {len(left_over)} games",
    )
    right.fill_between(
        SHARES, left_over.min("seed"), left_over.max("seed"), alpha=0.18, linewidth=0
    )
    right.axhline(0.25, color="0.3", linestyle="--", label='our threshold for "near zero"')
    right.set(
        xlabel="tau over the rewards' range",
        ylabel="limit's gap over uniform play's",
        xlim=0,
        ylim=0,
    )
    right.legend(frameon=False)
    return figure
