"""Each rule of a repeated game, dense or on a network, replayed against the paper."""

import jax
import numpy as np
import optax
import pytest

import jteamfp as jt
from tests import examples, paper

STEPS = 1100  # more than one block


def rule(kind, **numbers):
    return {
        "kind": kind,
        **{k: (lambda _, v=v: v) if k in ("tau", "rate") else v for k, v in numbers.items()},
    }


def average(k):
    return 1 / (k + 1)


BINARY = jt.catalog.random_zero_sum(teams=3, agents=2, transfers=True)
COIN = [[0.2, 0.8], [0.6, 0.4]]
CASES = {
    "binary": (
        BINARY,
        [
            jt.TeamFP(tau=0.3),
            jt.IndependentTeamFP(tau=0.2, delta=0.4),
            jt.IndependentTeamFP(tau=0.5, delta=1),
        ],
        [
            rule("team", tau=0.3),
            rule("independent", tau=0.2, delta=0.4),
            rule("independent", tau=0.5, delta=1),
        ],
        average,
    ),
    "uneven": (
        jt.catalog.random_zero_sum(actions=[[2, 3], [3, 1, 2], [2, 3, 2]], transfers=True),
        [
            jt.TeamFP(tau=0.3),
            jt.IndependentTeamFP(tau=0.3, delta=0.3),
            jt.TeamFP(tau=0.4, groups=[[2, 0], [1]]),
        ],
        [
            rule("team", tau=0.3),
            rule("independent", tau=0.3, delta=0.3),
            rule("team", tau=0.4, groups=[[0, 2], [1]]),
        ],
        average,
    ),
    "baselines": (
        examples.uneven(),
        [
            jt.SmoothFP(tau=0.3),
            jt.Stationary([0.1, 0, 0.6, 0.3]),
            jt.MultiplicativeWeights(rate=0.01),
        ],
        [
            rule("smooth", tau=0.3),
            rule("stationary", strategy=[0.1, 0, 0.6, 0.3]),
            rule("mwu", rate=0.01),
        ],
        average,
    ),
    "schedules": (
        examples.small(),
        [
            jt.TeamFP(
                tau=optax.linear_schedule(1, 0.2, 500), step_size=jt.Decay(start=0.5, power=0.3)
            ),
            jt.TeamFP(
                tau=jt.Decay(scale=50, power=0.5, floor=0.3),
                step_size=jt.Decay(start=0.5, power=0.3),
            ),
        ],
        [
            {"kind": "team", "tau": lambda k: 1 - 0.8 * min(k / 500, 1)},
            {"kind": "team", "tau": lambda k: max(0.3, (1 + k / 50) ** -0.5)},
        ],
        lambda k: 0.5 * (1 + k) ** -0.3,
    ),
    "large, and a user's rule": (
        jt.catalog.random_zero_sum(actions=[[2] * 6, [3]]),
        [jt.TeamFP(tau=0.2), examples.Logit(0.3)],
        [rule("team", tau=0.2), rule("team", tau=0.3)],
        average,
    ),
    "network": (
        examples.random_network(1),
        [jt.TeamFP(tau=0.4), jt.IndependentTeamFP(tau=0.4, delta=0.5), jt.TeamFP(tau=0.3)],
        [rule("team", tau=0.4), rule("independent", tau=0.4, delta=0.5), rule("team", tau=0.3)],
        average,
    ),
    "binary network": (
        jt.catalog.ring(agents=2, scale=1),
        [
            jt.TeamFP(tau=0.3, step_size=0.1),
            jt.IndependentTeamFP(tau=0.3, step_size=0.1),
            jt.Stationary(COIN),
        ],
        [
            rule("team", tau=0.3),
            rule("independent", tau=0.3, delta=0.2),
            rule("stationary", strategy=paper.product(COIN)),
        ],
        lambda k: 0.1,
    ),
    **{
        f"reviewers' baselines, {kind}": (
            game,
            [
                jt.RegretMatching(),
                jt.QLearning(tau=0.3, rate=0.1),
                jt.MultiplicativeWeights(rate=0.02, optimism=40),
            ],
            [rule("regret"), rule("q", tau=0.3, rate=0.1), rule("mwu", rate=0.02, optimism=40)],
            average,
        )
        for kind, game in {
            "dense": examples.shifted(examples.uneven(), 1),
            "network": examples.random_network(1),
        }.items()
    },
    "network baselines": (
        examples.random_network(2, [[2, 3], [2, 2]], 5),
        [jt.SmoothFP(tau=0.4), jt.MultiplicativeWeights(rate=0.005)],
        [rule("smooth", tau=0.4), rule("mwu", rate=0.005)],
        average,
    ),
}


def as_recorded(game, m, belief):
    """A joint belief in the form that the engine records: itself, or its marginal on each scope."""
    if not isinstance(game, jt.NetworkGame):
        return belief
    first, table = sum(map(len, game.actions[:m])), belief.reshape(game.actions[m])
    agents = range(first, first + table.ndim)
    return np.concatenate(
        [table.sum(tuple(i - first for i in agents if i not in s)).ravel() for s in game.scopes[m]]
    )


