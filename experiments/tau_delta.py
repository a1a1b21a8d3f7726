"""The map: Independent Team-FP's final gap over tau and delta, beside the exact prediction."""

import numpy as np
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, two_panels


def run(size: Size, seed: int = 0) -> Results:
    """Run the grid: at full size, 16 x 16 points of 64 trials, a tenth as long as the paper's."""
    game = jt.catalog.random_zero_sum(seed=seed)
    grid = {
        "tau": np.geomspace(0.03, 0.5, size.side),
        "delta": np.linspace(0.05, 0.95, size.side),
    }
    steps = size.steps // 10
    trials = size.side**2 // 4
    ds = jt.simulate(game, jt.IndependentTeamFP(), steps=steps, trials=trials, grid=grid, record=1)
    return {"": ds}


def draw(results: Results) -> Figure:
    """Draw the final gaps and the limits' gaps, in the same range of colours."""
    ds = results[""]
    figure, left, right = two_panels("2 teams of 4, Independent Team-FP")
    largest_gap = float(ds["tng"].mean("trial").max())
    jt.plot.heatmap(ds, ax=left, clim=(0, largest_gap))
    left.set_title(f"{ds.sizes['trial']} trials of {ds.attrs['steps']:,} steps")
    jt.plot.heatmap(ds, ax=right, clim=(0, largest_gap), limit=True)
    right.set_title("exact limit")
    return figure
