"""A security chief against three intruders, at six gates."""

import numpy as np
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import BAND_OPACITY, GREY, Results, Size, game_of, two_panels


def run(size: Size, seed: int = 0) -> Results:
    """Run the catalogue's game for seed 0. Other seeds draw each gate's value from 0.5 to 1.5."""
    if seed == 0:
        game = jt.catalog.airport()
    else:
        values = np.random.default_rng(seed).uniform(0.5, 1.5, 6)
        game = jt.catalog.airport(values=values)
    ds = size.simulate(game, jt.TeamFP(tau=0.1), record=jt.Record(payoffs=True))
    return {"": ds}


def draw(results: Results) -> Figure:
    """Draw the gap, and beside it the chief's payoff against the game's value."""
    ds = results[""]
    figure, left, right = two_panels("Airport: a chief against 3 intruders")
    jt.plot.gap(ds, ax=left, label="Team-FP", limit=True)

    steps = ds["step"]
    payoff = ds["payoff"].sel(team=0)
    mean = payoff.mean("trial")
    deviation = payoff.std("trial")
    colour = left.lines[0].get_color()
    right.plot(steps, mean, color=colour, label="Team-FP")
    right.fill_between(
        steps, mean - deviation, mean + deviation, color=colour, alpha=BAND_OPACITY, linewidth=0
    )
    value = jt.solve(game_of(ds)).values[0]
    right.axhline(value, color=GREY, linestyle="--", label="team-minimax value")
    right.set(xscale="log", xlabel="step", ylabel="chief's expected payoff")
    right.legend(frameon=False)
    return figure
