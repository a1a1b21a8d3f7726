"""A security chief against three intruders, at six gates."""

import numpy as np
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, game_of, panels


def run(size: Size, seed: int = 0) -> Results:
    """Seed 0 is the catalogue's game. Other seeds draw each gate's value from 0.5 to 1.5."""
    game = jt.catalog.airport(
        values=np.random.default_rng(seed).uniform(0.5, 1.5, 6) if seed else 1.0
    )
    return {"": size.simulate(game, jt.TeamFP(tau=0.1), record=jt.Record(payoffs=True))}


def draw(results: Results) -> Figure:
    ds, (figure, (left, right)) = results[""], panels("Airport: a chief against 3 intruders", 2)
    jt.plot.gap(ds, ax=left, label="Team-FP", limit=True)
    payoff = ds["payoff"].sel(team=0)
    mean, spread, colour = payoff.mean("trial"), payoff.std("trial"), left.lines[0].get_color()
    right.plot(ds["step"], mean, color=colour, label="Team-FP")
    right.fill_between(
        ds["step"], mean - spread, mean + spread, color=colour, alpha=0.18, linewidth=0
    )
    right.axhline(
        jt.solve(game_of(ds)).values[0], color="0.3", linestyle="--", label="team-minimax value"
    )
    right.set(xscale="log", xlabel="step", ylabel="chief's expected payoff")
    right.legend(frameon=False)
    return figure
