"""Markov and network games."""

import functools

import numpy as np

import jteamfp as jt
from benchmarks.baselines import numpy_markov
from benchmarks.measure import in_fresh_process, row, seconds

RULE = jt.TeamFP(tau=0.1)


def markov() -> None:
    """The paper's setting, beside a repeated game of its size and a NumPy loop."""
    game, plain = jt.catalog.random_markov(), jt.catalog.random_zero_sum(agents=2)
    step = 100 * seconds(lambda: jt.simulate(plain, RULE, steps=10**6))[0]
    loop = 1e5 * seconds(lambda: numpy_markov(game, 0.1, 1000), rounds=1)[0]
    for wrapper in (jt.ModelBased, jt.ModelFree):
        run = functools.partial(jt.simulate, learner=wrapper(RULE))
        run(game, steps=10**4)
        time = seconds(functools.partial(run, game, steps=10**6), rounds=1, warm=False)[0]
        detail = (
            f"ns: a stage {10 * time:.0f}, a repeated step {step:.0f}, a NumPy stage {loop:,.0f}"
        )
        row(f"{wrapper.__name__}: seconds for 10 trials of 10^6 episodes", time, detail, most=60)
        short, long = seconds(
            *(
                functools.partial(run, jt.catalog.random_markov(horizon=h), steps=20_000)
                for h in (10, 80)
            ),
            rounds=3,
        )
        row(f"{wrapper.__name__}: time a stage at horizon 80 over 10", long / short / 8, most=1.3)
    code = "jt.simulate(jt.catalog.random_markov(), jt.ModelFree(jt.TeamFP()), steps={}, trials=2)"
    few, many = (in_fresh_process(code.format(steps))["peak"] for steps in (1e4, 1e6))
    row("peak memory, 10^6 episodes over 10^4", many / few, most=1.1)


def printed() -> None:
    """The defaults beside the algorithms as printed: final gap over the stage-wise logit gap, on 4 games."""
    games, random = [], np.random.default_rng(0)
    for seed in range(4):
        game = jt.catalog.random_markov(seed=seed)
        potentials = [game.potentials[0, 1], game.potentials[1, 0].swapaxes(1, 2)]
        shapes = [
            [2] + [1 if j == i else 2 for j in range(4)] for i in range(4)
        ]  # all but the agent's own action
        rewards = [
            potentials[i // 2].reshape((2,) * 5) + random.uniform(-0.5, 0.5, shapes[i])
            for i in range(4)
        ]
        model = {"transitions": game.transitions, "initial": game.initial, "horizon": game.horizon}
        games.append(
            (
                game,
                jt.MarkovGame.from_potentials(
                    game.actions, game.potentials, rewards=rewards, **model
                ),
            )
        )
    limits = np.array([jt.predicted_limit(game, jt.ModelBased(RULE)).tng for game, _ in games])
    learners = {
        "model-based, defaults": jt.ModelBased(RULE),
        "model-based, as printed": jt.ModelBased(RULE, per_agent=True, q_start=0),
        "model-free, defaults": jt.ModelFree(RULE),
        "model-free, as printed": jt.ModelFree(
            RULE, per_agent=True, q_start=0, q_step_size=jt.Decay()
        ),
        "model-free, defaults but per_agent": jt.ModelFree(RULE, per_agent=True),
    }
    for name, learner in learners.items():
        for kind, chosen in zip(("shared", "own"), zip(*games)):
            gaps = (
                jt.simulate(list(chosen), learner, steps=400_000, trials=2)["tng"]
                .values[..., -1]
                .mean(1)
            )
            row(
                f"{name}, {kind} rewards",
                np.mean(gaps / limits),
                f"{min(gaps / limits):.2f} to {max(gaps / limits):.2f}",
            )


def network() -> None:
    """The ring at 10, 100 and 1,000 agents a team: 2 trials of 5 x 10^5 steps."""
    sizes, run = (
        (10, 100, 1000),
        functools.partial(jt.simulate, learner=RULE, steps=500_000, trials=2),
    )
    games = [
        *(jt.catalog.ring(agents=n) for n in sizes),
        jt.catalog.random_zero_sum(teams=3, agents=3),
    ]
    *times, dense = seconds(*(functools.partial(run, game) for game in games), rounds=7)
    row(
        "ns a step at 10 agents a team", 1e3 * times[0], f"a dense 3x3 game takes {1e3 * dense:.0f}"
    )
    for n, time, game, most in zip(sizes[1:], times[1:], games[1:], (2, 3)):
        row(
            f"time at {n} agents over 10", time / times[0], f"{1e3 * time:.0f} ns a step", most=most
        )
        gap = run(game)["tng"].values[:, -1].mean() / (3 * n)
        row(f"exact gap an agent at {n}", gap, most=0.035 if n == 100 else None)
    code = """
jt.catalog, jt.simulate
began = time.perf_counter(); game = jt.catalog.ring(agents={}); found["build"] = time.perf_counter() - began
began = time.perf_counter(); jt.simulate(game, jt.TeamFP(), steps=500_000, trials=2)
found["first"] = time.perf_counter() - began"""
    for n in sizes:
        found = in_fresh_process(code.format(n))
        detail = (
            f"building {found['build']:.3f} s, first call with compiling {found['first']:.1f} s"
        )
        row(f"peak GB at {n} agents", found["peak"] / 1e9, detail, most=2)
