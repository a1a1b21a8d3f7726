"""Timing, and the rows of the table."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def seconds(*jobs: Callable[[], Any], rounds: int = 5, warm: bool = True) -> list[float]:
    """Each job's median time. The jobs take turns, so that a slow spell of the machine hits them all."""
    times = np.zeros((rounds + warm, len(jobs)))
    for row in times:
        for j, job in enumerate(jobs):
            began = time.perf_counter()
            job()
            row[j] = time.perf_counter() - began
    return np.median(times[int(warm) :], axis=0).tolist()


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
        target = f"at most {most:g}: {'met' if value <= most else 'MISSED'}"
    if least is not None:
        target = f"at least {least:g}: {'met' if value >= least else 'MISSED'}"
    figure = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    print(f"{measure:<62}{figure:>8}  {target:<22}{detail}", flush=True)


def in_fresh_process(code: str) -> dict[str, float]:
    """Run `code`, which fills the dict `found`, in a new Python. Adds its peak resident bytes as "peak" (Linux)."""
    peak = (
        "int([x for x in open('/proc/self/status') if x.startswith('VmHWM')][0].split()[1]) * 1024"
    )
    head = f"import json, time, jteamfp as jt\nfound = {{}}\npeak = lambda: {peak}"
    script = f"{head}\n{code}\nprint(json.dumps({{'peak': peak(), **found}}))"
    return json.loads(
        subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=True).stdout
    )
