"""Warm `simulate` calls on dense games, with default recording, on all cores."""

import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import jteamfp as jt
from benchmarks import fresh
from benchmarks.baselines import c_loop, textbook
from benchmarks.measure import GIGABYTE, Job, nanoseconds_each, row, seconds, seconds_once

_TAU = 0.1
_ROUNDS = 9


class Case(NamedTuple):
    """A run of equal teams of binary agents. Its steps are whole blocks of loop.c."""

    teams: int
    agents: int
    trials: int
    steps: int


CASES = (
    Case(teams=2, agents=4, trials=10, steps=10**6),
    Case(teams=2, agents=4, trials=1024, steps=20_000),
    Case(teams=3, agents=3, trials=10, steps=10**6),
    Case(teams=3, agents=9, trials=10, steps=10**5),
)


def against_c(cases: Sequence[Case] = CASES) -> None:
    """Time each case beside loop.c on one thread, and beside a textbook JAX loop."""
    for teams, agents, trials, steps in cases:
        game = jt.catalog.random_zero_sum(teams=teams, agents=agents)
        job = functools.partial(jt.simulate, game, jt.TeamFP(tau=_TAU), steps=steps, trials=trials)
        our_time, c_time = seconds(job, c_loop(game, _TAU, steps, trials), rounds=_ROUNDS)
        textbook_steps = steps // 100  # it is about that much slower
        (textbook_time,) = seconds(textbook(game, _TAU, textbook_steps, trials), rounds=1)

        ours = nanoseconds_each(our_time, trials * steps)
        c = nanoseconds_each(c_time, trials * steps)
        book = nanoseconds_each(textbook_time, trials * textbook_steps)
        measure = f"time over C: {teams}x{agents}, {trials} trials of {steps:,}"
        detail = f"ns a trial-step: ours {ours:.1f}, C {c:.1f}, textbook {book:,.0f}"
        row(measure, ours / c, detail, most=1)


def _ratio(job: Job, plain_job: Job) -> float:
    """Return one job's time over the other's."""
    time, plain_time = seconds(job, plain_job, rounds=_ROUNDS)
    return time / plain_time


def shapes(steps: int = 10**6) -> None:
    """Time grids, rules and numbers of actions, each beside its plain counterpart."""
    game = jt.catalog.random_zero_sum()
    rule = jt.TeamFP(tau=_TAU)

    wide = functools.partial(jt.simulate, game, rule, steps=steps // 50)
    grid = {"tau": np.linspace(0.05, 0.5, 64)}
    ratio = _ratio(lambda: wide(trials=16, grid=grid), lambda: wide(trials=1024))
    row("a grid of 64 points over one point, 1,024 trials in all", ratio, most=1.2)

    play = functools.partial(jt.simulate, steps=steps, trials=10)
    ratio = _ratio(lambda: play(game, jt.IndependentTeamFP()), lambda: play(game, rule))
    row("Independent Team-FP over Team-FP, 2x4", ratio, most=3)

    # Each pair of teams has nearly the same number of joint actions.
    for ternary_agents, binary_agents in ((3, 5), (5, 8)):
        ternary = jt.catalog.random_zero_sum(agents=ternary_agents, actions=3)
        binary = jt.catalog.random_zero_sum(agents=binary_agents)
        ratio = _ratio(
            functools.partial(play, ternary, rule), functools.partial(play, binary, rule)
        )
        sizes = f"{ternary.joint_sizes[0]} and {binary.joint_sizes[0]}"
        row(f"3 actions over 2: joint sizes {sizes}", ratio, most=2)


def command(steps: int = 10**6, rounds: int = 5) -> None:
    """Time the default experiment as a whole process, and measure its memory."""
    _whole_process(steps, rounds)
    usual = fresh.peak_bytes(fresh.default_experiment, steps)
    longer = fresh.peak_bytes(fresh.default_experiment, 20 * steps)
    often = fresh.peak_bytes(functools.partial(fresh.default_experiment, steps // 100, calls=200))
    row("peak GB of the default experiment", usual / GIGABYTE, most=1)
    row("peak memory, 20 times the steps over that", longer / usual, most=1.1)
    row("peak memory, 200 calls over that", often / usual, most=1.1)


def _whole_process(steps: int, rounds: int) -> None:
    """Time `jteamfp run`, once a first run has filled JAX's compilation cache."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"XDG_CACHE_HOME": folder}

        def python(*arguments: str) -> None:
            words = [sys.executable, *arguments]
            subprocess.run(words, env=environment, check=True, stdout=subprocess.DEVNULL)

        def run(*flags: str) -> None:
            experiment = ["random-zero-sum", "--steps", str(steps), "--out", f"{folder}/run.nc"]
            python("-m", "jteamfp", "run", *experiment, *flags)

        first = seconds_once(run)
        second, imports, drawn = seconds(
            run,
            lambda: python("-c", "import jax, xarray, matplotlib.pyplot"),
            lambda: run("--plot", f"{folder}/run.png"),
            rounds=rounds,
        )
    detail = (
        f"first {first:.1f} s, second {second:.1f} s, "
        f"with --plot {drawn:.1f} s, imports {imports:.1f} s"
    )
    row("second `jteamfp run` over the imports", second / imports, detail, most=3)
