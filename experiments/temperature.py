"""Three temperatures, in a game on a random graph."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, gap_figure

TAUS = [0.1, 0.15, 0.2]


def run(size: Size, seed: int = 0) -> Results:
    """Run Team-FP on a grid over tau."""
    game = jt.catalog.graph_game(seed=seed)
    return {"": size.simulate(game, jt.TeamFP(), grid={"tau": TAUS})}


def draw(results: Results) -> Figure:
    """Draw the gap at each temperature, with its limit."""
    return gap_figure("3 teams of 3 on a random graph: temperature", results)