def replay(game, run, rules, alpha):
    """Each team's draws. It checks the beliefs and the gap at every step."""
    sizes = game.joint_sizes
    model = paper.Repeated(game, rules, [1] * len(sizes), [np.full(n, 1 / n) for n in sizes], alpha)
    pure = [np.array([as_recorded(game, m, e) for e in np.eye(n)]) for m, n in enumerate(sizes)]
    paths, draws, gaps, errors = (
        [np.asarray(path, float) for path in run.beliefs],
        [[] for _ in sizes],
        [],
        [],
    )
    for k in range(STEPS):
        played = [(path[k + 1] - (1 - alpha(k)) * path[k]) / alpha(k) for path in paths]
        actions = [int(np.abs(rows - seen).sum(1).argmin()) for rows, seen in zip(pure, played)]
        for m, action in enumerate(actions):
            draws[m].append((model.law(m), action, model.last[m]))
        model.update(actions)
        errors += [
            np.abs(b @ rows - path[k + 1]).max()
            for b, rows, path in zip(model.beliefs, pure, paths)
        ]
        gaps.append(paper.gaps(model.phi, model.beliefs))
    assert max(errors) < 1e-5
    np.testing.assert_allclose(run.team_tng[1:], gaps, atol=2e-5)
    return draws


def play(name, seed):
    game, learners, _, _ = CASES[name]
    start, record = (
        jt.Start(actions=[1] * len(learners)),
        jt.Record(steps=range(STEPS + 1), beliefs=True),
    )
    return jt.rollout(jax.random.key(seed), game, learners, steps=STEPS, start=start, record=record)


@pytest.mark.parametrize("name", CASES)
def test_play_follows_the_papers_laws(name):
    game, _, rules, alpha = CASES[name]
    first, second = (replay(game, play(name, seed), rules, alpha) for seed in range(2))
    assert max(paper.surprise(a + b) for a, b in zip(first, second)) < 4.5


@pytest.mark.parametrize("wrong", [rule("team", tau=0.6), rule("independent", tau=0.3, delta=0.3)])
def test_the_replay_rejects_another_rule(wrong):
    _, _, rules, alpha = CASES["binary"]
    assert paper.surprise(replay(BINARY, play("binary", 0), [wrong, *rules[1:]], alpha)[0]) > 4.5


def test_three_steps_by_hand():
    """Two lone agents, so cold that they best respond. The first earns A, and the second -A.

    Step 0: beliefs (.5, .5). Rows pay (1, .5), so row 0; columns cost (1.5, 0), so column 1.
    Step 1: against column 1 rows pay (-1, 1), so row 1; against row 0 columns cost (3, -1), so column 1.
    Step 2: against column 1, row 1 again; against rows (.5, .5) columns cost (1.5, 0), so column 1.
    """
    a = np.array([[3.0, -1], [0, 1]])
    game = jt.TeamGame.from_potentials([[2], [2]], {(0, 1): a, (1, 0): -a.T})
    record = jt.Record(steps=[1, 2, 3], beliefs=True, payoffs=True)
    run = jt.rollout(jax.random.key(0), game, jt.TeamFP(tau=1e-3), steps=3, record=record)
    np.testing.assert_allclose(run.beliefs[0], [[1, 0], [1 / 2, 1 / 2], [1 / 3, 2 / 3]], atol=1e-6)
    np.testing.assert_allclose(run.beliefs[1], [[0, 1]] * 3, atol=1e-6)
    np.testing.assert_allclose(run.team_tng, [[2, 0], [1, 0], [2 / 3, 0]], atol=1e-6)
    np.testing.assert_allclose(run.payoffs, [[-1, 1], [0, 0], [1 / 3, -1 / 3]], atol=1e-6)


def test_three_steps_by_hand_with_teammates():
    """A pair is paid 0, 1, 2 and 4 at 00, 01, 10 and 11, and starts at 00. Whoever revises turns to 1.

    So step 0 gives 01 or 10. Each later step reaches 11 if the other agent is drawn, which is half of the time.
    """
    game = jt.TeamGame.from_potentials([[2, 2]], {(0,): [0, 1, 2, 4]})
    ds = jt.simulate(game, jt.TeamFP(tau=1e-3), steps=3, trials=4000, start=jt.Start(actions=[0]))
    counts, seen = np.unique(
        (3 * ds["strategy"].values[:, 0]).round().astype(int), axis=0, return_counts=True
    )
    chances = {
        (0, 3, 0, 0): 1,
        (0, 0, 3, 0): 1,
        (0, 2, 0, 1): 1,
        (0, 0, 2, 1): 1,
        (0, 1, 0, 2): 2,
        (0, 0, 1, 2): 2,
    }
    assert dict(zip(map(tuple, counts.tolist()), seen / 4000 * 8)) == pytest.approx(
        chances, abs=0.25
    )


def test_a_rules_public_step_draws_from_its_law():
    """A user's rule can delegate to a built-in one."""

    @jax.tree_util.register_static
    class Delegate:
        def init(self, view):
            return jt.TeamFP().init(view)

        def step(self, key, state, view):
            return jt.TeamFP(tau=0.5).step(key, state, view)

    game = jt.catalog.potential_game(agents=2)
    run = jt.rollout(jax.random.key(0), game, Delegate(), steps=200_000)
    assert np.abs(run.strategies[0] - paper.br(game.potentials[0,], 0.5)).sum() < 0.02
