"""This checkout beside an earlier commit. Each runs in a process of its own, and they take turns."""

import contextlib
import functools
import io
import math
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import row, seconds
from benchmarks.speed import CASES

ROOT = Path(__file__).parent.parent
RELEASE = "6838b9d"  # the commit that the targets are set against
_SERVER = "import sys, jteamfp as jt\nfor line in sys.stdin: exec(line); print(flush=True)"


class Case(NamedTuple):
    """A call to time after its setup, both in released names alone. With no `rounds`, its first call is timed."""

    name: str
    setup: str
    call: str
    least: float | None = None
    rounds: int = 0


def _play(
    name: str, game: str, trials: int, steps: int, least: float | None, rule: str = "jt.TeamFP()"
) -> Case:
    call = f"jt.simulate(game, {rule}, steps={steps}, trials={trials})"
    return Case(
        f"{name}, {trials} trials of {steps:,}", f"game = jt.catalog.{game}", call, least, 5
    )


def _random(teams: int, agents: int, trials: int, steps: int, least: float) -> Case:
    return _play(
        f"{teams}x{agents}",
        f"random_zero_sum(teams={teams}, agents={agents})",
        trials,
        steps,
        least,
    )


def _verdict(name: str, game: str, least: float | None = None) -> Case:
    setup = f"ds = jt.simulate(jt.catalog.{game}, jt.TeamFP(), steps=10_000, trials=2)"
    return Case(f"first diagnose, {name}", setup, "jt.diagnose(ds)", least)


def _teams(teams: int, least: float | None = None) -> Case:
    return _verdict(
        f"{teams} teams of one agent", f"random_zero_sum(teams={teams}, agents=1)", least
    )


def cases() -> list[Case]:
    """What is compared."""
    return [
        _random(2, 12, 2, 10**6, 5)._replace(rounds=3),
        _random(3, 9, 10, 10**6, 1.4),
        _play("airport", "airport()", 10, 10**6, 1),
        *(_random(*case, 0.9)._replace(rounds=9) for case in CASES),
        _play("ring", "ring()", 10, 10**6, None),
        *(
            _play(name, "random_markov()", 10, 10**5, None, f"jt.{name}(jt.TeamFP())")
            for name in ("ModelBased", "ModelFree")
        ),
        _verdict("ring", "ring()", 4),
        _teams(10, 3),
        Case(
            "solve, 3x9",
            "game = jt.catalog.random_zero_sum(teams=3, agents=9)",
            "jt.solve(game)",
            1,
        ),
    ]


@contextlib.contextmanager
def _prepared(folder: Path, case: Case) -> Iterator[Callable[[], None]]:
    """The case's call, in a new Python that has done its setup with the package in `folder`."""
    env, pipe = {**os.environ, "JAX_ENABLE_COMPILATION_CACHE": "false"}, subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-c", _SERVER], cwd=folder, env=env, stdin=pipe, stdout=pipe
    ) as python:

        def do(line: str) -> None:
            assert python.stdin and python.stdout
            python.stdin.write(f"{line}\n".encode())
            python.stdin.flush()
            if not python.stdout.readline():
                raise SystemExit(f"the package in {folder} failed at: {line}")

        do(case.setup)
        yield functools.partial(do, case.call)


def times(case: Case, *folders: Path) -> list[float]:
    """The case's seconds with the package in each folder."""
    with contextlib.ExitStack() as stack:
        calls = [stack.enter_context(_prepared(folder, case)) for folder in folders]
        return seconds(*calls, rounds=case.rounds or 1, warm=bool(case.rounds))


@contextlib.contextmanager
def package_at(commit: str) -> Iterator[Path]:
    """A temporary folder that holds the package as it was."""
    done = subprocess.run(
        ["git", "archive", "--end-of-options", commit, "jteamfp"], cwd=ROOT, capture_output=True
    )
    if done.returncode:
        raise SystemExit(
            f"can't read commit {commit}; name one in this clone's history: {done.stderr.decode()}"
        )
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive,
    ):
        archive.extractall(folder, filter="data")
        yield Path(folder)


def run(commit: str = RELEASE) -> None:
    """Print this checkout's speed over the commit's, and how a verdict's time grows with the teams."""
    with package_at(commit) as folder:
        for case in cases():
            then, now = times(case, folder, ROOT)
            least = case.least if commit == RELEASE else None
            row(
                f"speed over {commit}: {case.name}",
                then / now,
                f"{now:.3g} s, and {then:.3g} s",
                least=least,
            )
    (few,), (many,) = (times(_teams(teams), ROOT) for teams in (10, 30))
    pairs = round(math.comb(30, 2) / math.comb(10, 2), 2)
    row(
        "first diagnose, 30 teams over 10",
        many / few,
        f"{many:.2g} s; the target is their pairs'",
        most=pairs,
    )
