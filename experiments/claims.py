"""Each of the paper's claims as a measurable comparison, on many games with paired trials."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import jteamfp as jt
from experiments import (
    airport,
    baselines,
    delta,
    groups,
    large,
    markov,
    potential,
    stationary,
    temperature,
    two_by_n,
)
from experiments.common import Results, Size
from experiments.measures import final_gap, scatter, settling, share_left, unrest, value_error

_MOST_TRIALS = 4  # in each game
_CONFIDENCE = 0.95


class Claim(NamedTuple):
    """One of the paper's claims. It holds in a game where its effect is above 0.

    Attributes:
        run: runs the experiment that the claim is about, at a size and on the game of a seed.
        text: the claim in words.
        unit: the unit of the effect.
        effect: returns the effect, from that experiment's results.
    """

    run: Callable[[Size, int], Results]
    text: str
    unit: str
    effect: Callable[[Results], float]


def _group_lead(results: Results, smaller: int, larger: int) -> float:
    ds = results[""]
    return settling(ds.sel(groups=smaller)) - settling(ds.sel(groups=larger))


def _baseline_lag(results: Results, baseline: str) -> float:
    worse_of_ours = max(final_gap(results["team-fp"]), final_gap(results["independent"]))
    return final_gap(baselines.tuned(results[baseline])) - worse_of_ours


def _stationary_lead(results: Results) -> float:
    first_team = slice(1)
    against_learners = settling(results["learning"], teams=first_team)
    against_stationary = settling(results["stationary"], teams=first_team)
    return against_learners - against_stationary


def _value_margin(results: Results) -> float:
    return 0.05 - value_error(results[""])


def _least_rise(results: Results) -> float:
    gaps = [final_gap(results[""].sel(tau=tau)) for tau in temperature.TAUS]
    return float(np.diff(gaps).min())


def _delta_lead(results: Results) -> float:
    ds = results["independent"]
    seldom = settling(ds.sel(delta=0.2), jt.IndependentTeamFP(delta=0.2))
    often = settling(ds.sel(delta=0.5), jt.IndependentTeamFP(delta=0.5))
    return seldom - often


def _markov_margin(results: Results, learner: str) -> float:
    return markov.NEAR_ZERO - share_left(results[learner])


def _rest_margin(results: Results) -> float:
    return 0.05 - unrest(results[""])


def _scatter_margin(results: Results) -> float:
    return scatter(results[""]) - 1


def _rate_margin(results: Results) -> float:
    decades_apart = abs(settling(results["3x9"]) - settling(results["3x3"]))
    return 1 - decades_apart


CLAIMS = [
    Claim(
        run=groups.run,
        text="groups of 2 settle sooner than single agents",
        unit="decades",
        effect=partial(_group_lead, smaller=1, larger=2),
    ),
    Claim(
        run=groups.run,
        text="groups of 4 settle sooner than groups of 2",
        unit="decades",
        effect=partial(_group_lead, smaller=2, larger=4),
    ),
    Claim(
        run=baselines.of_the_paper,
        text="both Team-FP rules end below tuned smooth FP",
        unit="gap",
        effect=partial(_baseline_lag, baseline="smooth-fp"),
    ),
    Claim(
        run=baselines.of_the_paper,
        text="both Team-FP rules end below tuned MWU",
        unit="gap",
        effect=partial(_baseline_lag, baseline="mwu"),
    ),
    Claim(
        run=stationary.run,
        text="a team settles sooner against stationary opponents",
        unit="decades",
        effect=_stationary_lead,
    ),
    Claim(
        run=airport.run,
        text="the chief ends within 5% of the minimax value",
        unit="margin",
        effect=_value_margin,
    ),
    Claim(
        run=temperature.run,
        text="the final gap rises with tau, at both steps",
        unit="gap",
        effect=_least_rise,
    ),
    Claim(
        run=delta.run,
        text="delta 0.5 settles sooner than 0.2",
        unit="decades",
        effect=_delta_lead,
    ),
    Claim(
        run=markov.run,
        text="model-based ends under 1/4 of uniform play's gap",
        unit="margin",
        effect=partial(_markov_margin, learner="model-based"),
    ),
    Claim(
        run=markov.run,
        text="model-free ends under 1/4 of uniform play's gap",
        unit="margin",
        effect=partial(_markov_margin, learner="model-free"),
    ),
    Claim(
        run=two_by_n.run,
        text="2xN play ends within 0.05 of its smoothed response",
        unit="margin",
        effect=_rest_margin,
    ),
    Claim(
        run=potential.run,
        text="identical potentials: likewise within 0.05",
        unit="margin",
        effect=_rest_margin,
    ),
    Claim(
        run=potential.run,
        text="identical potentials: two trials end over 1 apart",
        unit="margin",
        effect=_scatter_margin,
    ),
    Claim(
        run=large.run,
        text="3x9 settles within a factor of 10 of 3x3",
        unit="margin",
        effect=_rate_margin,
    ),
]


def run(size: Size, seed: int = 0) -> Results:
    """Test every claim on the games of consecutive seeds, none left out, and print a summary.

    Each game has at most 4 trials. The intervals are Student's, over games.
    """
    seeds = list(range(seed, seed + size.games))
    size = size._replace(trials=min(size.trials, _MOST_TRIALS))
    effects = _effects(size, seeds)
    mean = effects.mean(axis=1)
    quantile = stats.t.ppf((1 + _CONFIDENCE) / 2, df=len(seeds) - 1)
    half_width = quantile * stats.sem(effects, axis=1)

    ds = xr.Dataset(attrs={"steps": size.steps, "trials": size.trials})
    ds["effect"] = (("claim", "seed"), effects)
    ds["holds"] = ("claim", np.mean(effects > 0, axis=1))
    ds["mean"] = ("claim", mean)
    ds["low"] = ("claim", mean - half_width)
    ds["high"] = ("claim", mean + half_width)
    ds.coords["claim"] = [claim.text for claim in CLAIMS]
    ds.coords["unit"] = ("claim", [claim.unit for claim in CLAIMS])
    ds.coords["seed"] = seeds
    summary = ds[["holds", "mean", "low", "high"]].to_dataframe()
    print(summary.round(3).to_string())
    return {"": ds}


def _effects(size: Size, seeds: list[int]) -> np.ndarray:
    """Return `[claim, seed]`. Claims about one experiment share its runs."""
    rows_by_experiment: dict[Callable[[Size, int], Results], list[int]] = {}
    for row, claim in enumerate(CLAIMS):
        rows_by_experiment.setdefault(claim.run, []).append(row)
    effects = np.zeros((len(CLAIMS), len(seeds)))
    for run_experiment, rows in rows_by_experiment.items():
        for column, seed in enumerate(seeds):
            results = run_experiment(size, seed)
            for row in rows:
                effects[row, column] = CLAIMS[row].effect(results)
    return effects


def draw(results: Results) -> Figure:
    """Draw how often each claim holds, with its mean effect beside it."""
    ds = results[""]
    figure = Figure(figsize=(10, 5), layout="constrained")
    ax = figure.subplots()
    bars = ax.barh(ds["claim"].values, 100 * ds["holds"], color="#0072B2")
    ax.bar_label(bars, fmt="%.0f", padding=3)
    ax.set(xlabel=f"share of {ds.sizes['seed']} games where the claim holds (%)", xlim=(0, 110))
    ax.invert_yaxis()

    effects = []
    for claim in ds[["mean", "low", "high"]].to_dataframe().itertuples():
        effects.append(f"{claim.mean:.3f} [{claim.low:.3f}, {claim.high:.3f}] {claim.unit}")
    beside = ax.secondary_yaxis("right")
    beside.set_yticks(range(len(effects)), effects)
    beside.set_ylabel("mean effect [95% interval over games]")
    figure.suptitle("How often the paper's claims hold")
    return figure
