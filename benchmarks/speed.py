"""Warm `simulate` calls on dense games, with default recording, on all cores."""

import functools
import os
import subprocess
import sys
import tempfile

import numpy as np

import jteamfp as jt
from benchmarks.baselines import c_loop, textbook
from benchmarks.measure import in_fresh_process, row, seconds

CASES = [(2, 4, 10, 10**6), (2, 4, 1024, 20_000), (3, 3, 10, 10**6), (3, 9, 10, 10**5)]


def against_c() -> None:
    """Beside loop.c on one thread, and a textbook JAX loop, which runs a hundredth of the steps."""
    for teams, agents, trials, steps in CASES:
        game = jt.catalog.random_zero_sum(teams=teams, agents=agents)
        ours = functools.partial(jt.simulate, game, jt.TeamFP(tau=0.1), steps=steps, trials=trials)
        mine, c = (
            1e9 * t / (steps * trials)
            for t in seconds(ours, c_loop(game, 0.1, steps, trials), rounds=9)
        )
        book = (
            1e11
            * seconds(textbook(game, 0.1, steps // 100, trials), rounds=1)[0]
            / (steps * trials)
        )
        detail = f"ns a trial-step: ours {mine:.1f}, C {c:.1f}, textbook {book:,.0f}"
        row(
            f"time over C: {teams}x{agents}, {trials} trials of {steps:,}", mine / c, detail, most=1
        )


def shapes() -> None:
    """Grids, rules and action counts, each beside its plain counterpart."""
    game, rule = jt.catalog.random_zero_sum(), jt.TeamFP(tau=0.1)
    run = functools.partial(jt.simulate, steps=10**6, trials=10)
    grid, one = seconds(
        lambda: jt.simulate(
            game, rule, steps=20_000, trials=16, grid={"tau": np.linspace(0.05, 0.5, 64)}
        ),
        lambda: jt.simulate(game, rule, steps=20_000, trials=1024),
        rounds=9,
    )
    row("a grid of 64 points over one point, 1,024 trials in all", grid / one, most=1.2)
    each, plain = seconds(
        lambda: run(game, jt.IndependentTeamFP()), lambda: run(game, rule), rounds=9
    )
    row("Independent Team-FP over Team-FP, 2x4", each / plain, most=3)
    for three, two in ((3, 5), (5, 8)):
        games = (
            jt.catalog.random_zero_sum(agents=three, actions=3),
            jt.catalog.random_zero_sum(agents=two),
        )
        ternary, binary = seconds(*(functools.partial(run, one, rule) for one in games), rounds=9)
        row(f"3 actions over 2: joint sizes {3**three} and {2**two}", ternary / binary, most=2)


def command() -> None:
    """The whole process of the default experiment, with JAX's compilation cache filled by a first run."""
    with tempfile.TemporaryDirectory() as folder:

        def python(*args: str) -> None:
            env = {**os.environ, "XDG_CACHE_HOME": folder}
            subprocess.run([sys.executable, *args], env=env, check=True, stdout=subprocess.DEVNULL)

        run = functools.partial(
            python, "-m", "jteamfp", "run", "random-zero-sum", "--out", f"{folder}/run.nc"
        )
        imports = functools.partial(python, "-c", "import jax, xarray, matplotlib.pyplot")
        first = seconds(run, rounds=1, warm=False)[0]
        second, base, drawn = seconds(
            run, imports, functools.partial(run, "--plot", f"{folder}/run.png")
        )
    detail = f"first {first:.1f} s, second {second:.1f} s, with --plot {drawn:.1f} s, imports {base:.1f} s"
    row("second `jteamfp run` over the imports", second / base, detail, most=3)
    code = "for _ in range({}): jt.simulate(jt.catalog.random_zero_sum(), jt.TeamFP(), steps={})"
    usual, longer, often = (
        in_fresh_process(code.format(*size))["peak"] for size in ((1, 1e6), (1, 2e7), (200, 1e4))
    )
    row("peak GB of the default experiment", usual / 1e9, most=1)
    row("peak memory, 20 times the steps over that", longer / usual, most=1.1)
    row("peak memory, 200 calls over that", often / usual, most=1.1)
