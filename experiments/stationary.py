"""One team of three, against teams that learn and against teams that don't."""

import numpy as np
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, gap_figure


def run(size: Size, seed: int = 0) -> Results:
    """Run Team-FP against itself, and against two random stationary strategies."""
    game = jt.catalog.random_zero_sum(teams=3, agents=3, seed=seed)
    rule = jt.TeamFP(tau=0.1)
    random = np.random.default_rng([seed, 1])  # apart from the draws that made the game
    strategies = random.dirichlet(np.ones(game.joint_sizes[1]), size=2)
    opponents = [jt.Stationary(strategy) for strategy in strategies]
    return {
        "learning": size.simulate(game, rule),
        "stationary": size.simulate(game, [rule, *opponents]),
    }


def draw(results: Results) -> Figure:
    """Draw the first team's gap against each kind of opponent."""
    curves = {f"{name} opponents": ds for name, ds in results.items()}
    return gap_figure("3 teams of 3", curves, team=0)
