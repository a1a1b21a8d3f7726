"""`make_game` gives the game that its function describes, or says why it can't."""

import itertools

import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.features import making
from jteamfp.numerics import progress

TEAMS = [[2, 3], [3]]
VALUES = np.random.default_rng(0).uniform(-1, 1, (2, 3, 3))
CALLS = itertools.count()


def in_python(ours, theirs):
    return float(VALUES[ours[0], ours[1], theirs[0]])


def in_jax(ours, theirs):
    return jnp.asarray(VALUES)[ours[0], ours[1], theirs[0]]


def on_jax_arrays_only(ours, theirs):
    return in_jax(ours.at[0].add(0), theirs)


@pytest.mark.parametrize("payoff", [in_python, in_jax, on_jax_arrays_only])
def test_one_number_is_what_team_0_wins(payoff):
    game = jt.make_game(TEAMS, payoff, team_names=["we", "they"])
    np.testing.assert_allclose(game.potentials[0, 1], VALUES.reshape(6, 3), atol=1e-7)
    np.testing.assert_array_equal(game.potentials[1, 0], -game.potentials[0, 1].T)
    assert game.team_names == ("we", "they")


def test_plain_arithmetic_is_vectorised_and_keeps_float64():
    calls = []

    def payoff(ours, theirs):
        calls.append(ours)
        return 0.1 * ours.sum() * theirs[0], 1e9 + 0.1 * theirs.sum()

    game = jt.make_game([[5] * 4, [3, 3]], payoff)
    ours, theirs = jt.joint_actions([5] * 4), jt.joint_actions([3, 3])
    expected = 0.1 * np.outer(ours.sum(1), theirs[:, 0])
    np.testing.assert_allclose(game.potentials[0, 1], expected, rtol=1e-14)
    np.testing.assert_allclose(game.potentials[1, 0][:, 7] - 1e9, 0.1 * theirs.sum(1), atol=1e-6)
    assert len(calls) < 50


def test_a_function_that_a_trace_would_change_is_called_one_by_one():
    def payoff(actions):
        return actions[0] + isinstance(actions, np.ndarray)

    assert jt.make_game([[3]], payoff).potentials[0,].tolist() == [1, 2, 3]


@pytest.mark.parametrize("is_watched", [True, False])
def test_slow_work_shows_its_progress_to_whoever_watches(is_watched, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(progress, "has_audience", lambda: is_watched)
    jt.make_game(TEAMS, in_python)
    assert ("payoff/s" in capsys.readouterr().err) == is_watched


def test_three_teams_have_the_values_of_their_function():
    def payoff(first, second, third):
        return first.sum() * second[0], second[0] * third[0], (third[0] - first[1]) ** 2

    game = jt.make_game([[2, 2], [3], [2]], payoff)
    strategies = [np.eye(4)[3], np.eye(3)[2], np.eye(2)[0]]
    np.testing.assert_allclose(jt.team_values(game, strategies), [4, 0, 1], atol=1e-12)


def test_payoffs_need_not_be_pairwise():
    def payoff(first, second, third):
        return [first[0] * second[0] * third[0]] * 3

    game = jt.make_game([[2], [3], [2]], payoff)
    strategies = [[0.5, 0.5], [0, 0, 1], [0.75, 0.25]]
    np.testing.assert_allclose(jt.team_values(game, strategies), [0.25] * 3, atol=1e-12)


def both_paid(ours, theirs):
    return in_jax(ours, theirs), ours[1] * theirs[0] / 3


@pytest.mark.parametrize(
    ("actions", "payoff"),
    [
        (TEAMS, in_jax),
        (TEAMS, both_paid),
        (TEAMS[::-1], lambda theirs, ours: in_jax(ours, theirs)),
        (TEAMS[::-1], lambda theirs, ours: both_paid(ours, theirs)),
        ([[2, 3, 3]], lambda actions: in_jax(actions, actions[2:])),
    ],
)
def test_a_team_past_the_limit_gets_features_of_the_same_game(actions, payoff, monkeypatch):
    tables = jt.make_game(actions, payoff)
    monkeypatch.setattr(making, "MAX_JOINT", 5)
    game = jt.make_game(actions, payoff)
    assert isinstance(tables, jt.TeamGame) and isinstance(game, jt.FeatureGame)
    assert game.zero_sum == tables.zero_sum

    rows = []
    for team, function in zip(actions, game.features):
        rows.append(np.array([function(jnp.asarray(row)) for row in jt.joint_actions(team)], float))
    for teams, table in game.potentials.items():
        written_out = rows[teams[0]] @ table
        if len(teams) == 2:
            written_out = written_out @ rows[teams[1]].T
        np.testing.assert_allclose(written_out, tables.potentials[teams], atol=1e-6)


@pytest.mark.slow
def test_forty_agents_learn_against_a_small_team():
    def met(guards, intruder):
        return (guards == intruder[0]).sum() * (1 + intruder[0]) / 40

    game = jt.make_game([[4] * 40, [4]], met)
    ds = jt.simulate(game, jt.TeamFP(tau=0.002), steps=200_000, trials=2)
    # At the equilibrium, each gate is guarded in inverse proportion to what a meeting there pays.
    shares = ds["marginal"].isel(agent=slice(40)).mean(["trial", "agent"])
    np.testing.assert_allclose(shares, np.array([12, 6, 4, 3]) / 25, atol=0.02)


LARGE = [[4] * 40, [2]]


@pytest.mark.parametrize(
    ("actions", "payoff", "message"),
    [
        (TEAMS, VALUES, "payoff must be a function"),
        (TEAMS, lambda a, b: np.ones(3), r"shape \(3,\) at the actions \[0, 0\], \[0\]"),
        (TEAMS, lambda a, b: (1, 2) if a[1] else 1, r"at the actions \[0, 1\], \[0\]"),
        (TEAMS, lambda a, b: None if b[0] == 2 else 1, r"None at the actions \[0, 0\], \[2\]"),
        (TEAMS, lambda a, b: "1", "returned '1'"),
        (TEAMS, lambda a, b: [1, [2, 3]], r"returned \[1, \[2, 3\]\]"),
        ([[2], [2], [2]], lambda a, b, c: 1, "one number for each of the 3 teams"),
        (TEAMS, lambda a, b: np.nan if a[1] == 2 else 0, r"nan at the actions \[0, 2\], \[0\]"),
        (TEAMS, lambda a, b: jnp.sqrt(1.0 - a[1]), r"nan at the actions \[0, 2\], \[0\]"),
        (TEAMS, lambda a, b: next(CALLS), "different at a second call with the actions"),
        (TEAMS, lambda a, b: [1, 2][b[0]], r"failed at the actions \[0, 0\], \[2\] \(IndexError"),
        (TEAMS, lambda a, b: a[2], "IndexError"),
        (TEAMS, lambda a: 0, "one vector of actions for each of the 2 teams"),
        (LARGE, lambda a, b: len(set(a.tolist())), "JAX must trace the payoff, and it can't"),
        (LARGE, lambda a, b: a.sum() + next(CALLS), "different at a second call"),
        (LARGE, lambda a, b: jnp.log(a[0] - 1.0), "returned (nan|-inf) at the actions"),
        ([[4] * 40] * 2, in_jax, "FeatureGame.from_potentials; or use a jt.Crowd"),
        ([*LARGE, [2]], in_jax, "FeatureGame.from_potentials"),
    ],
)
def test_bad_input_is_refused(actions, payoff, message):
    with pytest.raises(ValueError, match=message):
        jt.make_game(actions, payoff)
