"""Agents who revise in groups of 1, 2 and 4."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, gap_figure


def run(size: Size, seed: int = 0) -> Results:
    return {
        "": size.simulate(
            jt.catalog.random_zero_sum(seed=seed), jt.TeamFP(tau=0.1), grid={"groups": [1, 2, 4]}
        )
    }


def draw(results: Results) -> Figure:
    ds = results[""]
    return gap_figure(
        "2 teams of 4, revising in groups", {f"groups of {n}": ds.sel(groups=n) for n in (1, 2, 4)}
    )
