"""A Markov game of 2 v 2, with and without its model."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, gap_figure


def run(size: Size, seed: int = 0) -> Results:
    game, rule = jt.catalog.random_markov(seed=seed), jt.TeamFP(tau=0.1)
    return {
        "model-based": size.simulate(game, jt.ModelBased(rule)),
        "model-free": size.simulate(game, jt.ModelFree(rule)),
    }


def draw(results: Results) -> Figure:
    return gap_figure("Markov game: 2 v 2, 2 states, horizon 10", results)
