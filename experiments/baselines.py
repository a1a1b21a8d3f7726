"""Both Team-FP rules at the paper's settings, against baselines at the best of their grids."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, one_panel
from experiments.measures import final_gap

TAUS = [0.01, 0.03, 0.1, 0.2, 0.3, 0.5]
RATES = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 0.01, 0.05]
OPTIMISTIC_RATES = [*RATES, 0.3, 1]
Q_GRID = {"tau": [0.03, 0.1, 0.2, 0.4], "rate": [0.001, 0.01, 0.1]}

# The results that have a grid, and their names in the legend.
_TUNED = {
    "smooth-fp": "smooth FP",
    "mwu": "MWU",
    "optimistic": "optimistic MWU",
    "q-learning": "Q-learning",
}


def of_the_paper(size: Size, seed: int = 0) -> Results:
    """Run the four rules that the paper compares."""
    game = jt.catalog.random_zero_sum(seed=seed)
    results = {}
    results["team-fp"] = size.simulate(game, jt.TeamFP(tau=0.1))
    results["independent"] = size.simulate(game, jt.IndependentTeamFP(tau=0.1, delta=0.2))
    results["smooth-fp"] = size.simulate(game, jt.SmoothFP(), grid={"tau": TAUS})
    results["mwu"] = size.simulate(game, jt.MultiplicativeWeights(), grid={"rate": RATES})
    return results


def run(size: Size, seed: int = 0) -> Results:
    """Run the paper's four rules, and three more baselines."""
    game = jt.catalog.random_zero_sum(seed=seed)
    optimistic = jt.MultiplicativeWeights(optimism=1)
    results = of_the_paper(size, seed)
    results["optimistic"] = size.simulate(game, optimistic, grid={"rate": OPTIMISTIC_RATES})
    results["regret"] = size.simulate(game, jt.RegretMatching())
    results["q-learning"] = size.simulate(game, jt.QLearning(), grid=Q_GRID)
    return results


def tuned(ds: xr.Dataset) -> xr.Dataset:
    """Return the grid point with the lowest mean final gap; without a grid, the result itself.

    The point is chosen on the trials that are shown, which favours it.
    """
    final_gaps = ds["tng"].isel(step=-1).mean("trial")
    best = np.unravel_index(final_gaps.values.argmin(), final_gaps.shape)
    return ds.isel(dict(zip(final_gaps.dims, best)))


def draw(results: Results) -> Figure:
    """Draw each rule's gap at its best settings, and print where it ends."""
    curves = {"Team-FP": results["team-fp"], "Independent Team-FP": results["independent"]}
    for key, name in _TUNED.items():
        best = tuned(results[key])
        label = name
        for field in ("tau", "rate"):
            if field in best.coords:
                label += f", {field} = {best[field].item():g}"
        curves[label] = best
    curves["regret matching"] = results["regret"]

    figure, ax = one_panel("2 teams of 4: Team-FP, and baselines at their best settings")
    for label, ds in curves.items():
        print(f"{label}: {final_gap(ds):.3f}")
        jt.plot.gap(ds, ax=ax, label=label, limit=True)
    figure.set_figwidth(9)
    legend = ax.get_legend()
    assert legend is not None
    legend.set(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
