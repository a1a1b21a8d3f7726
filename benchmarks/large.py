"""Crowds and factored tables."""

import functools
import tempfile
from collections.abc import Sequence

import jteamfp as jt
from benchmarks import fresh
from benchmarks.examples import factored
from benchmarks.measure import GIGABYTE, nanoseconds_each, row, seconds

_TRIALS = 2


def commands(flags: Sequence[str] = ()) -> None:
    """Time the Seek-Attack-Defend command beside the default one, each as a whole process."""
    large = ["seek-attack-defend", "--tau", "0.3", *flags]
    usual = ["random-zero-sum", *flags]
    with tempfile.TemporaryDirectory() as folder:
        peak = fresh.peak_bytes(fresh.run_command, large, folder)
        large_time, usual_time = seconds(
            lambda: fresh.in_fresh_process(fresh.run_command, large, folder),
            lambda: fresh.in_fresh_process(fresh.run_command, usual, folder),
            rounds=1,
        )
    measure = "the Seek-Attack-Defend command over the default one"
    row(measure, large_time / usual_time, f"{large_time:.1f} s", most=10)
    row("its peak GB", peak / GIGABYTE, most=1.5)


def _step_nanoseconds(games: Sequence[jt.TeamGame | jt.SiteGame], steps: int) -> list[float]:
    """Return the time of a trial's step in each game, in a call that records only the last."""
    play = functools.partial(
        jt.simulate, learner=jt.TeamFP(), steps=steps, trials=_TRIALS, record=1
    )
    jobs = [functools.partial(play, game) for game in games]
    return [nanoseconds_each(time, _TRIALS * steps) for time in seconds(*jobs, rounds=3)]


def factored_steps(agents: int, steps: int = 10**6) -> None:
    """Time a step with so many agents, beside one with two more: 100 times the joint actions."""
    few, many = _step_nanoseconds([factored(agents), factored(agents + 2)], steps)
    measure = f"a step at 10^{agents + 2} joint actions over 10^{agents}"
    row(measure, many / few, f"{many:.0f} ns", most=3)


def crowd_steps(agents: int = 100, steps: int = 10**6) -> None:
    """Time a step of Blotto with so many agents a side, beside one with 20."""
    games = [jt.catalog.blotto(agents=20), jt.catalog.blotto(agents=agents)]
    few, many = _step_nanoseconds(games, steps)
    row(f"ns a step of Blotto, {agents} a side", many, f"{few:.0f} at 20 a side")


def solutions() -> None:
    """Time `solve` on the catalogue's two large games."""
    for build in (jt.catalog.seek_attack_defend, jt.catalog.team_kuhn):
        (time,) = seconds(functools.partial(jt.solve, build()), rounds=1)
        row(f"seconds to solve {build.__name__}", time)


def run() -> None:
    """Print all of these."""
    commands()
    factored_steps(agents=2)
    factored_steps(agents=3)
    crowd_steps()
    solutions()
