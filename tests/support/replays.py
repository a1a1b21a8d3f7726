"""Runs of repeated games, and their replay against the transcription in `tests/paper.py`."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
import optax

import jteamfp as jt
from tests import examples, paper
from tests.support import forms

STEPS = 1100  # more than one block


def rule(kind, **numbers):
    """Return a rule as `paper.Repeated` takes it, with a constant tau and rate."""
    for name in ("tau", "rate"):
        if name in numbers:
            numbers[name] = constant(numbers[name])
    return {"kind": kind, **numbers}


def constant(value):
    return lambda step: value


def average(step):
    return 1 / (step + 1)


class Case(NamedTuple):
    """A game, its learners, the same as rules of the transcription, and the beliefs' step size."""

    game: object
    learners: list
    rules: list
    alpha: Callable


def case(game, *teams, alpha=average):
    """Return a case from a pair for each team: its learner, and the transcription's rule."""
    learners, rules = zip(*teams)
    return Case(game, list(learners), list(rules), alpha)


def team_fp(tau, groups=None, **options):
    learner = jt.TeamFP(tau=tau, groups=groups, **options)
    if groups is None:
        return learner, rule("team", tau=tau)
    return learner, rule("team", tau=tau, groups=[sorted(group) for group in groups])


def independent(tau, delta, **options):
    learner = jt.IndependentTeamFP(tau=tau, delta=delta, **options)
    return learner, rule("independent", tau=tau, delta=delta)


def smooth_fp(tau):
    return jt.SmoothFP(tau=tau), rule("smooth", tau=tau)


def weights(**numbers):
    return jt.MultiplicativeWeights(**numbers), rule("mwu", **numbers)


def with_schedules():
    step_size = jt.Decay(start=0.5, power=0.3)
    linear = jt.TeamFP(tau=optax.linear_schedule(1, 0.2, 500), step_size=step_size)
    decaying = jt.TeamFP(tau=jt.Decay(scale=50, power=0.5, floor=0.3), step_size=step_size)
    return case(
        examples.small(),
        (linear, {"kind": "team", "tau": lambda k: 1 - 0.8 * min(k / 500, 1)}),
        (decaying, {"kind": "team", "tau": lambda k: max(0.3, (1 + k / 50) ** -0.5)}),
        alpha=lambda k: 0.5 * (1 + k) ** -0.3,
    )


def with_scores(game):
    """Return the case of the three rules whose agents keep a score for each action."""
    return case(
        game,
        (jt.RegretMatching(), rule("regret")),
        (jt.QLearning(tau=0.3, rate=0.1), rule("q", tau=0.3, rate=0.1)),
        weights(rate=0.02, optimism=40),
    )


FIXED = [0.1, 0, 0.6, 0.3]
COINS = [[0.2, 0.8], [0.6, 0.4]]
CASES = {
    "binary": case(
        jt.catalog.random_zero_sum(teams=3, agents=2, transfers=True),
        team_fp(0.3),
        independent(0.2, delta=0.4),
        independent(0.5, delta=1),
    ),
    "uneven": case(
        jt.catalog.random_zero_sum(actions=[[2, 3], [3, 1, 2], [2, 3, 2]], transfers=True),
        team_fp(0.3),
        independent(0.3, delta=0.3),
        team_fp(0.4, groups=[[2, 0], [1]]),
    ),
    "baselines": case(
        examples.uneven(),
        smooth_fp(0.3),
        (jt.Stationary(FIXED), rule("stationary", strategy=FIXED)),
        weights(rate=0.01),
    ),
    "schedules": with_schedules(),
    "large, and a user's rule": case(
        jt.catalog.random_zero_sum(actions=[[2] * 6, [3]]),
        team_fp(0.2),
        (examples.Logit(0.3), rule("team", tau=0.3)),
    ),
    "network": case(
        examples.random_network(1), team_fp(0.4), independent(0.4, delta=0.5), team_fp(0.3)
    ),
    "binary network": case(
        jt.catalog.ring(agents=2, scale=1),
        team_fp(0.3, step_size=0.1),
        independent(0.3, delta=0.2, step_size=0.1),
        (jt.Stationary(COINS), rule("stationary", strategy=paper.product(COINS))),
        alpha=constant(0.1),
    ),
    "scores, dense": with_scores(examples.shifted(examples.uneven(), 1)),
    "scores, network": with_scores(examples.random_network(1)),
    "higher": case(forms.higher(), smooth_fp(0.3), team_fp(0.3), independent(0.3, delta=0.5)),
    "scores, higher": with_scores(forms.higher_for_all()),
    "network baselines": case(
        examples.random_network(2, [[2, 3], [2, 2]], 5), smooth_fp(0.4), weights(rate=0.005)
    ),
}


def play(name, seed):
    """Return a run of one case that starts at joint action 1, with its beliefs at every step."""
    game, learners, _, _ = CASES[name]
    start = jt.Start(actions=[1] * len(learners))
    record = jt.Record(steps=range(STEPS + 1), beliefs=True)
    return jt.rollout(jax.random.key(seed), game, learners, steps=STEPS, start=start, record=record)


def as_recorded(game, team, belief):
    """Return a joint belief as a run records it: itself, or its marginal on each scope."""
    if not isinstance(game, jt.NetworkGame):
        return belief
    table = belief.reshape(game.actions[team])
    first_agent = sum(len(earlier) for earlier in game.actions[:team])
    marginals = []
    for scope in game.scopes[team]:
        outside = [place for place in range(table.ndim) if first_agent + place not in scope]
        marginals.append(table.sum(axis=tuple(outside)).ravel())
    return np.concatenate(marginals)


def replay(game, run, rules, alpha):
    """Return each team's draws, for `paper.surprise`. Check the beliefs and gaps at every step."""
    uniform = [np.full(size, 1 / size) for size in game.joint_sizes]
    model = paper.Repeated(game, rules, [1] * len(rules), uniform, alpha)
    paths = [np.asarray(path, float) for path in run.beliefs]
    pure = []  # for each team, how certainty of each joint action would be recorded
    for team, size in enumerate(game.joint_sizes):
        pure.append(np.array([as_recorded(game, team, certain) for certain in np.eye(size)]))

    draws = [[] for _ in rules]
    gaps = []
    for k in range(STEPS):
        actions = []
        for team, path in enumerate(paths):
            observed = (path[k + 1] - (1 - alpha(k)) * path[k]) / alpha(k)
            action = int(np.abs(pure[team] - observed).sum(axis=1).argmin())
            draws[team].append((model.law(team), action, model.last[team]))
            actions.append(action)

        model.update(actions)
        gaps.append(paper.gaps(model.phi, model.beliefs))
        for team, path in enumerate(paths):
            assert np.abs(model.beliefs[team] @ pure[team] - path[k + 1]).max() < 1e-5

    np.testing.assert_allclose(run.team_tng[1:], gaps, atol=2e-5)
    return draws
