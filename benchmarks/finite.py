"""Derivatives of finite runs, and recording actions. All are in the default game, at tau 0.1."""

import functools

import jax
import numpy as np
from jax import Array

import jteamfp as jt
from benchmarks.measure import row, seconds

_TAU = 0.1
_TAU_APART = 0.01  # the paired differences are between this much below tau and above it
_BATCH = 100  # trials in one estimate of the slope


def mean_gap(table: Array, tau: float, key: Array, steps: int, trials: int) -> Array:
    """Return the mean final gap of two teams of 4 binary agents, with this zero-sum table."""
    team = [2] * 4
    game = jt.TeamGame.from_potentials([team, team], {(0, 1): table, (1, 0): -table.T})
    return jt.expectation(key, game, jt.TeamFP(tau=tau), steps=steps, trials=trials)


def gradient(steps: int = 1000, trials: int = 4096) -> None:
    """Time the gradient in all payoffs, beside the mean that it is the gradient of."""
    table = jt.catalog.random_zero_sum().potentials[0, 1]
    key = jax.random.key(0)
    of_table = functools.partial(mean_gap, tau=_TAU, key=key, steps=steps, trials=trials)
    mean = jax.jit(of_table)
    slopes = jax.jit(jax.grad(of_table))
    mean_time, slopes_time = seconds(
        lambda: mean(table).block_until_ready(),
        lambda: slopes(table).block_until_ready(),
    )
    detail = f"{slopes_time:.2f} s and {mean_time:.2f} s"
    row("a gradient in 256 payoffs over the plain mean", slopes_time / mean_time, detail, most=30)


def variance(steps: int, batches: int = 40) -> None:
    """Print the variance of one trial's estimate of the slope in tau, by two estimators."""
    game = jt.catalog.random_zero_sum()
    slope = jax.grad(functools.partial(mean_gap, steps=steps, trials=_BATCH), argnums=1)
    slope_for_each_key = jax.jit(jax.vmap(slope, in_axes=(None, None, 0)))
    keys = jax.random.split(jax.random.key(0), batches)
    slopes = slope_for_each_key(game.potentials[0, 1], _TAU, keys)
    variance_of_a_trial = float(_BATCH * slopes.var(ddof=1))

    grid = {"tau": [_TAU - _TAU_APART, _TAU + _TAU_APART]}
    ds = jt.simulate(game, jt.TeamFP(), steps=steps, trials=batches * _BATCH, grid=grid, record=1)
    paired = np.diff(ds["tng"].values, axis=0) / (2 * _TAU_APART)

    detail = (
        f"slope {slopes.mean():.2f}; "
        f"paired differences: slope {paired.mean():.2f}, variance {paired.var():.3g}"
    )
    row(f"variance a trial of the slope in tau, {steps:,} steps", variance_of_a_trial, detail)


def recording(steps: int = 10**6) -> None:
    """Time a run that records every action, beside one that doesn't."""
    play = functools.partial(jt.simulate, jt.catalog.random_zero_sum(), jt.TeamFP(), steps=steps)
    recorded, bare = seconds(lambda: play(record=jt.Record(actions=True)), play, rounds=9)
    row("recording actions over not", recorded / bare, most=1.5)


def run() -> None:
    """Print all of these."""
    gradient()
    for steps in (100, 1000, 10_000):
        variance(steps)
    recording()
