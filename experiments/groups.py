"""Agents who revise in groups of 1, 2 and 4."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, gap_figure

GROUP_SIZES = [1, 2, 4]


def run(size: Size, seed: int = 0) -> Results:
    """Run Team-FP on a grid over the size of a group."""
    game = jt.catalog.random_zero_sum(seed=seed)
    return {"": size.simulate(game, jt.TeamFP(tau=0.1), grid={"groups": GROUP_SIZES})}


def draw(results: Results) -> Figure:
    """Draw the gap for each size of group, with its limit."""
    ds = results[""]
    curves = {f"groups of {agents}": ds.sel(groups=agents) for agents in GROUP_SIZES}
    return gap_figure("2 teams of 4, revising in groups", curves)
