"""Littman's soccer, with and without its model, beside the exact limit."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import FULL, GREY, Learner, Results, Size, game_of, one_panel
from experiments.measures import final_gap, uniform_gaps

TAU = 0.03
HORIZON = 6
QUICK_HORIZON = 4  # a goal takes at least four moves from the kick-off
EPISODES = 2 * 10**6
TRIALS = 2


def run(size: Size) -> Results:
    """Run both algorithms. The full size has episodes and trials of its own."""
    rule = jt.TeamFP(tau=TAU)
    learners: dict[str, Learner] = {
        "model-based": jt.ModelBased(rule),
        "model-free": jt.ModelFree(rule),
    }
    if size == FULL:
        game = jt.catalog.soccer(horizon=HORIZON)
        size = size._replace(steps=EPISODES, trials=TRIALS)
        # The quick size leaves this learner out, which spares its compilation.
        model_free_steps = jt.Decay(scale=HORIZON + 1)
        learners["model-based-long-steps"] = jt.ModelBased(rule, q_step_size=model_free_steps)
    else:
        game = jt.catalog.soccer(horizon=QUICK_HORIZON)
    return {name: size.simulate(game, learner, record=25) for name, learner in learners.items()}


def draw(results: Results) -> Figure:
    """Draw each gap between those of uniform play and of the limit, and print how far it came."""
    game = game_of(results["model-based"])
    uniform_gap = uniform_gaps(game).sum()
    limit = jt.predicted_limit(game, jt.ModelBased(jt.TeamFP(tau=TAU)))
    limit_gap = float(limit.tng)
    print(
        f"the gap is {uniform_gap:.3f} under uniform play, and {limit_gap:.3f} at the exact limit"
    )

    states = len(game.state_names)
    figure, ax = one_panel(f"Soccer: {states} states, horizon {game.horizon}, tau {TAU}")
    for name, ds in results.items():
        label = name.replace("-long-steps", ", with model-free's Q steps")
        jt.plot.gap(ds, ax=ax, label=label)
        gap = final_gap(ds)
        progress = (uniform_gap - gap) / (uniform_gap - limit_gap)
        print(f"{name} ends at {gap:.3f}: {progress:.0%} of the way")
    ax.axhline(uniform_gap, color=GREY, linestyle="--", linewidth=1, label="uniform play")
    ax.axhline(limit_gap, color=GREY, linestyle=":", label="exact limit")
    ax.legend(frameon=False, loc="center left")
    return figure
