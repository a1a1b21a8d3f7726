"""Markov games of many states."""

import functools

import numpy as np
import scipy.sparse

import jteamfp as jt
from benchmarks.measure import in_fresh_process, row, seconds

EPISODES = 200_000


def two_next_states(states: int, horizon: int = 10) -> jt.MarkovGame:
    """A random zero-sum game of 2 v 2, where each move leads to one of two states."""
    random, rows = np.random.default_rng(0), 16 * states
    first, share = random.integers(states, size=rows), random.uniform(size=rows)
    targets = np.concatenate([first, (first + random.integers(1, states, rows)) % states])
    entries = np.concatenate([share, 1 - share]), (np.tile(np.arange(rows), 2), targets)
    table = random.uniform(-1, 1, (states, 4, 4))
    return jt.MarkovGame.from_potentials(
        [[2, 2], [2, 2]],
        {(0, 1): table, (1, 0): -table.swapaxes(1, 2)},
        transitions=scipy.sparse.coo_array(entries, (rows, states)),
        initial=np.full(states, 1 / states),
        horizon=horizon,
    )


def _stages(wrapper: type, games: list[jt.MarkovGame]) -> list[float]:
    """For each game, the nanoseconds of a stage on one core, in a whole call that records its last step."""
    run = functools.partial(
        jt.simulate, learner=wrapper(jt.TeamFP()), steps=EPISODES, trials=1, record=[EPISODES]
    )
    times = seconds(*(functools.partial(run, game) for game in games), rounds=3)
    return [1e9 * time / EPISODES / game.horizon for time, game in zip(times, games)]


def run() -> None:
    """A stage's cost against the number of states, the memory of a large game, and exact answers on soccer."""
    two, hundred, thousand = map(two_next_states, (2, 100, 1000))
    model = {
        "transitions": thousand.transitions.toarray(),
        "initial": thousand.initial,
        "horizon": thousand.horizon,
    }
    dense = jt.MarkovGame.from_potentials(thousand.actions, thousand.potentials, **model)  # type: ignore[arg-type]
    few, many, zeros = _stages(jt.ModelFree, [two, thousand, dense])
    row(
        "ModelFree: a stage at 1,000 states over 2",
        many / few,
        f"ns: {many:.0f}, {few:.0f}",
        most=10,
    )
    row(
        "ModelFree: a dense array of those 1,000 over the sparse one",
        zeros / many,
        "with its checks and its copy",
    )
    few, many = _stages(jt.ModelBased, [hundred, thousand])
    row(
        "ModelBased: a stage at 1,000 states over 100",
        many / few,
        f"ns: {many:.0f}, {few:.0f}",
        most=4,
    )
    for name in ("ModelBased", "ModelFree"):
        found = in_fresh_process(
            "from benchmarks.states import two_next_states\ngame, began = two_next_states(20_000, 5), time.time()\n"
            f"jt.simulate(game, jt.{name}(jt.TeamFP()), steps=20_000)\nfound['seconds'] = time.time() - began"
        )
        detail = f"10 trials of 20,000 episodes in {found['seconds']:.0f} s, in the default memory"
        row(f"{name}: peak GB at 20,000 states, horizon 5", found["peak"] / 1e9, detail)
    soccer = jt.catalog.soccer()
    exact, logit = seconds(
        lambda: jt.solve(soccer), lambda: jt.logit_equilibrium(soccer, 0.05), rounds=1, warm=False
    )
    row(
        "soccer: seconds a stage of solve",
        exact / soccer.horizon,
        f"logit_equilibrium, whole: {logit:.0f} s",
    )
