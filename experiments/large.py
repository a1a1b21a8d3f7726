"""Three teams of nine on a two-hop network, beside three teams of three."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, panels


def run(size: Size, seed: int = 0) -> Results:
    games = {"3x9": jt.catalog.two_hop(seed=seed), "3x3": jt.catalog.graph_game(seed=seed)}
    return {name: size.simulate(game, jt.TeamFP(tau=0.1)) for name, game in games.items()}


def draw(results: Results) -> Figure:
    figure, (left, right) = panels("3 teams of 9 on a two-hop network", 2)
    jt.plot.gap(results["3x9"], ax=left, label="3 teams of 9", limit=True)
    jt.plot.gap(results["3x3"], ax=left, label="3 teams of 3", limit=True)
    jt.plot.network(results["3x9"], ax=right)
    return figure
