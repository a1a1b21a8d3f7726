"""Both Team-FP rules at the paper's settings, against baselines at the best of their grids."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, panels

TAUS = [0.01, 0.03, 0.1, 0.2, 0.3, 0.5]
RATES = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 0.01, 0.05]
Q_GRID = {"tau": [0.03, 0.1, 0.2, 0.4], "rate": [0.001, 0.01, 0.1]}


def of_the_paper(size: Size, seed: int = 0) -> Results:
    """The four rules that the paper compares."""
    game = jt.catalog.random_zero_sum(seed=seed)
    return {
        "team-fp": size.simulate(game, jt.TeamFP(tau=0.1)),
        "independent": size.simulate(game, jt.IndependentTeamFP(tau=0.1, delta=0.2)),
        "smooth-fp": size.simulate(game, jt.SmoothFP(), grid={"tau": TAUS}),
        "mwu": size.simulate(game, jt.MultiplicativeWeights(), grid={"rate": RATES}),
    }


def run(size: Size, seed: int = 0) -> Results:
    game = jt.catalog.random_zero_sum(seed=seed)
    return {
        **of_the_paper(size, seed),
        "optimistic": size.simulate(
            game, jt.MultiplicativeWeights(optimism=1), grid={"rate": [*RATES, 0.3, 1]}
        ),
        "regret": size.simulate(game, jt.RegretMatching()),
        "q-learning": size.simulate(game, jt.QLearning(), grid=Q_GRID),
    }


def tuned(ds: xr.Dataset) -> xr.Dataset:
    """The grid point with the lowest mean final gap. It is chosen on the trials shown, which favours it."""
    final = ds["tng"].isel(step=-1).mean("trial")
    return ds.isel(dict(zip(final.dims, np.unravel_index(final.values.argmin(), final.shape))))


def draw(results: Results) -> Figure:
    names = {
        "smooth-fp": "smooth FP",
        "mwu": "MWU",
        "optimistic": "optimistic MWU",
        "q-learning": "Q-learning",
    }
    curves = {"Team-FP": results["team-fp"], "Independent Team-FP": results["independent"]}
    for key, name in names.items():
        best = tuned(results[key])
        settings = [
            f"{field} = {best[field].item():g}" for field in ("tau", "rate") if field in best.coords
        ]
        curves[f"{name}, {', '.join(settings)}"] = best
    curves["regret matching"] = results["regret"]
    print(
        *(f"{name}: {float(ds['tng'][:, -1].mean()):.3f}" for name, ds in curves.items()), sep="\n"
    )
    figure, (ax,) = panels("2 teams of 4: Team-FP, and baselines at their best settings")
    for label, ds in curves.items():
        jt.plot.gap(ds, ax=ax, label=label, limit=True)
    figure.set_figwidth(9)
    ax.get_legend().set(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
