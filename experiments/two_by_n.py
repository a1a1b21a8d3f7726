"""One binary agent against a team of three, in a general-sum game."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import GREY, Results, Size, game_of, one_panel

TAU = 0.1


def run(size: Size, seed: int = 0) -> Results:
    """Run Team-FP in the paper's 2xN game."""
    game = jt.catalog.two_by_n(seed=seed)
    return {"": size.simulate(game, jt.TeamFP(tau=TAU))}


def draw(results: Results) -> Figure:
    """Draw the gap, and that of one logit equilibrium. This game may have several."""
    ds = results[""]
    figure, ax = one_panel("1 binary agent against 3, general-sum")
    jt.plot.gap(ds, ax=ax, label="Team-FP")
    limit = jt.predicted_limit(game_of(ds), jt.TeamFP(tau=TAU))
    label = "a logit equilibrium (there may be others)"
    ax.axhline(float(limit.tng), color=GREY, linestyle=":", label=label)
    ax.legend(frameon=False)
    return figure
