"""The field's games between large teams.

Team-FP is compared with the baselines, and timed as its teams grow.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.baselines import tuned
from experiments.common import QUICK, Game, Learner, Results, Size
from experiments.measures import final_gap


class Setting(NamedTuple):
    """A game in which the rules are compared. Its `tau` also scales the baselines' grids."""

    build: Callable[[], Game]
    title: str
    tau: float


class Growth(NamedTuple):
    """A game that is run at several sizes. `build` takes the `agents` of one team."""

    build: Callable[..., Game]
    title: str
    team_sizes: list[int]


class Contender(NamedTuple):
    """A rule, its name in the legend, and the grid over which it is tuned."""

    label: str
    rule: Learner
    grid: dict[str, list[float]]


SETTINGS = {
    "blotto": Setting(jt.catalog.blotto, "Blotto, 20 v 20", tau=0.1),
    "seek_attack_defend": Setting(
        jt.catalog.seek_attack_defend, "Seek-Attack-Defend, 4 v 4", tau=0.3
    ),
    "team_kuhn": Setting(jt.catalog.team_kuhn, "Kuhn poker, 2 v 1", tau=0.003),
}
GROWTH = {
    "blotto": Growth(jt.catalog.blotto, "Blotto", [2, 5, 10, 20, 40]),
    "seek_attack_defend": Growth(
        partial(jt.catalog.seek_attack_defend, crowd=True), "Seek-Attack-Defend", [2, 3, 4, 5, 6]
    ),
}

_MOST_TRIALS = 4
_NEAR = 0.1  # a gap has arrived once it stays within this share of its limit's
_NEVER = 1e8  # where a run that never arrives is drawn


def run(size: Size, seed: int = 0) -> Results:
    """Compare the rules over a fifth of the usual steps, and the sizes over ten times as many.

    The quick size runs only the first rule, and only the smallest teams.
    """
    trials = min(size.trials, _MOST_TRIALS)
    most = None
    if size == QUICK:
        most = 1
    results = {}
    for name, setting in SETTINGS.items():
        game = setting.build()
        for label, rule, grid in _contenders(setting.tau)[:most]:
            ds = jt.simulate(game, rule, steps=size.steps // 5, trials=trials, grid=grid)
            results[f"{name}, {label}"] = ds
    for name, growth in GROWTH.items():
        team_fp = jt.TeamFP(tau=SETTINGS[name].tau)
        for agents in growth.team_sizes[:most]:
            game = growth.build(agents=agents)
            ds = jt.simulate(game, team_fp, steps=10 * size.steps, trials=trials)
            results[f"{name} of {agents}"] = ds
    return results


def _contenders(tau: float) -> list[Contender]:
    """Return the rules to compare in a game where Team-FP has this temperature."""
    rates = [rate / tau for rate in (1e-5, 1e-4, 1e-3, 1e-2)]
    taus = [tau / 3, tau, 3 * tau]
    return [
        Contender("Team-FP", jt.TeamFP(tau=tau), {}),
        Contender("Independent Team-FP", jt.IndependentTeamFP(tau=tau), {}),
        Contender("MWU", jt.MultiplicativeWeights(), {"rate": rates}),
        Contender("regret matching", jt.RegretMatching(), {}),
        Contender("Q-learning", jt.QLearning(), {"tau": taus}),
    ]


def arrival(ds: xr.Dataset) -> float:
    """Return the median over trials of the step from which the gap stays near its limit's.

    Near is within 10%. A trial that hasn't arrived by its end counts as infinity.
    """
    recipe = jt.recipe(ds)
    limit_gap = jt.predicted_limit(recipe["game"], recipe["learner"]).tng
    steps = ds["step"]
    is_far = abs(ds["tng"] / limit_gap - 1) > _NEAR
    last_far_steps = xr.where(is_far, steps, 0).max("step").values
    next_records = np.searchsorted(steps, last_far_steps, side="right")
    arrivals = np.append(steps, np.inf)[next_records]
    return float(np.median(arrivals))


def draw(results: Results) -> Figure:
    """Draw the rules' gaps in each game, and Team-FP's time against the size of a team."""
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    *game_axes, growth_axes = figure.subplots(2, 2).ravel()
    for ax, name in zip(game_axes, SETTINGS):
        _draw_contenders(ax, name, results)
    handles, labels = game_axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, frameon=False, ncols=6, loc="outside upper center")
    _draw_growth(growth_axes, results)
    return figure


def _draw_contenders(ax: Axes, name: str, results: Results) -> None:
    """Draw the gap of each rule in one game, at its best settings, and print where it ends."""
    for key, ds in results.items():
        game_name, _, label = key.partition(", ")
        if game_name == name:
            best = tuned(ds)
            jt.plot.gap(best, ax=ax, label=label, limit=label == "Team-FP")
            print(f"{key}: final gap {final_gap(best):.3f}")
    setting = SETTINGS[name]
    ax.set_title(f"{setting.title}, tau {setting.tau}")
    legend = ax.get_legend()
    if legend is not None:
        legend.remove()  # the figure has one for all games


def _draw_growth(ax: Axes, results: Results) -> None:
    """Draw the steps that Team-FP takes to arrive against the size of a team, and print them."""
    for name, growth in GROWTH.items():
        team_sizes = []
        arrivals = []
        final_gaps = []
        for agents in growth.team_sizes:
            ds = results.get(f"{name} of {agents}")
            if ds is not None:
                team_sizes.append(agents)
                arrivals.append(arrival(ds))
                final_gaps.append(round(final_gap(ds), 2))
        print(f"{name}: agents {team_sizes}, steps {arrivals}, final gaps {final_gaps}")
        ax.plot(team_sizes, np.minimum(arrivals, _NEVER), marker="o", label=growth.title)
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="agents a team",
        ylabel="steps to within 10% of the limit's gap",
    )
    ticks = [2, 3, 5, 10, 20, 40]
    ax.set_xticks(ticks, [str(tick) for tick in ticks])
    ax.set_xticks([], minor=True)
    ax.set_title("Team-FP against the size of a team")
    ax.legend(frameon=False)
