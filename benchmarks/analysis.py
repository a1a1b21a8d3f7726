"""The exact answers' speed, and the verdict's reliability."""

import functools
from collections import Counter

import jax
import numpy as np
from scipy import optimize, special

import jteamfp as jt
from benchmarks.measure import row, seconds


def scipy_logit(matrix: np.ndarray, tau: float) -> tuple[np.ndarray, np.ndarray]:
    """The logit equilibrium of a zero-sum matrix by SciPy's root finder, cooling from the payoffs' range."""

    def play(y: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        return special.softmax(y[: len(matrix)] / t), special.softmax(y[len(matrix) :] / t)

    def error(y: np.ndarray, t: float) -> np.ndarray:
        rows, columns = play(y, t)
        return y - np.r_[matrix @ columns, -rows @ matrix]

    y = np.zeros(sum(matrix.shape))
    for t in np.geomspace(np.ptp(matrix), tau, 1 + max(1, round(np.log2(np.ptp(matrix) / tau))))[
        1:
    ]:
        y = optimize.root(error, y, args=(t,)).x
    return play(y, tau)


def solvers() -> None:
    """`solve` on a large game, and 1,000 logit equilibria under vmap beside a loop over SciPy."""
    large, found = jt.catalog.random_zero_sum(teams=3, agents=9), []
    time = seconds(lambda: found.append(jt.solve(large)), rounds=1, warm=False)[0]
    row("seconds to solve 3x9", time, f"gap {found[0].tng:.1e}")
    games = [jt.catalog.random_zero_sum(seed=seed) for seed in range(1000)]
    batch = jax.tree.map(lambda *tables: jax.numpy.asarray(np.stack(tables)), *games)
    solve = jax.jit(jax.vmap(jt.logit_equilibrium, (0, None)))

    def at_once(tau: float) -> None:
        jax.block_until_ready(solve(batch, tau))

    def in_a_loop(tau: float) -> None:
        for game in games:
            scipy_logit(game.potentials[0, 1], tau)

    for tau in (0.1, 0.02):
        ours = seconds(functools.partial(at_once, tau))[0]
        theirs = seconds(functools.partial(in_a_loop, tau), rounds=1, warm=False)[0]
        detail = f"ours {ours:.2f} s with {solve(batch, tau).converged.sum()} converged, SciPy {theirs:.1f} s"
        row(
            f"1,000 logit equilibria at tau {tau}: speed over SciPy",
            theirs / ours,
            detail,
            least=10,
        )


def verdicts() -> None:
    """How often "converged" is wrong against SciPy's limit, over runs of mixed difficulty."""
    tally: Counter[str] = Counter()
    hard = [jt.catalog.coordination_trap(), jt.catalog.team_rps(), jt.catalog.oneill()]
    for seed, game in enumerate(
        hard + [jt.catalog.random_zero_sum(agents=3, seed=seed) for seed in range(9)]
    ):
        start = jt.Start(
            actions=[size - 1 for size in game.joint_sizes],
            beliefs=[np.eye(n)[-1] for n in game.joint_sizes],
        )
        for steps in (10**3, 10**5, 10**6):
            ds = jt.simulate(
                game,
                jt.TeamFP(),
                steps=steps,
                trials=4,
                seed=seed,
                start=start,
                grid={"tau": [0.05, 0.1, 0.3]},
            )
            for tau in ds["tau"].values:
                limit, point = np.array(scipy_logit(game.potentials[0, 1], tau)), ds.sel(tau=tau)
                near = np.abs(point["strategy"].values - limit).sum(-1).max(-1) <= 0.02
                verdict = jt.diagnose(point)["verdict"].values
                tally.update(
                    verdict.tolist() + ["wrong"] * int(((verdict == "converged") & ~near).sum())
                )
    wrong = tally.pop("wrong", 0)
    row(f"wrong verdicts of converged, in {tally.total()} runs", wrong, str(dict(tally)), most=0)
