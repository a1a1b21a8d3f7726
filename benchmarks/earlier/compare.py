"""Time each case with this checkout and with an earlier commit, each in a process of its own.

The two prepare and compile side by side, and then take turns at the timed calls. A figure is the
least of its rounds, since a disturbance can only add time. A row that looks slower gets more
rounds, for both packages alike.
"""

import contextlib
import io
import json
import math
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.earlier.cases import CASES, COMPARED
from benchmarks.measure import row

ROOT = Path(__file__).parents[2]
RELEASE = "4746f62"  # the commit to compare with, by default

_TARGET = 1.1  # no row may take longer than this, over the earlier commit's time
_SUSPECT = 1.05  # above this ratio, a row gets more rounds
_ROUND_SECONDS = 0.3
_WARM_ROUNDS = 3
_MOST_WARM_ROUNDS = 10
_MOST_FIRST_ROUNDS = 4
_TRIAL_STEPS = 1000  # with which a case is compiled, and its sizing starts


class Failure(Exception):
    """A package couldn't run a case."""

    def __init__(self, folder: Path, reason: str) -> None:
        super().__init__(reason)
        self.folder = folder


class Timing(NamedTuple):
    """The seconds of one call: on the clock, and on all processors together."""

    clock: float
    processor: float


class Worker:
    """A running `worker.py`, with the package in `folder`."""

    def __init__(self, folder: Path, process: subprocess.Popen[str]) -> None:
        self.folder = folder
        self._process = process

    def send(self, request: dict[str, str] | dict[str, int]) -> None:
        """Start a request, without waiting for its reply."""
        print(json.dumps(request), file=self._process.stdin, flush=True)

    def receive(self) -> dict:
        """Wait for the reply to the last request, and return it."""
        assert self._process.stdout is not None
        line = self._process.stdout.readline()
        if not line:
            raise SystemExit(f"the process with the package in {self.folder} has died")
        return json.loads(line)

    def time(self, steps: int, calls: int = 1) -> Timing:
        """Return the time of one call of the prepared case."""
        (reply,) = _ask_all([self], {"steps": steps, "calls": calls})
        return Timing(**reply)


def _ask_all(workers: Sequence[Worker], request: dict[str, str] | dict[str, int]) -> list[dict]:
    """Have the workers do one thing side by side, and return their replies."""
    for worker in workers:
        worker.send(request)
    replies = [worker.receive() for worker in workers]
    for worker, reply in zip(workers, replies):
        if "error" in reply:
            raise Failure(worker.folder, reply["error"])
    return replies


