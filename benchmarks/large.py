"""Crowds and factored tables."""

import functools
import tempfile

import numpy as np

import jteamfp as jt
from benchmarks.measure import in_fresh_process, row, seconds


def factored(agents: int) -> jt.TeamGame:
    """Two teams whose agents have 10 actions, with a random table of rank 4."""
    table = jt.LowRank(*np.random.default_rng(0).uniform(-0.5, 0.5, (2, 10**agents, 4)))
    return jt.TeamGame.from_potentials([[10] * agents] * 2, {(0, 1): table, (1, 0): -table.T})


def run() -> None:
    """Whole commands, and a step's cost against the joint actions."""
    with tempfile.TemporaryDirectory() as folder:
        code = f"""
import contextlib, io, os; from jteamfp.cli import main
os.environ["XDG_CACHE_HOME"] = {folder!r}
with contextlib.redirect_stdout(io.StringIO()): main("run {{}} --out {folder}/run.nc".split())"""
        large, usual = (
            code.format(game) for game in ("seek-attack-defend --tau 0.3", "random-zero-sum")
        )
        peak = in_fresh_process(large)["peak"]
        times = seconds(
            *(functools.partial(in_fresh_process, one) for one in (large, usual)), rounds=1
        )
    row(
        "the Seek-Attack-Defend command over the default one",
        times[0] / times[1],
        f"{times[0]:.1f} s",
        most=10,
    )
    row("its peak GB", peak / 1e9, most=1.5)
    play = functools.partial(jt.simulate, learner=jt.TeamFP(), steps=10**6, trials=2, record=1)
    games = [*map(factored, (2, 3, 4, 5)), jt.catalog.blotto(), jt.catalog.blotto(agents=100)]
    *times, twenty, hundred = seconds(*(functools.partial(play, game) for game in games), rounds=3)
    for agents, few, many in zip((2, 3), times, times[2:]):
        row(
            f"a step at 10^{agents + 2} joint actions over 10^{agents}",
            many / few,
            f"{500 * many:.0f} ns",
            most=3,
        )
    row("ns a step of Blotto, 100 a side", 500 * hundred, f"{500 * twenty:.0f} at 20 a side")
    for name in ("seek_attack_defend", "team_kuhn"):
        row(
            f"seconds to solve {name}",
            seconds(functools.partial(jt.solve, getattr(jt.catalog, name)()), rounds=1)[0],
        )
