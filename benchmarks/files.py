"""Reading game files: the time and the memory for ten times the payoffs."""

import functools
import math
import tempfile
import tracemalloc
from pathlib import Path

import jteamfp as jt
from benchmarks.measure import MEGABYTE, row, seconds

# How many payoffs each format holds for a pair of actions. A zero-sum .csv has only team 0's.
_PAYOFFS_PER_PAIR = {".nfg": 2, ".csv": 1, ".json": 2}
_TARGET = 13  # linear growth gives 10


def _written(folder: str, payoffs: int, suffix: str) -> Path:
    """Write a square game of about so many payoffs, and return its path."""
    side = math.isqrt(payoffs // _PAYOFFS_PER_PAIR[suffix])
    path = Path(folder, f"{payoffs}{suffix}")
    jt.save_game(jt.catalog.random_zero_sum(actions=[[side], [side]]), path)
    return path


def _peak_bytes_of_reading(path: Path) -> int:
    tracemalloc.start()
    jt.load_game(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def run(payoffs: int = 10**6) -> None:
    """Read a file of so many payoffs in each format, beside one of a tenth as many."""
    sizes = f"{payoffs:,} payoffs over {payoffs // 10:,}"
    for suffix in _PAYOFFS_PER_PAIR:
        with tempfile.TemporaryDirectory() as folder:
            small = _written(folder, payoffs // 10, suffix)
            large = _written(folder, payoffs, suffix)
            small_peak = _peak_bytes_of_reading(small)
            large_peak = _peak_bytes_of_reading(large)
            jobs = [functools.partial(jt.load_game, path) for path in (small, large)]
            small_time, large_time = seconds(*jobs, rounds=3, warm=False)

        detail = f"{large_time:.2f} s"
        row(f"{suffix}: time for {sizes}", large_time / small_time, detail, most=_TARGET)
        detail = f"{large_peak / MEGABYTE:.0f} MB"
        row(f"{suffix}: memory for {sizes}", large_peak / small_peak, detail, most=_TARGET)
