"""Markov games of many states."""

import functools
from collections.abc import Sequence

import jteamfp as jt
from benchmarks import fresh
from benchmarks.examples import action_counts, horizon_of, two_next_states
from benchmarks.measure import GIGABYTE, nanoseconds_each, row, seconds, seconds_once
from jteamfp.forms.markov.transitions import Layers


def _stage_nanoseconds(
    learner: jt.ModelBased | jt.ModelFree, games: Sequence[jt.MarkovGame], episodes: int
) -> list[float]:
    """Return the time of a stage in each game, from a whole call that records only its end.

    The call has one trial, and so runs on one core.
    """
    play = functools.partial(jt.simulate, learner=learner, steps=episodes, trials=1, record=1)
    jobs = [functools.partial(play, game) for game in games]
    times = seconds(*jobs, rounds=3)
    stages = [episodes * horizon_of(game) for game in games]
    return [nanoseconds_each(time, count) for time, count in zip(times, stages)]


def _with_dense_transitions(game: jt.MarkovGame) -> jt.MarkovGame:
    assert isinstance(game.transitions, Layers)
    return jt.MarkovGame.from_potentials(
        action_counts(game),
        game.potentials,
        transitions=game.transitions.toarray(),
        initial=game.initial,
        horizon=game.horizon,
    )


def stages(states: int = 1000, episodes: int = 200_000) -> None:
    """Time a stage with so many states, beside one with fewer."""
    game = two_next_states(states)

    games = [two_next_states(2), game, _with_dense_transitions(game)]
    few, many, dense = _stage_nanoseconds(jt.ModelFree(jt.TeamFP()), games, episodes)
    measure = f"ModelFree: a stage at {states:,} states over 2"
    row(measure, many / few, f"ns: {many:.0f}, {few:.0f}", most=10)
    measure = f"ModelFree: a dense array of those {states:,} over the sparse one"
    row(measure, dense / many, "with its checks and its copy")

    games = [two_next_states(states // 10), game]
    few, many = _stage_nanoseconds(jt.ModelBased(jt.TeamFP()), games, episodes)
    measure = f"ModelBased: a stage at {states:,} states over {states // 10:,}"
    row(measure, many / few, f"ns: {many:.0f}, {few:.0f}", most=4)


def memory(states: int = 20_000, horizon: int = 5, episodes: int = 20_000) -> None:
    """Print the peak memory of a large game, under each wrapper."""
    for wrapper in ("ModelBased", "ModelFree"):
        time, peak = fresh.in_fresh_process(fresh.many_states, wrapper, states, horizon, episodes)
        measure = f"{wrapper}: peak GB at {states:,} states, horizon {horizon}"
        detail = f"10 trials of {episodes:,} episodes in {time:.0f} s, in the default memory"
        row(measure, peak / GIGABYTE, detail)


def exact_answers(horizon: int = 30) -> None:
    """Time the exact answers for soccer."""
    soccer = jt.catalog.soccer(horizon=horizon)
    exact = seconds_once(lambda: jt.solve(soccer))
    logit = seconds_once(lambda: jt.logit_equilibrium(soccer, 0.05))
    detail = f"logit_equilibrium, whole: {logit:.0f} s"
    row("soccer: seconds a stage of solve", exact / horizon, detail)


def run() -> None:
    """Print all of these."""
    stages()
    memory()
    exact_answers()
