"""How the steps that Blotto takes to converge grow with its agents and fields, and what helps."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import GREY, QUICK, Results, Size

TAU = 0.1
NEAR = 0.1  # the mean L1 distance of a field's loads from the limit's that counts as converged
AGENTS = (10, 30, 100, 300)  # on 10 fields
FIELDS = (3, 10, 30)  # with 100 agents
LARGEST = (1000, 20)
_MARKS = 29  # four in each decade of 10^7 steps

# Step k has the size 1 / (k + 1) by default. A `Decay` with power 1 is c / (k + scale).
REMEDIES = {
    "tau 0.1": jt.TeamFP(tau=TAU),
    "tau 0.3": jt.TeamFP(tau=3 * TAU),
    "tau 0.1, steps 4 / (k + 4)": jt.TeamFP(tau=TAU, step_size=jt.Decay(start=1, scale=4, power=1)),
    "tau 0.1, steps 1 / (k + 100,000)": jt.TeamFP(
        tau=TAU, step_size=jt.Decay(start=1e-5, scale=1e5, power=1)
    ),
}


def run(size: Size) -> Results:
    """Run Team-FP on games of several sizes, and then each remedy on the largest."""
    by_agents = [(agents, 10) for agents in AGENTS]
    by_fields = [(100, fields) for fields in FIELDS]
    largest = LARGEST
    if size == QUICK:
        largest = (4, 3)
        by_agents = by_fields = [largest]

    paths = {}
    for agents, fields in dict.fromkeys(by_agents + by_fields):
        path = _paths(agents, fields, {"": jt.TeamFP(tau=TAU)}, 3 * size.steps, trials=2)
        paths[agents, fields] = path.squeeze("learner", drop=True)
    return {
        "agents": xr.concat(
            [paths[shape] for shape in by_agents], "agents", coords="minimal", compat="override"
        ),
        "fields": xr.concat(
            [paths[shape] for shape in by_fields], "fields", coords="minimal", compat="override"
        ),
        "remedies": _paths(*largest, REMEDIES, 10 * size.steps, trials=1),
    }


def _paths(
    agents: int, fields: int, learners: dict[str, jt.TeamFP], steps: int, trials: int
) -> xr.Dataset:
    """Return each learner's gap, its distance from its limit, and that limit's gap."""
    game = jt.catalog.blotto(agents=agents, fields=fields, values=1)
    record = jt.Record(steps=_MARKS, beliefs=True)
    limits = {}
    paths = []
    for learner in learners.values():
        if learner.tau not in limits:
            limits[learner.tau] = jt.predicted_limit(game, learner)
        limit = limits[learner.tau]
        ds = jt.simulate(game, learner, steps=steps, trials=trials, record=record)
        errors = abs(ds["belief"] - np.stack(limit.strategies))
        distance = errors.sum("count").mean("site").max("team")
        paths.append(xr.Dataset({"tng": ds["tng"], "distance": distance, "limit_tng": limit.tng}))
    joined = xr.concat(paths, "learner")
    return joined.assign_coords(learner=list(learners), agents=agents, fields=fields)


def steps_to_converge(ds: xr.Dataset) -> xr.DataArray:
    """Return the recorded step from which the trials' mean distance stays `NEAR`; NaN if none."""
    last_far = ds["step"].where(ds["distance"].mean("trial") > NEAR, 0).max("step")
    return ds["step"].where(ds["step"] > last_far).min("step")


def draw(results: Results) -> Figure:
    """Draw the steps to converge against agents and against fields, and the largest game's runs."""
    figure = Figure(figsize=(13, 4), layout="constrained")
    figure.suptitle(f"Blotto: steps until the loads stay within {NEAR} of the limit's")
    left, middle, right = figure.subplots(1, 3, width_ratios=[1, 1, 1.6])
    middle.sharey(left)
    _draw_growth(left, results["agents"], "agents", "fields")
    _draw_growth(middle, results["fields"], "fields", "agents")

    remedies = results["remedies"]
    for name in remedies["learner"].values:
        distance = remedies["distance"].sel(learner=name).mean("trial")
        right.loglog(distance["step"], distance, label=name)
    right.axhline(NEAR, color=GREY, linestyle=":")
    title = f"{int(remedies['agents']):,} agents, {int(remedies['fields'])} fields"
    right.set(xlabel="step", ylabel="distance from the limit", title=title)
    right.legend(frameon=False, fontsize="small")
    return figure


def _draw_growth(ax: Axes, ds: xr.Dataset, varied: str, fixed: str) -> None:
    ax.plot(ds[varied], steps_to_converge(ds), "o-")
    ax.set(xlim=(ds[varied].min() / 1.5, ds[varied].max() * 1.5), ylim=(100, ds["step"].max() * 2))
    ax.set(xscale="log", yscale="log", xlabel=varied, ylabel="steps")
    ax.set_xticks(ds[varied].values, ds[varied].values)
    ax.set_xticks([], minor=True)
    ax.set_title(f"{int(ds[fixed])} {fixed}, tau {TAU}")
