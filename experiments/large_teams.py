"""The field's games between large teams: Team-FP beside the baselines, and how its time grows with a team's size."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.baselines import tuned
from experiments.common import QUICK, Results, Size, game_of

# Each game's temperature, which also sets the scale of the baselines' grids.
GAMES = {"blotto": 0.1, "seek_attack_defend": 0.3, "team_kuhn": 0.003}
TITLES = {
    "blotto": "Blotto, 20 v 20",
    "seek_attack_defend": "Seek-Attack-Defend, 4 v 4",
    "team_kuhn": "Kuhn poker, 2 v 1",
}
GROWTH = {"blotto": [2, 5, 10, 20, 40], "seek_attack_defend": [2, 3, 4, 5, 6]}


def run(size: Size, seed: int = 0) -> Results:
    """Rules are compared over a fifth of the usual steps, and sizes over ten times as many."""
    results, trials = {}, min(size.trials, 4)
    for name, tau in GAMES.items():
        rules = {
            "Team-FP": (jt.TeamFP(tau=tau), {}),
            "Independent Team-FP": (jt.IndependentTeamFP(tau=tau), {}),
            "MWU": (
                jt.MultiplicativeWeights(),
                {"rate": [rate / tau for rate in (1e-5, 1e-4, 1e-3, 1e-2)]},
            ),
            "regret matching": (jt.RegretMatching(), {}),
            "Q-learning": (jt.QLearning(), {"tau": [tau / 3, tau, 3 * tau]}),
        }
        for label, (rule, grid) in list(rules.items())[: 1 if size == QUICK else None]:
            game = getattr(jt.catalog, name)()
            results[f"{name}, {label}"] = jt.simulate(
                game, rule, steps=size.steps // 5, trials=trials, grid=grid
            )
    for name, counts in GROWTH.items():
        for agents in counts[: 1 if size == QUICK else None]:
            game = getattr(jt.catalog, name)(
                agents=agents, **{"crowd": True} if name != "blotto" else {}
            )
            ds = jt.simulate(game, jt.TeamFP(tau=GAMES[name]), steps=10 * size.steps, trials=trials)
            results[f"{name} of {agents}"] = ds
    return results


def arrival(ds: xr.Dataset) -> float:
    """The median step from which the gap stays within 10% of its limit's; inf if that is past the run's end."""
    limit = jt.predicted_limit(game_of(ds), jt.recipe(ds)["learner"]).tng
    last_far = ((abs(ds["tng"] / limit - 1) > 0.1) * ds["step"]).max("step").values
    return float(
        np.median(
            np.append(ds["step"], np.inf)[np.searchsorted(ds["step"], last_far, side="right")]
        )
    )


def draw(results: Results) -> Figure:
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    *axes, growth = figure.subplots(2, 2).ravel()
    for ax, (name, tau) in zip(axes, GAMES.items()):
        for key, ds in results.items():
            if key.startswith(f"{name}, "):
                best, label = tuned(ds) if ds["tng"].ndim > 2 else ds, key.split(", ")[1]
                jt.plot.gap(best, ax=ax, label=label, limit=label == "Team-FP")
                print(f"{key}: final gap {float(best['tng'][:, -1].mean()):.3f}")
        ax.set_title(f"{TITLES[name]}, tau {tau}")
        ax.get_legend().remove()
    figure.legend(
        *axes[0].get_legend_handles_labels(), frameon=False, ncols=6, loc="outside upper center"
    )
    for name, counts in GROWTH.items():
        sizes = [agents for agents in counts if f"{name} of {agents}" in results]
        steps = [arrival(results[f"{name} of {agents}"]) for agents in sizes]
        limits = [
            float(results[f"{name} of {agents}"]["tng"][:, -1].mean().round(2)) for agents in sizes
        ]
        print(f"{name}: agents {sizes}, steps {steps}, final gaps {limits}")
        growth.plot(sizes, np.minimum(steps, 1e8), marker="o", label=TITLES[name].split(",")[0])
    growth.set(
        xscale="log",
        yscale="log",
        xlabel="agents a team",
        ylabel="steps to within 10% of the limit's gap",
    )
    growth.set_xticks(ticks := [2, 3, 5, 10, 20, 40], ticks)
    growth.set_xticks([], minor=True)
    growth.set_title("Team-FP against the size of a team")
    growth.legend(frameon=False)
    return figure
