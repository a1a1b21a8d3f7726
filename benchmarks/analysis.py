"""The exact answers' speed, and the verdict's reliability."""

import functools
from collections import Counter

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize, special

import jteamfp as jt
from benchmarks.measure import row, seconds, seconds_once

_TOLERANCE = 0.02  # that of `diagnose`, in L1
_VERDICT_TAUS = [0.05, 0.1, 0.3]


def scipy_logit(game: jt.TeamGame, tau: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the logit equilibrium of two zero-sum teams, by SciPy's root finder.

    The unknowns are both teams' payoffs, end to end. The temperature starts at the payoffs' range,
    and is about halved at each stage.
    """
    matrix = np.asarray(game.potentials[0, 1])

    def responses(payoffs: np.ndarray, temperature: float) -> tuple[np.ndarray, np.ndarray]:
        rows = special.softmax(payoffs[: len(matrix)] / temperature)
        columns = special.softmax(payoffs[len(matrix) :] / temperature)
        return rows, columns

    def error(payoffs: np.ndarray, temperature: float) -> np.ndarray:
        rows, columns = responses(payoffs, temperature)
        return payoffs - np.r_[matrix @ columns, -rows @ matrix]

    hottest = np.ptp(matrix)
    halvings = max(1, round(np.log2(hottest / tau)))
    temperatures = np.geomspace(hottest, tau, halvings + 1)
    payoffs = np.zeros(sum(matrix.shape))
    for temperature in temperatures[1:]:
        payoffs = optimize.root(error, payoffs, args=(temperature,)).x
    return responses(payoffs, tau)


def solvers(agents: int = 9, games: int = 1000) -> None:
    """Time `solve` on a large game, and logit equilibria under vmap beside a loop over SciPy."""
    large = jt.catalog.random_zero_sum(teams=3, agents=agents)
    solutions = []
    time = seconds_once(lambda: solutions.append(jt.solve(large)))
    row(f"seconds to solve 3x{agents}", time, f"gap {solutions[0].tng:.1e}")
    _logit_equilibria([jt.catalog.random_zero_sum(seed=seed) for seed in range(games)])


def _logit_equilibria(games: list[jt.TeamGame]) -> None:
    batch = jax.tree.map(lambda *tables: jnp.asarray(np.stack(tables)), *games)
    solve_all = jax.jit(jax.vmap(jt.logit_equilibrium, in_axes=(0, None)))

    def at_once(tau: float) -> jt.LogitEquilibrium:
        return jax.block_until_ready(solve_all(batch, tau))

    def in_a_loop(tau: float) -> None:
        for game in games:
            scipy_logit(game, tau)

    for tau in (0.1, 0.02):
        (ours,) = seconds(functools.partial(at_once, tau))
        theirs = seconds_once(functools.partial(in_a_loop, tau))
        converged = np.sum(at_once(tau).converged)
        measure = f"{len(games):,} logit equilibria at tau {tau}: speed over SciPy"
        detail = f"ours {ours:.2f} s with {converged} converged, SciPy {theirs:.1f} s"
        row(measure, theirs / ours, detail, least=10)


def _from_last_actions(game: jt.TeamGame) -> jt.Start:
    """Return the start where each team plays its last joint action, and is believed to."""
    actions = [size - 1 for size in game.joint_sizes]
    beliefs = [np.eye(size)[-1] for size in game.joint_sizes]
    return jt.Start(actions=actions, beliefs=beliefs)


def _judged_trials(game: jt.TeamGame, steps: int, seed: int) -> list[tuple[str, float]]:
    """Return each trial's verdict, with its distance from the limit that SciPy finds."""
    start = _from_last_actions(game)
    grid = {"tau": _VERDICT_TAUS}
    ds = jt.simulate(game, jt.TeamFP(), steps=steps, trials=4, seed=seed, start=start, grid=grid)
    judged: list[tuple[str, float]] = []
    for tau in ds["tau"].values:
        point = ds.sel(tau=tau)
        limit = np.array(scipy_logit(game, tau))
        team_distances = np.abs(point["strategy"].values - limit).sum(axis=-1)
        words = jt.diagnose(point)["verdict"].values.tolist()
        judged.extend(zip(words, team_distances.max(axis=-1)))
    return judged


def verdicts(random_games: int = 9, lengths: tuple[int, ...] = (10**3, 10**5, 10**6)) -> None:
    """Count how often "converged" is wrong against SciPy's limit, in runs of mixed difficulty."""
    games = [jt.catalog.coordination_trap(), jt.catalog.team_rps(), jt.catalog.oneill()]
    for seed in range(random_games):
        games.append(jt.catalog.random_zero_sum(agents=3, seed=seed))

    counts: Counter[str] = Counter()
    wrong = 0
    for seed, game in enumerate(games):
        for steps in lengths:
            for verdict, distance in _judged_trials(game, steps, seed):
                counts[verdict] += 1
                is_near = distance <= _TOLERANCE
                if verdict == "converged" and not is_near:
                    wrong += 1
    row(f"wrong verdicts of converged, in {counts.total()} runs", wrong, str(dict(counts)), most=0)
