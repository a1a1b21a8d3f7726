"""Derivatives of finite runs, and recording actions."""

import functools

import jax
import numpy as np
from jax import Array

import jteamfp as jt
from benchmarks.measure import row, seconds

GAME, KEY = jt.catalog.random_zero_sum(), jax.random.key(0)


def mean_gap(table: Array, tau: float, key: Array, steps: int, trials: int) -> Array:
    """The mean final gap of the zero-sum game with this table."""
    game = jt.TeamGame.from_potentials(GAME.actions, {(0, 1): table, (1, 0): -table.T})
    return jt.expectation(key, game, jt.TeamFP(tau=tau), steps=steps, trials=trials)


def run() -> None:
    """In the default game, at tau 0.1."""
    table = GAME.potentials[0, 1]
    plain = functools.partial(mean_gap, tau=0.1, key=KEY, steps=1000, trials=4096)
    jobs = jax.jit(plain), jax.jit(jax.grad(plain))
    mean, slope = seconds(*(lambda job=job: job(table).block_until_ready() for job in jobs))  # type: ignore[misc]
    row(
        "a gradient in 256 payoffs over the plain mean",
        slope / mean,
        f"{slope:.2f} s and {mean:.2f} s",
        most=30,
    )
    for steps in (100, 1000, 10_000):
        one = jax.grad(functools.partial(mean_gap, steps=steps, trials=100), 1)
        slopes = jax.jit(jax.vmap(one, (None, None, 0)))(table, 0.1, jax.random.split(KEY, 40))
        gaps = jt.simulate(
            GAME, jt.TeamFP(), steps=steps, trials=4000, grid={"tau": [0.09, 0.11]}, record=1
        )["tng"]
        paired = np.diff(gaps.values, axis=0) / 0.02
        detail = f"slope {slopes.mean():.2f}; paired differences: slope {paired.mean():.2f}, variance {paired.var():.3g}"
        row(
            f"variance a trial of the slope in tau, {steps:,} steps",
            float(100 * slopes.var(ddof=1)),
            detail,
        )
    play = functools.partial(jt.simulate, GAME, jt.TeamFP(), steps=10**6)
    recorded, bare = seconds(lambda: play(record=jt.Record(actions=True)), play, rounds=9)
    row("recording actions over not", recorded / bare, most=1.5)
