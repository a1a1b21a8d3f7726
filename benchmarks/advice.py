"""Whether the verdict's advice is true, when it is followed as printed. No game here was used to tune it."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

import jteamfp as jt
from benchmarks.measure import row

SEEDS = range(1000, 1036)


def cases(seeds: range, tau: float) -> Iterator[tuple[Any, Any]]:
    """Six families of games and rules, in turn."""
    rule = jt.TeamFP(tau=tau)
    for seed in seeds:
        yield [
            lambda s: (jt.catalog.random_zero_sum(teams=3, agents=3, transfers=True, seed=s), rule),
            lambda s: (jt.catalog.random_zero_sum(seed=s), rule),
            lambda s: (jt.catalog.potential_game(seed=s), rule),
            lambda s: (jt.catalog.random_zero_sum(agents=3, seed=s), jt.IndependentTeamFP(tau=tau)),
            lambda s: (jt.catalog.ring(agents=4, scale=0.6, seed=s), rule),
            lambda s: (jt.catalog.random_markov(horizon=3, scale=2, seed=s), jt.ModelBased(rule)),
        ][seed % 6](seed)


def stuck(seeds: range = SEEDS) -> None:
    """Run cold, then again with the arguments that the advice names first."""
    after: list[str] = []
    games = 0
    for game, learner in (case for tau in (0.04, 0.02) for case in cases(seeds, tau)):
        report = jt.diagnose(jt.simulate(game, learner, steps=10**5, trials=6, record=1))
        if (caught := report["verdict"].values == "stuck").any():
            first = report["advice"].values[caught][0].split(" (--")[0]
            settings = {
                name: float(value) for name, value in re.findall(r"(\w+)=([\d.e+-]+)", first)
            }
            steps, grid = (
                int(settings.pop("steps", 10**5)),
                {name: [value] for name, value in settings.items()},
            )
            again = jt.diagnose(
                jt.simulate(game, learner, steps=steps, trials=6, record=1, grid=grid)
            )
            after, games = after + again["verdict"].values.ravel()[caught].tolist(), games + 1
    detail = f"{len(after)} trials in {games} runs; {after.count('converged') / len(after):.0%} then converged"
    row(
        "share of stuck trials that the first advice frees",
        1 - after.count("stuck") / len(after),
        detail,
        least=0.9,
    )


def moving(seeds: range = SEEDS) -> None:
    """Run each moving trial to its `steps_needed`, and find the first step at which it was within the tolerance."""
    there, ratios, none = [], [], 0
    for steps, tau in ((1000, 0.3), (10_000, 0.12)):
        for game, learner in cases(seeds, tau):
            report = jt.diagnose(jt.simulate(game, learner, steps=steps, trials=2, record=1))
            for trial in np.flatnonzero(report["verdict"].values == "moving").tolist():
                if np.isnan(needed := report["steps_needed"].values[trial]):
                    none += 1
                    continue
                marks = np.unique(np.geomspace(steps, needed, 40).round())
                record = jt.Record(steps=marks, beliefs=True)
                ds = jt.simulate(game, learner, steps=needed, trials=trial + 1, record=record).isel(
                    trial=trial
                )
                # The beliefs on the way are judged as trials are at their end.
                name = "local_belief" if "local_belief" in ds else "strategy"
                path = ds["belief"].drop_vars(["trial", "step"]).rename(step="trial")
                near = (
                    jt.diagnose(ds.drop_vars("trial").assign({name: path}))["distance"].values
                    <= 0.02
                )
                there.append(near[-1])
                ratios.append(needed / marks[near.argmax()] if near.any() else 1)
    share = sum(there) / (len(there) + none)
    row(
        "share of moving trials converged at steps_needed",
        share,
        f"of {len(there) + none}",
        least=0.8,
    )
    row("median of steps_needed over the steps taken", float(np.median(ratios)), most=10)


def run() -> None:
    """Both kinds of advice, on 36 games."""
    stuck()
    moving()
