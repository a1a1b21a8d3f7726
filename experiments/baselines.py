"""Both Team-FP rules at the paper's settings, against baselines at the best of their grids."""

import xarray as xr
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, gap_figure

TAUS = [0.01, 0.03, 0.1, 0.2, 0.3, 0.5]
RATES = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 0.01, 0.05]


def run(size: Size, seed: int = 0) -> Results:
    game = jt.catalog.random_zero_sum(seed=seed)
    return {
        "team-fp": size.simulate(game, jt.TeamFP(tau=0.1)),
        "independent": size.simulate(game, jt.IndependentTeamFP(tau=0.1, delta=0.2)),
        "smooth-fp": size.simulate(game, jt.SmoothFP(), grid={"tau": TAUS}),
        "mwu": size.simulate(game, jt.MultiplicativeWeights(), grid={"rate": RATES}),
    }


def tuned(ds: xr.Dataset) -> xr.Dataset:
    """The grid point with the lowest mean final gap. It is chosen on the trials shown, which favours it."""
    final = ds["tng"].isel(step=-1).mean("trial")
    return ds.isel({final.dims[0]: int(final.values.argmin())})


def draw(results: Results) -> Figure:
    smooth, weights = tuned(results["smooth-fp"]), tuned(results["mwu"])
    curves = {
        "Team-FP": results["team-fp"],
        "Independent Team-FP": results["independent"],
        f"smooth FP, best tau = {smooth['tau'].item():g}": smooth,
        f"MWU, best rate = {weights['rate'].item():g}": weights,
    }
    return gap_figure("2 teams of 4: Team-FP and tuned baselines", curves)
