"""Three temperatures, in a game on a random graph."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, gap_figure


def run(size: Size, seed: int = 0) -> Results:
    return {
        "": size.simulate(
            jt.catalog.graph_game(seed=seed), jt.TeamFP(), grid={"tau": [0.1, 0.15, 0.2]}
        )
    }


def draw(results: Results) -> Figure:
    return gap_figure("3 teams of 3 on a random graph: temperature", results)
