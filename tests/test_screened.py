"""Screening large tables changes no play."""

import functools

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.tables import form, screened
from jteamfp.forms.tables.loop import TableLoop
from jteamfp.numerics.layout import aligned_stack, contiguous
from jteamfp.seam.learners import as_learners
from jteamfp.seam.registry import form_of

RECORD = jt.Record(steps=6, actions=True, payoffs=True)


def whole_numbers(agents, seed, penalty=0):
    """A general-sum game of small whole numbers, whose sums float32 holds exactly in any order."""
    rng, sizes = np.random.default_rng(seed), [2**n for n in agents]
    tables = {
        (m, n): rng.integers(-4, 5, (sizes[m], sizes[n])).astype(float)
        for m in range(len(sizes))
        for n in range(len(sizes))
        if m != n
    }
    tables[0,] = rng.integers(-2, 3, sizes[0]) - penalty * (np.arange(sizes[0]) % 7 == 3)
    return jt.TeamGame.from_potentials([[2] * n for n in agents], tables)


def both(monkeypatch, run):
    """What `run` gives with screening, and without."""
    with_screening = run()
    monkeypatch.setattr(form, "suits", lambda *_: False)
    return with_screening, run()


@pytest.mark.parametrize(
    "agents, rule, steps",
    [
        ((6, 9, 7), jt.TeamFP(tau=2.0), 80_000),  # screening takes over after 25,000 steps
        ((9, 6), jt.TeamFP(tau=0.5, step_size=2.0**-16), 20_000),
    ],
)
def test_play_and_records_are_those_of_the_plain_loop(monkeypatch, agents, rule, steps):
    game = whole_numbers(agents, seed=0)
    assert type(form_of(game).loops(as_learners(game, rule)).cpu) is screened.ScreenedLoop
    ours, plain = both(
        monkeypatch, lambda: jt.simulate(game, rule, steps=steps, trials=2, record=RECORD)
    )
    np.testing.assert_array_equal(ours.played, plain.played)
    np.testing.assert_allclose(ours.team_tng, plain.team_tng, atol=1e-4)
    np.testing.assert_allclose(ours.payoff, plain.payoff, atol=1e-4)


def test_close_calls_are_settled_exactly_even_when_all_calls_are_close(monkeypatch):
    monkeypatch.setattr(screened, "_CLOSE", np.inf)
    game, key = whole_numbers((7, 9), seed=1, penalty=64), jax.random.key(0)
    ours, plain = both(
        monkeypatch, lambda: jt.rollout(key, game, jt.TeamFP(tau=0.3), steps=3000, record=RECORD)
    )
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, atol=1e-4), ours, plain)


def test_a_checkpoint_of_the_plain_loop_goes_on_from_within_a_longer_block(monkeypatch, tmp_path):
    run = functools.partial(
        jt.simulate, whole_numbers((6, 11), seed=2), jt.TeamFP(tau=8.0), trials=1, record=1
    )
    with monkeypatch.context() as patch:
        patch.setattr(form, "suits", lambda *_: False)
        run(steps=20_000, checkpoint=tmp_path / "run.ckpt")
        plain = run(steps=52_000)
    run(steps=22_000, checkpoint=tmp_path / "run.ckpt")
    ours = run(steps=52_000, checkpoint=tmp_path / "run.ckpt")
    np.testing.assert_array_equal(ours.strategy, plain.strategy)


def test_only_one_binary_agent_at_a_time_is_screened():
    game, one = whole_numbers((6, 9), seed=0), jt.TeamFP()
    for rule in (jt.IndependentTeamFP(), jt.MultiplicativeWeights(), [one, jt.RegretMatching()]):
        assert (
            type(form_of(game).loops(as_learners(game, one), as_learners(game, rule)).cpu)
            is TableLoop
        )


def test_layouts_keep_the_numbers():
    table = np.arange(37 * 50, dtype=np.float32).reshape(37, 50)
    assert contiguous(table.T).flags.c_contiguous and (contiguous(table.T) == table.T).all()
    for count in range(1, 6):
        stacked = aligned_stack(*[table] * count)
        assert stacked.ctypes.data % 64 == 0 and (stacked == table).all() and len(stacked) == count
