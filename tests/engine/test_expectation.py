"""The mean of a finite run, and its derivative."""

import itertools

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support import mixed, replays
from tests.support.paths import transcribed

ACTIONS = jt.Record(actions=True)
KEY = jax.random.key(0)


def values_and_slopes(mean, point, count):
    """Return `mean(point, key)` and its derivative in the point, for so many keys."""
    at_each_key = jax.vmap(jax.value_and_grad(mean), (None, 0))
    return jax.jit(at_each_key)(point, jax.random.split(KEY, count))


def three_agents(bonus):
    table = np.array([[1.0, -0.5], [-0.3, 0.2], [0.1, 0.6], [-0.8, 0.4]]) + bonus * np.eye(4, 2)
    return jt.TeamGame.from_potentials([[2, 2], [2]], {(0, 1): table, (1, 0): -table.T})


def enumerated_gap(settings):
    """Return the mean gap after three steps, from every path that they can take."""
    tau, delta, first_tau, step_size, bonus = settings
    game = three_agents(bonus)
    rules = [
        replays.rule("independent", tau=tau, delta=delta),
        {"kind": "team", "tau": lambda step: first_tau / (1 + step) ** 0.5},
    ]
    alpha = replays.constant(step_size)
    profiles = itertools.product(range(4), range(2))
    total = 0
    for path in itertools.product(profiles, repeat=3):
        log, model = transcribed(game, rules, alpha, before=(1, 0), played=path, first=0)
        total += np.exp(log) * paper.gaps(model.phi, model.beliefs).sum()
    return total


def sampled_gap(settings, key):
    tau, delta, first_tau, step_size, bonus = settings
    learners = [
        jt.IndependentTeamFP(tau=tau, delta=delta, step_size=step_size),
        jt.TeamFP(tau=jt.Decay(start=first_tau, power=0.5), step_size=step_size),
    ]
    start = jt.Start(actions=[1, 0])
    return jt.expectation(key, three_agents(bonus), learners, steps=3, trials=20_000, start=start)


def test_the_mean_derivative_is_that_of_every_path_enumerated():
    settings = np.array([0.4, 0.5, 0.6, 0.3, 0.2])
    differences = []
    for nudge in 1e-4 * np.eye(5):
        differences.append(enumerated_gap(settings + nudge) - enumerated_gap(settings - nudge))
    truth = np.array(differences) / 2e-4

    values, slopes = values_and_slopes(sampled_gap, settings, 16)
    errors = slopes.std(0, ddof=1) / np.sqrt(16)
    assert abs(values.mean() - enumerated_gap(settings)) < values.std()
    assert (abs(slopes.mean(0) - truth) < 4 * errors).all()
    assert (errors < abs(truth) / 10).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "groups", "steps"),
    [
        (jt.catalog.random_zero_sum(), 2, 100),
        (jt.catalog.random_zero_sum(), None, 1000),
        (mixed.GAME, None, 100),
    ],
)
def test_the_derivative_agrees_with_paired_differences(game, groups, steps):
    def mean(tau, key):
        return jt.expectation(key, game, jt.TeamFP(tau=tau, groups=groups), steps=steps, trials=500)

    values, slopes = values_and_slopes(mean, 0.1, 12)
    grid = {"tau": [0.095, 0.105]}
    ds = jt.simulate(game, jt.TeamFP(groups=groups), steps=steps, trials=6000, grid=grid, record=1)
    gaps = ds["tng"].values
    paired = np.diff(gaps, axis=0).ravel() / 0.01
    error = np.sqrt(slopes.var(ddof=1) / 12 + paired.var() / 6000)
    assert abs(slopes.mean() - paired.mean()) < 4 * error
    assert float(values.mean()) == pytest.approx(gaps.mean(), rel=0.05)


def test_any_statistic_and_what_it_closes_over():
    game = examples.small()
    rule = jt.TeamFP(tau=0.2)
    options = {"steps": 50, "trials": 130, "record": ACTIONS}

    def means(weight):
        def statistic(run):
            return {"gap": weight * run.tng, "often": (run.played == 0).mean(0)}

        return jt.expectation(KEY, game, rule, statistic=statistic, **options)

    found, slope = jax.jvp(means, (2.0,), (1.0,))
    ds = jt.simulate(game, rule, **options)
    mean_gap = ds["tng"].mean("trial")
    often = (ds["played"] == 0).mean(["trial", "time"])
    np.testing.assert_allclose(found["gap"] / 2, mean_gap, rtol=1e-4)
    np.testing.assert_allclose(slope["gap"], mean_gap, rtol=1e-4)
    np.testing.assert_allclose(found["often"], often, rtol=1e-5)


@pytest.mark.slow
def test_memory_doesnt_grow_with_steps_times_trials():
    def scratch_bytes(trials):
        def mean(tau):
            rule = jt.TeamFP(tau=tau)
            return jt.expectation(KEY, examples.small(), rule, steps=10_000, trials=trials)

        compiled = jax.jit(jax.grad(mean)).lower(0.1).compile()
        return compiled.memory_analysis().temp_size_in_bytes

    for_the_trials_values = 100 * 12_800
    assert scratch_bytes(12_800) < 1.2 * scratch_bytes(256) + for_the_trials_values


@pytest.mark.parametrize(
    ("game", "rule", "name"),
    [(examples.small(), jt.SmoothFP, "SmoothFP"), (examples.ring(), jt.TeamFP, "NetworkGame")],
)
def test_other_rules_and_games_have_a_mean_and_no_derivative(game, rule, name):
    def mean(tau):
        return jt.expectation(KEY, game, rule(tau=tau), steps=20, trials=3)

    ds = jt.simulate(game, rule(tau=0.2), steps=20, trials=3)
    assert float(mean(0.2)) == pytest.approx(ds["tng"].values[:, -1].mean(), 1e-5)
    with pytest.raises(ValueError, match=f"no derivative.*{name}"):
        jax.grad(mean)(0.2)
