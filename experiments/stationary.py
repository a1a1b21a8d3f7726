"""One team of three, against teams that learn and against teams that don't."""

import numpy as np
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, gap_figure


def run(size: Size, seed: int = 0) -> Results:
    game, rule = jt.catalog.random_zero_sum(teams=3, agents=3, seed=seed), jt.TeamFP(tau=0.1)
    fixed = [
        jt.Stationary(strategy)
        for strategy in np.random.default_rng([seed, 1]).dirichlet(np.ones(8), 2)
    ]
    return {
        "learning": size.simulate(game, rule),
        "stationary": size.simulate(game, [rule, *fixed]),
    }


def draw(results: Results) -> Figure:
    return gap_figure(
        "3 teams of 3", {f"{name} opponents": ds for name, ds in results.items()}, team=0
    )
