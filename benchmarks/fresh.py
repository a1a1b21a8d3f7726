"""Jobs that need a new process, because they measure peak memory or a first call.

The new process imports this module. So it imports no more at the top than a user's script would.
"""

import contextlib
import io
import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import jteamfp as jt

Result = TypeVar("Result")


def in_fresh_process(job: Callable[..., Result], *args: object) -> tuple[Result, int]:
    """Return what `job(*args)` returns in a new Python, and that process's peak bytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(job, *args).result()
        peak = pool.submit(_own_peak_bytes).result()
    return result, peak


def peak_bytes(job: Callable[..., object], *args: object) -> int:
    """Return the peak bytes of a new Python that calls `job(*args)`."""
    _, peak = in_fresh_process(job, *args)
    return peak


def _own_peak_bytes() -> int:
    """Return the most memory that this process has held. It needs Linux."""
    lines = Path("/proc/self/status").read_text().splitlines()
    fields = dict(line.split(":", maxsplit=1) for line in lines)
    kilobytes = fields["VmHWM"].removesuffix("kB")
    return 1024 * int(kilobytes)


def default_experiment(steps: int, trials: int = 10, calls: int = 1) -> int:
    """Run Team-FP in the default game so many times, and return the bytes of one result."""
    for _ in range(calls):
        game = jt.catalog.random_zero_sum()
        result_bytes = jt.simulate(game, jt.TeamFP(), steps=steps, trials=trials).nbytes
    return result_bytes


def model_free(episodes: int) -> None:
    """Run two trials of model-free Team-FP, in the paper's Markov game."""
    jt.simulate(jt.catalog.random_markov(), jt.ModelFree(jt.TeamFP()), steps=episodes, trials=2)


def endless(stages: int) -> None:
    """Run one trial of model-free Team-FP, in a Markov game with no last stage."""
    game = jt.catalog.random_markov(horizon=None, discount=0.9)
    jt.simulate(game, jt.ModelFree(jt.TeamFP()), steps=stages, trials=1)


def many_states(wrapper: str, states: int, horizon: int, episodes: int) -> float:
    """Return the seconds of a first call in a sparse Markov game, under the wrapper so named."""
    from benchmarks.examples import two_next_states

    game = two_next_states(states, horizon)
    began = time.perf_counter()
    learner = getattr(jt, wrapper)(jt.TeamFP())
    jt.simulate(game, learner, steps=episodes)
    return time.perf_counter() - began


def first_ring(agents: int, steps: int, trials: int) -> tuple[float, float]:
    """Return the seconds of building a ring, and those of a first call that plays it."""
    # Names are imported on first use, which isn't to be timed.
    from jteamfp import catalog, simulate

    began = time.perf_counter()
    game = catalog.ring(agents=agents)
    built = time.perf_counter()
    simulate(game, jt.TeamFP(), steps=steps, trials=trials)
    return built - began, time.perf_counter() - built


def large_blotto(agents: int, fields: int, steps: int) -> None:
    """Run two trials of Team-FP in Blotto of this size."""
    jt.simulate(jt.catalog.blotto(agents=agents, fields=fields), jt.TeamFP(), steps=steps, trials=2)


def run_command(arguments: list[str], folder: str) -> None:
    """Do `jteamfp run` silently, with its result and its compilation cache in `folder`."""
    from jteamfp.cli import main

    os.environ["XDG_CACHE_HOME"] = folder
    with contextlib.redirect_stdout(io.StringIO()):
        status = main(["run", *arguments, "--out", f"{folder}/run.nc"])
    if status:
        raise RuntimeError(f"`jteamfp run {' '.join(arguments)}` ended with status {status}")
