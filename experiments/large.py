"""Three teams of nine on a two-hop network, beside three teams of three."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, two_panels


def run(size: Size, seed: int = 0) -> Results:
    """Run Team-FP in both games."""
    rule = jt.TeamFP(tau=0.1)
    return {
        "3x9": size.simulate(jt.catalog.two_hop(seed=seed), rule),
        "3x3": size.simulate(jt.catalog.graph_game(seed=seed), rule),
    }


def draw(results: Results) -> Figure:
    """Draw both gaps, and beside them the larger game's network."""
    figure, left, right = two_panels("3 teams of 9 on a two-hop network")
    jt.plot.gap(results["3x9"], ax=left, label="3 teams of 9", limit=True)
    jt.plot.gap(results["3x3"], ax=left, label="3 teams of 3", limit=True)
    jt.plot.network(results["3x9"], ax=right)
    return figure