@contextlib.contextmanager
def _started(folders: Sequence[Path]) -> Iterator[list[Worker]]:
    """Return a context that gives a new worker for each folder."""
    # `python -m` looks in its working directory first, so only `benchmarks` comes from the root.
    environment = os.environ | {"PYTHONPATH": str(ROOT), "JAX_ENABLE_COMPILATION_CACHE": "false"}
    with contextlib.ExitStack() as stack:
        workers = []
        for folder in folders:
            process = subprocess.Popen(
                [sys.executable, "-m", "benchmarks.earlier.worker"],
                cwd=folder,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            workers.append(Worker(folder, stack.enter_context(process)))
        yield workers


@contextlib.contextmanager
def package_at(commit: str) -> Iterator[Path]:
    """Return a context that gives a temporary folder, which holds the package as it was."""
    command = ["git", "archive", "--end-of-options", commit, "jteamfp"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True)
    if done.returncode:
        raise SystemExit(
            f"can't read commit {commit}; name one in this clone's history: {done.stderr.decode()}"
        )
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extractall(folder, filter="data")
        # Python would otherwise compile this copy's source during its first timed call.
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
        yield Path(folder)


class _Rounds:
    """The timings so far of the earlier package and of this checkout."""

    def __init__(self) -> None:
        self.then: list[Timing] = []
        self.now: list[Timing] = []

    def add(self, workers: Sequence[Worker], steps: int, calls: int = 1) -> None:
        """Time each package once more. They take turns at going first."""
        turns = list(zip(workers, (self.then, self.now)))
        if len(self.then) % 2 == 1:
            turns.reverse()
        for worker, timings in turns:
            timings.append(worker.time(steps, calls))

    def wants_more(self, least: int, most: int) -> bool:
        """Return whether another round is due."""
        if len(self.now) < least:
            return True
        return len(self.now) < most and self.ratio > _SUSPECT

    @property
    def ratio(self) -> float:
        """This checkout's least time on the clock, over the earlier package's."""
        return min(self.now).clock / min(self.then).clock

    def detail(self) -> str:
        """Return the figures behind the ratio, in words."""
        now = min(self.now)
        then = min(self.then)
        return (
            f"{now.clock:.3g} s, and {then.clock:.3g} s; "
            f"processor time x {now.processor / then.processor:.2f}; {len(self.now)} rounds"
        )


def _steps_of_a_round(worker: Worker) -> int:
    """Return about how many steps the worker's case does in one round."""
    steps = _TRIAL_STEPS
    # A short call's time is mostly its overhead, so the steps grow until the call is long enough.
    while True:
        share_of_round = worker.time(steps).clock / _ROUND_SECONDS
        if share_of_round > 1 / 3:
            return math.ceil(steps / share_of_round)
        steps = math.ceil(steps / share_of_round / 2)


def _warm_rounds(name: str, workers: Sequence[Worker]) -> _Rounds:
    steps = CASES[name].steps
    _ask_all(workers, {"prepare": name})
    _ask_all(workers, {"steps": _TRIAL_STEPS, "calls": 1})
    calls = 1
    if steps is None:
        steps = _steps_of_a_round(workers[0])
    else:
        calls = math.ceil(_ROUND_SECONDS / workers[0].time(steps).clock)
    rounds = _Rounds()
    while rounds.wants_more(_WARM_ROUNDS, _MOST_WARM_ROUNDS):
        rounds.add(workers, steps, calls)
    return rounds


def _first_rounds(name: str, folders: Sequence[Path]) -> _Rounds:
    rounds = _Rounds()
    while rounds.wants_more(1, _MOST_FIRST_ROUNDS):
        with _started(folders) as workers:
            _ask_all(workers, {"prepare": name})
            rounds.add(workers, CASES[name].steps or 0)
    return rounds


def _compare(name: str, workers: Sequence[Worker]) -> None:
    """Print one row."""
    try:
        if CASES[name].first:
            rounds = _first_rounds(name, [worker.folder for worker in workers])
        else:
            rounds = _warm_rounds(name, workers)
    except Failure as failure:
        if failure.folder == ROOT:
            print(f"{name}: MISSED, since it no longer runs: {failure}", flush=True)
        else:
            print(f"{name}: not compared, since the commit gives {failure!s:.70}", flush=True)
        return
    row(name, rounds.ratio, rounds.detail(), most=_TARGET)


def _first_verdict_seconds(teams: int) -> float:
    with _started([ROOT]) as workers:
        _ask_all(workers, {"prepare": f"first diagnose, {teams} teams"})
        return workers[0].time(steps=0).clock


def run(commit: str = RELEASE, match: str = "") -> None:
    """Print this checkout's times over the commit's, for the rows whose names hold `match`."""
    pattern = re.compile(match, re.IGNORECASE)
    chosen = [name for name in COMPARED if pattern.search(name)]
    print(f"This checkout's time over that of {commit}, in {len(chosen)} rows", flush=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", ROOT / "jteamfp"], check=True)
    with package_at(commit) as folder, _started([folder, ROOT]) as workers:
        for name in chosen:
            _compare(name, workers)

    growth = "first diagnose, 30 teams over 10"
    if pattern.search(growth):
        few = _first_verdict_seconds(10)
        many = _first_verdict_seconds(30)
        pairs = round(math.comb(30, 2) / math.comb(10, 2), 2)
        row(growth, many / few, f"{many:.2g} s; the target is their pairs'", most=pairs)
