"""What a measure of the user's adds to a step."""

import functools

from jax import Array

import jteamfp as jt
from benchmarks.measure import nanoseconds_each, row, seconds

_TRIALS = 10


def lead(ours: Array, theirs: Array) -> Array:
    """Return how many more of our agents than of theirs take action 1."""
    return ours.sum() - theirs.sum()


def run(steps: int = 1_000_000) -> None:
    """Time the default game with and without a cheap measure that has a target."""
    game = jt.catalog.random_zero_sum()
    play = functools.partial(jt.simulate, game, jt.TeamFP(), steps=steps, trials=_TRIALS)
    record = jt.Record(measures={"lead": lead}, targets={"lead": 4})
    times = seconds(play, functools.partial(play, record=record), rounds=9)
    plain, measured = [nanoseconds_each(time, _TRIALS * steps) for time in times]
    detail = f"ns a trial-step: {measured:.0f}, without {plain:.0f}"
    row("a step with a cheap measure, over one without", measured / plain, detail, most=1.5)
