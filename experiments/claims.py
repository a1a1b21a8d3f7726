"""Each of the paper's claims as a measurable comparison, tested on many games with paired trials."""

from collections.abc import Callable
from types import ModuleType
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


class Claim(NamedTuple):
    """It holds in a game where its effect is above 0."""

    experiment: ModuleType
    text: str
    unit: str
    effect: Callable[[Results], float]


def _group_lead(results: Results, small: int, large: int) -> float:
    return settling(results[""].sel(groups=small)) - settling(results[""].sel(groups=large))


def _baseline_lag(results: Results, name: str) -> float:
    worse = max(final_gap(results["team-fp"]), final_gap(results["independent"]))
    return final_gap(baselines.tuned(results[name])) - worse


def _stationary_lead(results: Results) -> float:
    return settling(results["learning"], teams=slice(1)) - settling(
        results["stationary"], teams=slice(1)
    )


def _least_rise(results: Results) -> float:
    return float(np.diff([final_gap(results[""].sel(tau=tau)) for tau in (0.1, 0.15, 0.2)]).min())


def _delta_lead(results: Results) -> float:
    slow, quick = (
        settling(results["independent"].sel(delta=d), jt.IndependentTeamFP(delta=d))
        for d in (0.2, 0.5)
    )
    return slow - quick


def _rate_margin(results: Results) -> float:
    return 1 - abs(settling(results["3x9"]) - settling(results["3x3"]))


CLAIMS = [
    Claim(
        groups,
        "groups of 2 settle sooner than single agents",
        "decades",
        lambda r: _group_lead(r, 1, 2),
    ),
    Claim(
        groups,
        "groups of 4 settle sooner than groups of 2",
        "decades",
        lambda r: _group_lead(r, 2, 4),
    ),
    Claim(
        baselines,
        "both Team-FP rules end below tuned smooth FP",
        "gap",
        lambda r: _baseline_lag(r, "smooth-fp"),
    ),
    Claim(
        baselines,
        "both Team-FP rules end below tuned MWU",
        "gap",
        lambda r: _baseline_lag(r, "mwu"),
    ),
    Claim(
        stationary,
        "a team settles sooner against stationary opponents",
        "decades",
        _stationary_lead,
    ),
    Claim(
        airport,
        "the chief ends within 5% of the minimax value",
        "margin",
        lambda r: 0.05 - value_error(r[""]),
    ),
    Claim(temperature, "the final gap rises with tau, at both steps", "gap", _least_rise),
    Claim(delta, "delta 0.5 settles sooner than 0.2", "decades", _delta_lead),
    Claim(
        markov,
        "model-based ends under 1/4 of uniform play's gap",
        "margin",
        lambda r: 0.25 - share_left(r["model-based"]),
    ),
    Claim(
        markov,
        "model-free ends under 1/4 of uniform play's gap",
        "margin",
        lambda r: 0.25 - share_left(r["model-free"]),
    ),
    Claim(
        two_by_n,
        "2xN play ends within 0.05 of its smoothed response",
        "margin",
        lambda r: 0.05 - unrest(r[""]),
    ),
    Claim(
        potential,
        "identical potentials: likewise within 0.05",
        "margin",
        lambda r: 0.05 - unrest(r[""]),
    ),
    Claim(
        potential,
        "identical potentials: two trials end over 1 apart",
        "margin",
        lambda r: scatter(r[""]) - 1,
    ),
    Claim(large, "3x9 settles within a factor of 10 of 3x3", "margin", _rate_margin),
]


def run(size: Size, seed: int = 0) -> Results:
    """Games of consecutive seeds, none left out, with at most 4 trials each. Intervals are Student's, over games."""
    seeds, size = range(seed, seed + size.games), size._replace(trials=min(size.trials, 4))
    effects = np.zeros((len(CLAIMS), len(seeds)))
    for experiment in dict.fromkeys(claim.experiment for claim in CLAIMS):
        rows = [c for c, claim in enumerate(CLAIMS) if claim.experiment is experiment]
        for g, game_seed in enumerate(seeds):
            results = getattr(experiment, "of_the_paper", experiment.run)(size, game_seed)
            effects[rows, g] = [CLAIMS[c].effect(results) for c in rows]
    mean, half = effects.mean(1), stats.t.ppf(0.975, len(seeds) - 1) * stats.sem(effects, axis=1)
    summary = {
        "holds": (effects > 0).mean(1),
        "mean": mean,
        "low": mean - half,
        "high": mean + half,
    }
    ds = xr.Dataset(
        {
            "effect": (("claim", "seed"), effects),
            **{name: ("claim", values) for name, values in summary.items()},
        },
        {
            "claim": [c.text for c in CLAIMS],
            "unit": ("claim", [c.unit for c in CLAIMS]),
            "seed": list(seeds),
        },
        {"steps": size.steps, "trials": size.trials},
    )
    print(ds[list(summary)].to_dataframe().round(3).to_string())
    return {"": ds}


def draw(results: Results) -> Figure:
    ds, figure = results[""], Figure(figsize=(10, 5), layout="constrained")
    ax = figure.subplots()
    bars = ax.barh(ds["claim"].values, 100 * ds["holds"], color="#0072B2")
    columns = (ds[name].values for name in ("mean", "low", "high", "unit"))
    effects = [
        f"{mean:.3f} [{low:.3f}, {high:.3f}] {unit}" for mean, low, high, unit in zip(*columns)
    ]
    ax.bar_label(bars, fmt="%.0f", padding=3)
    ax.set(xlabel=f"share of {ds.sizes['seed']} games where the claim holds (%)", xlim=(0, 110))
    ax.invert_yaxis()
    beside = ax.secondary_yaxis("right")
    beside.set_yticks(range(len(effects)), effects)
    beside.set_ylabel("mean effect [95% interval over games]")
    figure.suptitle("How often the paper's claims hold")
    return figure
