"""The paper's Markov games: their speed, and our defaults beside the algorithms as printed."""

import functools

import numpy as np

import jteamfp as jt
from benchmarks import fresh
from benchmarks.baselines import NumpyMarkov
from benchmarks.examples import action_counts, horizon_of
from benchmarks.measure import nanoseconds_each, row, seconds, seconds_once

_TAU = 0.1
_TRIALS = 10
_SHORT_HORIZON = 10
_LONG_HORIZON = 80
_OWN_TERM = 0.5  # the largest size of the part of an agent's reward that is its own


def speed(episodes: int = 10**6) -> None:
    """Time the paper's setting, beside a repeated game of its size and a NumPy loop."""
    game = jt.catalog.random_markov()
    rule = jt.TeamFP(tau=_TAU)
    repeated_step = _repeated_step(rule, steps=episodes)
    numpy_stage = _numpy_stage(game, episodes // 1000)
    for learner in (jt.ModelBased(rule), jt.ModelFree(rule)):
        name = type(learner).__name__
        play = functools.partial(jt.simulate, game, learner, trials=_TRIALS)
        play(steps=episodes // 100)  # compiles
        time = seconds_once(functools.partial(play, steps=episodes))
        stage = nanoseconds_each(time, _TRIALS * episodes * horizon_of(game))
        detail = (
            f"ns: a stage {stage:.0f}, a repeated step {repeated_step:.0f}, "
            f"a NumPy stage {numpy_stage:,.0f}"
        )
        row(f"{name}: seconds for {_TRIALS} trials of {episodes:,} episodes", time, detail, most=60)
        _horizons(learner, episodes // 50)

    few = fresh.peak_bytes(fresh.model_free, episodes // 100)
    many = fresh.peak_bytes(fresh.model_free, episodes)
    row(f"peak memory, {episodes:,} episodes over {episodes // 100:,}", many / few, most=1.1)


def _repeated_step(rule: jt.TeamFP, steps: int) -> float:
    """Return the nanoseconds of a trial's step in a repeated game of 2 v 2."""
    game = jt.catalog.random_zero_sum(agents=2)
    (time,) = seconds(lambda: jt.simulate(game, rule, steps=steps, trials=_TRIALS))
    return nanoseconds_each(time, _TRIALS * steps)


def _numpy_stage(game: jt.MarkovGame, episodes: int) -> float:
    """Return the nanoseconds of a stage of the NumPy loop."""
    (time,) = seconds(lambda: NumpyMarkov(game, _TAU).run(episodes), rounds=1)
    return nanoseconds_each(time, episodes * horizon_of(game))


def _horizons(learner: jt.ModelBased | jt.ModelFree, episodes: int) -> None:
    jobs = []
    for horizon in (_SHORT_HORIZON, _LONG_HORIZON):
        game = jt.catalog.random_markov(horizon=horizon)
        jobs.append(functools.partial(jt.simulate, game, learner, steps=episodes))
    short, long = seconds(*jobs, rounds=3)
    ratio = (long / _LONG_HORIZON) / (short / _SHORT_HORIZON)
    name = type(learner).__name__
    row(f"{name}: time a stage at horizon {_LONG_HORIZON} over {_SHORT_HORIZON}", ratio, most=1.3)


def _with_own_rewards(game: jt.MarkovGame, random: np.random.Generator) -> jt.MarkovGame:
    """Return a game of 2 v 2, where each agent's reward gains a term that it can't influence."""
    states = len(game.state_names)
    first_team, second_team = action_counts(game)
    agent_actions = [*first_team, *second_team]
    team_rewards = [game.potentials[0, 1], game.potentials[1, 0].swapaxes(1, 2)]
    rewards = []
    for agent, team in enumerate([0, 0, 1, 1]):
        shared = team_rewards[team].reshape(states, *agent_actions)
        others_actions = list(agent_actions)
        others_actions[agent] = 1
        own_term = random.uniform(-_OWN_TERM, _OWN_TERM, (states, *others_actions))
        rewards.append(shared + own_term)
    return jt.MarkovGame.from_potentials(
        action_counts(game),
        game.potentials,
        rewards=rewards,
        transitions=game.transitions,
        initial=game.initial,
        horizon=game.horizon,
    )


def printed(games: int = 4, episodes: int = 400_000) -> None:
    """Print each learner's final gap over the stage-wise logit gap: its mean and its range."""
    rule = jt.TeamFP(tau=_TAU)
    learners = {
        "model-based, defaults": jt.ModelBased(rule),
        "model-based, as printed": jt.ModelBased(rule, per_agent=True, q_start=0),
        "model-free, defaults": jt.ModelFree(rule),
        "model-free, as printed": jt.ModelFree(
            rule, per_agent=True, q_start=0, q_step_size=jt.Decay()
        ),
        "model-free, defaults but per_agent": jt.ModelFree(rule, per_agent=True),
    }
    random = np.random.default_rng(0)
    shared = [jt.catalog.random_markov(seed=seed) for seed in range(games)]
    own = [_with_own_rewards(game, random) for game in shared]
    logit_gaps = np.array([jt.predicted_limit(game, jt.ModelBased(rule)).tng for game in shared])

    for name, learner in learners.items():
        for kind, chosen in {"shared": shared, "own": own}.items():
            ds = jt.simulate(chosen, learner, steps=episodes, trials=2)
            final_gaps = ds["tng"].isel(step=-1).mean("trial").values
            ratios = final_gaps / logit_gaps
            detail = f"{ratios.min():.2f} to {ratios.max():.2f}"
            row(f"{name}, {kind} rewards", ratios.mean(), detail)
