"""Screening large tables changes no play."""

import functools
import itertools

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.tables import loops, screened
from jteamfp.forms.tables.loop import TableLoop
from jteamfp.seam.learners import as_learners
from jteamfp.seam.registry import form_of

RECORD = jt.Record(steps=6, actions=True, payoffs=True)


def is_shunned(size):
    """Return `[joint action]`: true for every seventh."""
    return np.arange(size) % 7 == 3


def whole_numbers(agents, seed, penalty=0, allowed=None):
    """Return a general-sum game of small whole numbers, which float32 sums exactly in any order."""
    random = np.random.default_rng(seed)
    sizes = [2**count for count in agents]
    tables = {}
    for team, other in itertools.permutations(range(len(sizes)), 2):
        tables[team, other] = random.integers(-4, 5, (sizes[team], sizes[other])).astype(float)
    tables[0,] = random.integers(-2, 3, sizes[0]) - penalty * is_shunned(sizes[0])
    teams = [[2] * count for count in agents]
    return jt.TeamGame.from_potentials(teams, tables, allowed=allowed)


def cpu_loop(game, *learners):
    """Return the loop with which a CPU runs a sweep over these learners."""
    return form_of(game).loops(*[as_learners(game, learner) for learner in learners]).cpu


def stop_screening(monkeypatch):
    monkeypatch.setattr(loops, "suits", lambda *_: False)


@pytest.mark.parametrize(
    ("agents", "rule", "steps"),
    [
        ((6, 9, 7), jt.TeamFP(tau=2.0), 80_000),  # screening takes over after 25,000 steps
        ((9, 6), jt.TeamFP(tau=0.5, step_size=2.0**-16), 20_000),
    ],
)
def test_play_and_records_are_those_of_the_plain_loop(monkeypatch, agents, rule, steps):
    game = whole_numbers(agents, seed=0)
    assert type(cpu_loop(game, rule)) is screened.ScreenedLoop
    ours = jt.simulate(game, rule, steps=steps, trials=2, record=RECORD)

    stop_screening(monkeypatch)
    assert type(cpu_loop(game, rule)) is TableLoop
    plain = jt.simulate(game, rule, steps=steps, trials=2, record=RECORD)

    np.testing.assert_array_equal(ours["played"], plain["played"])
    np.testing.assert_allclose(ours["team_tng"], plain["team_tng"], atol=1e-4)
    np.testing.assert_allclose(ours["payoff"], plain["payoff"], atol=1e-4)


@pytest.mark.parametrize(
    "shunning", [{"penalty": 64}, {"allowed": [~is_shunned(2**7), None]}], ids=["costly", "masked"]
)
def test_close_calls_are_settled_exactly_even_when_all_calls_are_close(monkeypatch, shunning):
    monkeypatch.setattr(screened, "_CLOSE_CALLS", np.inf)
    game = whole_numbers((7, 9), seed=1, **shunning)
    rule = jt.TeamFP(tau=0.3)
    assert type(cpu_loop(game, rule)) is screened.ScreenedLoop
    ours = jt.rollout(jax.random.key(0), game, rule, steps=3000, record=RECORD)

    stop_screening(monkeypatch)
    plain = jt.rollout(jax.random.key(0), game, rule, steps=3000, record=RECORD)

    jax.tree.map(functools.partial(np.testing.assert_allclose, atol=1e-4), ours, plain)
    if game.allowed is not None:
        assert game.allowed[0][ours.played[:, 0]].all()


def test_a_checkpoint_of_the_plain_loop_goes_on_from_within_a_longer_block(monkeypatch, tmp_path):
    game = whole_numbers((6, 11), seed=2)
    run = functools.partial(jt.simulate, game, jt.TeamFP(tau=8.0), trials=1, record=1)
    checkpoint = tmp_path / "run.ckpt"
    with monkeypatch.context() as patch:
        stop_screening(patch)
        run(steps=20_000, checkpoint=checkpoint)
        plain = run(steps=52_000)

    run(steps=22_000, checkpoint=checkpoint)
    ours = run(steps=52_000, checkpoint=checkpoint)

    np.testing.assert_array_equal(ours["strategy"], plain["strategy"])


def test_only_one_binary_agent_at_a_time_is_screened():
    game = whole_numbers((6, 9), seed=0)
    one_at_a_time = jt.TeamFP()
    others = [
        jt.IndependentTeamFP(),
        jt.MultiplicativeWeights(),
        [one_at_a_time, jt.RegretMatching()],
    ]
    for learner in others:
        assert type(cpu_loop(game, one_at_a_time, learner)) is TableLoop
