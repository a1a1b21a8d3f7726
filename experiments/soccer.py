"""Littman's soccer, with and without its model, beside the exact limit."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import FULL, Results, Size, game_of, panels
from experiments.measures import final_gap, uniform_gaps

TAU = 0.03
HORIZON, QUICK_HORIZON = 6, 4  # a goal takes at least four moves from the kick-off
EPISODES, TRIALS = 2 * 10**6, 2


def run(size: Size) -> Results:
    horizon, size = (
        (HORIZON, size._replace(steps=EPISODES, trials=TRIALS))
        if size == FULL
        else (QUICK_HORIZON, size)
    )
    game, rule = jt.catalog.soccer(horizon=horizon), jt.TeamFP(tau=TAU)
    learners = {"model-based": jt.ModelBased(rule), "model-free": jt.ModelFree(rule)}
    if horizon == HORIZON:  # with the Q steps of ModelFree; the quick size spares the compiling
        learners["model-based-long-steps"] = jt.ModelBased(
            rule, q_step_size=jt.Decay(scale=horizon + 1)
        )
    return {name: size.simulate(game, learner, record=25) for name, learner in learners.items()}


def draw(results: Results) -> Figure:
    game = game_of(results["model-based"])
    uniform, limit = (
        uniform_gaps(game).sum(),
        float(jt.predicted_limit(game, jt.ModelBased(jt.TeamFP(tau=TAU))).tng),
    )
    print(f"the gap is {uniform:.3f} under uniform play, and {limit:.3f} at the exact limit")
    figure, (ax,) = panels(
        f"Soccer: {len(game.state_names)} states, horizon {game.horizon}, tau {TAU}"
    )
    for name, ds in results.items():
        jt.plot.gap(ds, ax=ax, label=name.replace("-long-steps", ", with model-free's Q steps"))
        print(
            f"{name} ends at {final_gap(ds):.3f}: {(uniform - final_gap(ds)) / (uniform - limit):.0%} of the way"
        )
    ax.axhline(uniform, color="0.3", linestyle="--", linewidth=1, label="uniform play")
    ax.axhline(limit, color="0.3", linestyle=":", label="exact limit")
    ax.legend(frameon=False, loc="center left")
    return figure
