"""Games given as functions: a large team against a small one, and hide-and-seek."""

import ctypes
import functools
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from jax import Array

import jteamfp as jt
from benchmarks import fresh
from benchmarks.measure import GIGABYTE, nanoseconds_each, row, seconds

_SOURCE = Path(__file__).with_name("seek.c")
_SEEKERS = 20
_HIDERS = 10
_SIDE = 10
_TAU = 0.05
_GUARDS = 40


def _met(guards: Array, intruder: Array) -> Array:
    """Return the share of the guards at the intruder's gate, times that gate's number from 1."""
    return (guards == intruder[0]).sum() * (1 + intruder[0]) / _GUARDS


def guards(steps: int = 10**6) -> None:
    """Let 40 agents with 4 actions each learn against one, whose equilibrium is known."""
    game = jt.make_game([[4] * _GUARDS, [4]], _met)
    play = functools.partial(jt.simulate, game, jt.TeamFP(tau=0.002), steps=steps, trials=1)
    (time,) = seconds(play, rounds=3)
    row("ns a step of 40 agents x 4 actions against one", nanoseconds_each(time, steps))

    # Each gate is guarded in inverse proportion to what a meeting there pays.
    equilibrium = np.array([12, 6, 4, 3]) / 25
    shares = play()["marginal"].isel(agent=slice(_GUARDS)).mean(["trial", "agent"]).values
    row("L1 distance of the gates' shares from equilibrium", np.abs(shares - equilibrium).sum())


def _next_cells() -> np.ndarray:
    """Return `[cell, direction]`: where a step leads. One into the wall stays."""
    rows, columns = np.divmod(np.arange(_SIDE**2), _SIDE)
    reached = []
    for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        row_reached = np.clip(rows + down, 0, _SIDE - 1)
        column_reached = np.clip(columns + right, 0, _SIDE - 1)
        reached.append(row_reached * _SIDE + column_reached)
    return np.stack(reached, axis=1).astype(np.int32)


def _adjacent() -> np.ndarray:
    """Return `[cell, cell]`: whether the two are one step apart."""
    adjacent = np.zeros((_SIDE**2, _SIDE**2), bool)
    np.put_along_axis(adjacent, _next_cells(), True, axis=1)
    np.fill_diagonal(adjacent, False)
    return adjacent


def _game() -> jt.FeatureGame:
    return jt.catalog.hide_and_seek(seekers=_SEEKERS, hiders=_HIDERS, side=_SIDE, radius=1)


def _binary_rule() -> jt.Learner:
    return jt.BinaryTeamFP(tau=_TAU, moves=_adjacent())


def play_both_rules() -> None:
    """Run ten trials of hide-and-seek with each rule."""
    jt.simulate(_game(), jt.TeamFP(tau=_TAU), steps=10_000)
    jt.simulate(_game(), _binary_rule(), steps=100_000)


def memory() -> None:
    """Measure the peak memory of a process that plays hide-and-seek."""
    peak = fresh.peak_bytes(play_both_rules)
    row("peak GB of 20 seekers and 10 hiders on 10 x 10", peak / GIGABYTE, most=1)


def c_loop(steps: int, *, updates: bool) -> Callable[[], np.ndarray]:
    """Return a job that runs seek.c. It returns the mean features, `[team, cell]`."""
    sizes = {"SEEKERS": _SEEKERS, "HIDERS": _HIDERS, "CELLS": _SIDE**2, "UPDATES": int(updates)}
    defined = [f"-D{name}={value}" for name, value in sizes.items()]
    with tempfile.TemporaryDirectory() as folder:
        # Linking with -Ofast would switch the whole process to flush-to-zero.
        compiling = ["gcc", "-Ofast", "-march=native", "-fPIC", "-c", *defined, str(_SOURCE)]
        linking = ["gcc", "-shared", "seek.o", "-o", "seek.so", "-lm"]
        subprocess.run(compiling, cwd=folder, check=True)
        subprocess.run(linking, cwd=folder, check=True)
        library = ctypes.CDLL(f"{folder}/seek.so")
    pointer = ctypes.c_void_p
    library.run.argtypes = [pointer, pointer, ctypes.c_float, ctypes.c_long, pointer]
    sight = (_adjacent() | np.eye(_SIDE**2, dtype=bool)).astype(np.uint8)
    next_cells = _next_cells()

    def job() -> np.ndarray:
        means = np.zeros((2, _SIDE**2))
        library.run(sight.ctypes.data, next_cells.ctypes.data, _TAU, steps, means.ctypes.data)
        return means

    return job


def binary_steps(steps: int = 5 * 10**6) -> None:
    """Time one trial of the binary rule, which takes one core, beside both C loops."""
    play = functools.partial(jt.simulate, _game(), _binary_rule(), steps=steps, trials=1, record=1)
    calling = c_loop(steps, updates=False)
    updating = c_loop(steps, updates=True)
    times = seconds(play, calling, updating, rounds=3)
    ours, *theirs = [nanoseconds_each(time, steps) for time in times]
    names = ["works out all features", "updates only the mover's cells"]
    for name, c in zip(names, theirs):
        row(
            f"a binary step over C that {name}", ours / c, f"ns: ours {ours:.0f}, C {c:.0f}", most=2
        )

    means = play()["mean_features"].values[0]
    for name, job in zip(names, (calling, updating)):
        row(f"largest difference from C that {name}", abs(means - job()).max(), "of mean features")


def run() -> None:
    """Print all of these."""
    guards()
    memory()
    binary_steps()
