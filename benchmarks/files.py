"""Reading game files of 10^5 and 10^6 payoffs."""

import functools
import math
import tempfile
import tracemalloc
from pathlib import Path

import jteamfp as jt
from benchmarks.measure import row, seconds


def run() -> None:
    """Time and peak memory for ten times the payoffs; linear growth gives 10."""
    for suffix, per_cell in ((".nfg", 2), (".csv", 1), (".json", 2)):
        with tempfile.TemporaryDirectory() as folder:
            paths, peaks = [Path(folder, f"{count}{suffix}") for count in (10**5, 10**6)], []
            for path in paths:
                side = math.isqrt(int(path.stem) // per_cell)
                jt.save_game(jt.catalog.random_zero_sum(actions=[[side], [side]]), path)
                tracemalloc.start()
                jt.load_game(path)
                peaks.append(tracemalloc.get_traced_memory()[1])
                tracemalloc.stop()
            small, large = seconds(
                *(functools.partial(jt.load_game, path) for path in paths), rounds=3, warm=False
            )
        row(f"{suffix}: time for 10^6 payoffs over 10^5", large / small, f"{large:.2f} s", most=13)
        row(
            f"{suffix}: memory for 10^6 payoffs over 10^5",
            peaks[1] / peaks[0],
            f"{peaks[1] / 1e6:.0f} MB",
            most=13,
        )
