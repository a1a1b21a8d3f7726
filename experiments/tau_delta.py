"""The map: Independent Team-FP's final gap over tau and delta, beside the exact prediction."""

import numpy as np
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, panels


def run(size: Size, seed: int = 0) -> Results:
    """At full size, 16 x 16 points of 64 trials, each a tenth as long as the paper's."""
    grid = {"tau": np.geomspace(0.03, 0.5, size.side), "delta": np.linspace(0.05, 0.95, size.side)}
    game, rule = jt.catalog.random_zero_sum(seed=seed), jt.IndependentTeamFP()
    return {
        "": jt.simulate(
            game, rule, steps=size.steps // 10, trials=size.side**2 // 4, grid=grid, record=1
        )
    }


def draw(results: Results) -> Figure:
    ds, (figure, (left, right)) = results[""], panels("2 teams of 4, Independent Team-FP", 2)
    clim = 0, float(ds["tng"].mean("trial").max())
    jt.plot.heatmap(ds, ax=left, clim=clim).set_title(
        f"{ds.sizes['trial']} trials of {ds.attrs['steps']:,} steps"
    )
    jt.plot.heatmap(ds, ax=right, clim=clim, limit=True).set_title("exact limit")
    return figure
