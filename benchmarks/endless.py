"""Markov games with no last stage: the cost of a stage, memory, and the cost of a high discount."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

import jteamfp as jt
from benchmarks import fresh
from benchmarks.examples import two_next_states
from benchmarks.measure import nanoseconds_each, row, seconds

_STATES = 10
_HORIZON = 10  # of the finite game
_DISCOUNT = 0.9
_HIGH_DISCOUNT = 0.999
_TAU = 0.1


def _game(horizon: int | None, discount: float) -> jt.MarkovGame:
    """Return a random game of 2 v 2. All these have the same rewards and transitions."""
    game = two_next_states(_STATES)
    return dataclasses.replace(game, horizon=horizon, discount=np.float64(discount))


def run(stages: int = 4_000_000) -> None:
    """Print the ratios."""
    rule = jt.TeamFP(tau=_TAU)
    for learner in (jt.ModelBased(rule), jt.ModelFree(rule)):
        _learning(learner, stages)
    _exact_answers(jt.ModelBased(rule))

    few = fresh.peak_bytes(fresh.endless, stages // 100)
    many = fresh.peak_bytes(fresh.endless, stages)
    row(f"peak memory, {stages:,} stages over {stages // 100:,}", many / few, most=1.1)


def _learning(learner: jt.ModelBased | jt.ModelFree, stages: int) -> None:
    """Print the time of a stage beside the finite game's, and the gap beside the limit's."""
    name = type(learner).__name__
    game = _game(None, _DISCOUNT)
    finite_game = _game(_HORIZON, _DISCOUNT)
    play = functools.partial(jt.simulate, learner=learner, trials=1, record=2)
    endless, finite = seconds(
        lambda: play(game, steps=stages),
        lambda: play(finite_game, steps=stages // _HORIZON),
        rounds=3,
    )
    detail = (
        f"{nanoseconds_each(endless, stages):.0f} and {nanoseconds_each(finite, stages):.0f} ns"
    )
    row(f"{name}: time a stage, over that at horizon {_HORIZON}", endless / finite, detail, most=1)

    gap = play(game, steps=stages)["tng"].isel(step=-1).item()
    limit_gap = float(jt.predicted_limit(game, learner).tng)
    miss = abs(gap / limit_gap - 1)
    detail = f"{gap:.3f} and {limit_gap:.3f}"
    row(f"{name}: relative distance from the limit's gap", miss, detail, most=0.15)


def _exact_answers(learner: jt.ModelBased) -> None:
    """Print how much longer each takes at a high discount. Value iteration would take 100 times."""
    uniform = [np.full(4, 0.25)] * 2
    answers: dict[str, Callable[[jt.MarkovGame], object]] = {
        "team_nash_gap": functools.partial(jt.team_nash_gap, strategies=uniform),
        "solve": jt.solve,
        "predicted_limit": functools.partial(jt.predicted_limit, learner=learner),
    }
    games = [_game(None, _DISCOUNT), _game(None, _HIGH_DISCOUNT)]
    for name, answer in answers.items():
        low, high = seconds(*(functools.partial(answer, game) for game in games))
        detail = f"{1000 * high:.1f} and {1000 * low:.1f} ms"
        row(
            f"{name}: time at discount {_HIGH_DISCOUNT} over {_DISCOUNT}",
            high / low,
            detail,
            most=5,
        )
