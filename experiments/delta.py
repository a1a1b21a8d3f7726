"""Team-FP, and Independent Team-FP at two chances to revise, in the game of `temperature`."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, gap_figure


def run(size: Size, seed: int = 0) -> Results:
    """Run both rules, the second on a grid over delta."""
    game = jt.catalog.graph_game(seed=seed)
    team_fp = size.simulate(game, jt.TeamFP(tau=0.1))
    independent = size.simulate(game, jt.IndependentTeamFP(tau=0.1), grid={"delta": [0.2, 0.5]})
    return {"team-fp": team_fp, "independent": independent}


def draw(results: Results) -> Figure:
    """Draw the three gaps, with their limits."""
    curves = {"Team-FP": results["team-fp"], "Independent": results["independent"]}
    return gap_figure("3 teams of 3 on a random graph: the chance to revise", curves)
