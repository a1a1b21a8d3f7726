"""Whether the verdict's advice is true, when it is followed as printed.

No game here was used to tune it.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

import jteamfp as jt
from benchmarks.measure import row
from jteamfp.games.base import Game

SEEDS = range(1000, 1036)

_COLD_TAUS = (0.04, 0.02)  # at which many trials are stuck
_COLD_TRIALS = 6
_SHORT_RUNS = ((1000, 0.3), (10_000, 0.12))  # steps and tau, at which many trials are moving
_TOLERANCE = 0.02  # that of `diagnose`
_MARKS = 40  # steps at which a longer run is looked at
_KEYWORD = re.compile(r"(\w+)=([\d.e+-]+)")


class Case(NamedTuple):
    """A game, and the learner that all its teams follow."""

    game: Game
    learner: "jt.TeamFP | jt.IndependentTeamFP | jt.ModelBased"


def cases(seeds: range, tau: float) -> Iterator[Case]:
    """Yield a case for each seed, from six families of games and rules in turn."""
    catalog = jt.catalog
    rule = jt.TeamFP(tau=tau)
    for seed in seeds:
        match seed % 6:
            case 0:
                game = catalog.random_zero_sum(teams=3, agents=3, transfers=True, seed=seed)
                yield Case(game, rule)
            case 1:
                yield Case(catalog.random_zero_sum(seed=seed), rule)
            case 2:
                yield Case(catalog.potential_game(seed=seed), rule)
            case 3:
                independent = jt.IndependentTeamFP(tau=tau)
                yield Case(catalog.random_zero_sum(agents=3, seed=seed), independent)
            case 4:
                yield Case(catalog.ring(agents=4, scale=0.6, seed=seed), rule)
            case 5:
                markov = catalog.random_markov(horizon=3, scale=2, seed=seed)
                yield Case(markov, jt.ModelBased(rule))


def _report(
    case: Case, steps: int, trials: int, grid: dict[str, list[float]] | None = None
) -> xr.Dataset:
    """Return the verdicts on a run of this case."""
    ds = jt.simulate(case.game, case.learner, steps=steps, trials=trials, record=1, grid=grid)
    return jt.diagnose(ds)


def first_settings(advice: str) -> dict[str, float]:
    """Return the arguments that a piece of advice names first.

    The advice gives each option as keywords, and then as flags in brackets.
    """
    first_option, _, _ = advice.partition(" (--")
    return {name: float(value) for name, value in _KEYWORD.findall(first_option)}


def _verdicts_after_advice(case: Case, steps: int) -> list[str]:
    """Return the new verdict on each stuck trial, once the first advice has been followed."""
    report = _report(case, steps, _COLD_TRIALS)
    is_stuck = report["verdict"].values == "stuck"
    if not is_stuck.any():
        return []
    settings = first_settings(report["advice"].values[is_stuck][0])
    advised_steps = int(settings.pop("steps", steps))
    grid = {name: [value] for name, value in settings.items()}
    again = _report(case, advised_steps, _COLD_TRIALS, grid)
    return again["verdict"].values.ravel()[is_stuck].tolist()


def stuck(seeds: range = SEEDS, steps: int = 10**5) -> None:
    """Run cold, and then again with the arguments that the advice names first."""
    verdicts: list[str] = []
    runs = 0
    for tau in _COLD_TAUS:
        for case in cases(seeds, tau):
            new_verdicts = _verdicts_after_advice(case, steps)
            if new_verdicts:
                verdicts.extend(new_verdicts)
                runs += 1
    freed = 1 - verdicts.count("stuck") / len(verdicts)
    converged = verdicts.count("converged") / len(verdicts)
    detail = f"{len(verdicts)} trials in {runs} runs; {converged:.0%} then converged"
    row("share of stuck trials that the first advice frees", freed, detail, least=0.9)


def _distances_on_the_way(case: Case, trial: int, marks: np.ndarray) -> np.ndarray:
    """Return one trial's distance from its limit after each of `marks`."""
    record = jt.Record(steps=marks, beliefs=True)
    steps = int(marks[-1])
    ds = jt.simulate(case.game, case.learner, steps=steps, trials=trial + 1, record=record)
    ds = ds.isel(trial=trial)

    # `diagnose` judges trials by their final play, so each mark's beliefs stand in for a trial.
    final_play = "local_belief" if "local_belief" in ds else "strategy"
    as_trials = ds["belief"].drop_vars(["trial", "step"]).rename(step="trial")
    stand_in = ds.drop_vars("trial").assign({final_play: as_trials})
    return jt.diagnose(stand_in)["distance"].values


def _moving_trials(seeds: range) -> Iterator[tuple[Case, int, int, float]]:
    """Yield each moving trial's case, its number, the steps it ran and its `steps_needed`."""
    for steps, tau in _SHORT_RUNS:
        for case in cases(seeds, tau):
            report = _report(case, steps, trials=2)
            is_moving = report["verdict"].values == "moving"
            for trial in np.flatnonzero(is_moving).tolist():
                yield case, trial, steps, report["steps_needed"].values[trial]


def moving(seeds: range = SEEDS) -> None:
    """Run each moving trial to its `steps_needed`, and find when it first came near its limit."""
    trials = 0
    converged = 0
    overestimates = []
    for case, trial, steps, needed in _moving_trials(seeds):
        trials += 1
        if np.isnan(needed):  # a trial without an estimate counts as one that didn't converge
            continue
        marks = np.unique(np.geomspace(steps, needed, _MARKS).round())
        is_near = _distances_on_the_way(case, trial, marks) <= _TOLERANCE
        if is_near[-1]:
            converged += 1
        steps_taken = marks[is_near][0] if is_near.any() else needed
        overestimates.append(needed / steps_taken)

    share = converged / trials
    row("share of moving trials converged at steps_needed", share, f"of {trials}", least=0.8)
    row("median of steps_needed over the steps taken", float(np.median(overestimates)), most=10)


def run() -> None:
    """Try both kinds of advice, on 36 games."""
    stuck()
    moving()
