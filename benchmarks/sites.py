"""Site games: Blotto's step beside C, its exact answers beside a long run, and its memory."""

import functools
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np

import jteamfp as jt
from benchmarks import fresh
from benchmarks.baselines import compiled_library
from benchmarks.measure import GIGABYTE, Job, nanoseconds_each, row, seconds

_C_SOURCE = Path(__file__).with_name("sites.c")
_TAU = 0.1
_TRIALS = 10
_SHORT_RUN = 10_000
_LONG_RUN = 10**7  # the steps of each trial that the exact answers are measured against


def c_loop(game: jt.SiteGame, steps: int) -> Callable[[], np.ndarray]:
    """Return a job that runs one trial of sites.c, and returns its `[team, site, count]`."""
    sites, levels, _ = game.potentials[0, 1].shape
    library = compiled_library(_C_SOURCE, {"AGENTS": levels - 1, "SITES": sites})
    by_team = [np.diff(game.potentials[teams], axis=1) for teams in [(0, 1), (1, 0)]]
    gains = np.ascontiguousarray(np.swapaxes(by_team, 2, 3), np.float32)

    def job() -> np.ndarray:
        counts = np.zeros((2, sites, levels))
        library.run(gains.ctypes.data, _TAU, steps, 1, counts.ctypes.data)
        return counts / steps

    return job


def _one_trial(game: jt.SiteGame, steps: int) -> Callable[[], jt.Rollout]:
    """Return a job that runs one trial, which takes one core, and records only its end."""

    def job() -> jt.Rollout:
        run = jt.rollout(jax.random.key(0), game, jt.TeamFP(tau=_TAU), steps=steps, record=1)
        return jax.block_until_ready(run)

    return job


def _blotto(agents: int, fields: int) -> jt.SiteGame:
    game = jt.catalog.blotto(agents=agents, fields=fields, values=1)
    assert isinstance(game, jt.SiteGame)
    return game


def steps_against_c(agents: int = 100, fields: int = 10, steps: int = 10**6) -> None:
    """Time a step beside sites.c, and beside a step with four times the agents and the fields."""
    game = _blotto(agents, fields)
    larger = _blotto(4 * agents, 4 * fields)
    jobs: list[Job] = [c_loop(game, steps)]
    for one in (game, larger):
        jobs += [_one_trial(one, _SHORT_RUN + steps), _one_trial(one, _SHORT_RUN)]
    times = [nanoseconds_each(time, steps) for time in seconds(*jobs, rounds=3)]

    # A short run's time is that of laying out the tables and scoring the end, which C doesn't do.
    in_c, whole, short, larger_whole, larger_short = times
    ours = whole - short
    of_larger = larger_whole - larger_short
    measure = f"a step over C, one core: {agents} agents, {fields} fields"
    row(measure, ours / in_c, f"ns a step: ours {ours:.0f}, C {in_c:.0f}", most=2)
    row("a step with 4 times the agents and fields, over that", of_larger / ours)


def answers(agents: int = 100, fields: int = 10, steps: int = 10**6) -> None:
    """Time the exact answers beside 10 trials of 10^7 steps, scaled up from trials of `steps`."""
    game = _blotto(agents, fields)
    learner = jt.TeamFP(tau=_TAU)
    play = functools.partial(jt.simulate, game, learner, steps=steps, trials=_TRIALS, record=1)
    ds = play()
    (short_run,) = seconds(play, rounds=1, warm=False)
    long_run = short_run * _LONG_RUN / steps
    jobs = {
        "the limit": lambda: jt.predicted_limit(game, learner),
        "the verdict": lambda: jt.diagnose(ds),
        "solve": lambda: jt.solve(game),
    }
    for name, time in zip(jobs, seconds(*jobs.values(), rounds=1, warm=False)):
        detail = f"{time:.2f} s and {long_run:.1f} s"
        row(f"{name} over 10 trials of 10^7 steps", time / long_run, detail, most=1)


def memory(agents: int = 1000, fields: int = 20, steps: int = 10**5) -> None:
    """Measure a new process that builds a large game and runs two trials of it."""
    peak = fresh.peak_bytes(fresh.large_blotto, agents, fields, steps)
    row(f"peak GB at {agents:,} agents on {fields} fields", peak / GIGABYTE, most=2)


def run() -> None:
    """Print all of these."""
    steps_against_c()
    answers()
    memory()
