"""Timing, and the rows of the table."""

import statistics
import time
from collections.abc import Callable
from typing import TypeAlias

Job: TypeAlias = Callable[[], object]  # it must wait for its own result

MEGABYTE = 1e6
GIGABYTE = 1e9


def seconds_once(job: Job) -> float:
    """Return the time of one call, with any compiling."""
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def seconds(*jobs: Job, rounds: int = 5, warm: bool = True) -> list[float]:
    """Return each job's median time. If `warm`, each is first called once, untimed.

    The jobs take turns, so that a slow spell of the machine hits them all.
    """
    if warm:
        for job in jobs:
            job()
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, times_of_job in zip(jobs, times):
            times_of_job.append(seconds_once(job))
    return [statistics.median(times_of_job) for times_of_job in times]


def nanoseconds_each(total_seconds: float, count: int) -> float:
    """Return the nanoseconds of one step, if `count` steps took so many seconds."""
    return 1e9 * total_seconds / count


def row(
    measure: str,
    value: float,
    detail: str = "",
    *,
    most: float | None = None,
    least: float | None = None,
) -> None:
    """Print a figure, with whether it meets its target."""
    target = ""
    if most is not None:
        target = f"at most {most:g}: {_outcome(value <= most)}"
    if least is not None:
        target = f"at least {least:g}: {_outcome(value >= least)}"
    figure = f"{value:.3g}"
    if abs(value) >= 1000:
        figure = f"{value:,.0f}"
    print(f"{measure:<62}{figure:>8}  {target:<22}{detail}", flush=True)


def _outcome(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
