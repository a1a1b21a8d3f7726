"""One binary agent against a team of three, in a general-sum game."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, game_of, panels


def run(size: Size, seed: int = 0) -> Results:
    return {"": size.simulate(jt.catalog.two_by_n(seed=seed), jt.TeamFP(tau=0.1))}


def draw(results: Results) -> Figure:
    figure, (ax,) = panels("1 binary agent against 3, general-sum")
    jt.plot.gap(results[""], ax=ax, label="Team-FP")
    limit = jt.predicted_limit(game_of(results[""]), jt.TeamFP(tau=0.1))
    ax.axhline(
        limit.tng, color="0.3", linestyle=":", label="a logit equilibrium (there may be others)"
    )
    ax.legend(frameon=False)
    return figure
