"""The actions of a run, their likelihood, and the derivative of a finite run's mean."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import jteamfp as jt
from tests import examples, paper, test_large_teams, test_rules

ACTIONS, KEY = jt.Record(actions=True), jax.random.key(0)


@pytest.mark.parametrize("kind", examples.kinds())
def test_recorded_actions_add_up_to_the_beliefs_and_change_nothing(kind, tmp_path):
    game, learner = examples.kinds()[kind]
    steps = 70_500 if kind == "dense" else 2500  # several tasks
    ds = jt.simulate(game, learner, steps=steps, trials=2, record=ACTIONS)
    played = ds["played"].values[1]
    assert ds.drop_vars(["played", "visited"], errors="ignore").equals(
        jt.simulate(game, learner, steps=steps, trials=2)
    )
    assert played.dtype == np.int8 and ds["played"].dims[:2] == ("trial", "time")
    if kind == "network":
        np.testing.assert_allclose(played.mean(0), ds["marginal"][1, :, 1], atol=1e-6)
    else:
        there = played[ds["visited"].values[1, :, 2] == 1, 2] if kind == "markov" else played
        final = ds["strategy"][1, 2, 1] if kind == "markov" else ds["strategy"][1]
        np.testing.assert_allclose(np.eye(4)[there].mean(0), final, atol=1e-5)
    ds.to_netcdf(tmp_path / "run.nc")
    assert jt.recipe(tmp_path / "run.nc")["record"].actions and xr.load_dataset(
        tmp_path / "run.nc"
    ).equals(ds)
    if kind == "dense":
        keys = jax.vmap(jax.random.fold_in, (None, 0))(KEY, np.arange(2))
        run = jax.jit(
            jax.vmap(lambda key: jt.rollout(key, game, learner, steps=steps, record=ACTIONS))
        )(keys)
        assert len(run) == 8 and np.array_equal(run._replace(tng=0).played, ds["played"])


def transcribed(game, rules, alpha, played, first=1):
    """The log probability of a path whose first row is where play stood, and the model after it."""
    sizes = game.joint_sizes
    model, total = (
        paper.Repeated(game, rules, played[0], [np.full(n, 1 / n) for n in sizes], alpha),
        0.0,
    )
    for k, actions in enumerate(played[1 - first :]):
        total += sum(np.log(model.law(m)[a]) for m, a in enumerate(actions)) if k >= first else 0
        model.update(actions)
    return total, model


@pytest.mark.parametrize("name", ["binary", "uneven", "schedules", "binary network"])
def test_the_likelihood_is_the_transcriptions(name):
    game, learners, rules, alpha = test_rules.CASES[name]
    played = np.asarray(jt.rollout(KEY, game, learners, steps=150, record=ACTIONS).played)
    joint = played if name != "binary network" else played.reshape(-1, 3, 2) @ [2, 1]
    assert float(jt.log_likelihood(game, learners, played)) == pytest.approx(
        transcribed(game, rules, alpha, joint)[0], 1e-5
    )


@pytest.mark.slow
def test_a_crowds_likelihood_sums_over_who_moved():
    game, learners = (
        test_large_teams.GAME,
        [jt.TeamFP(tau=0.4), jt.IndependentTeamFP(tau=0.4), jt.TeamFP(tau=0.4)],
    )
    played, total = np.asarray(jt.rollout(KEY, game, learners, steps=12, record=ACTIONS).played), 0
    for k in range(1, 12):
        beliefs = [
            np.bincount(column, minlength=n) / k
            for column, n in zip(played[:k].T, game.joint_sizes)
        ]
        chains = jt.revision_chain(game, learners, beliefs)
        total += sum(
            np.log(chain.transition[a, b]) for chain, a, b in zip(chains, played[k - 1], played[k])
        )
    assert float(jt.log_likelihood(game, learners, played)) == pytest.approx(total, 1e-5)


def test_impossible_and_malformed_paths():
    game, rule = examples.small(), jt.TeamFP()
    assert (
        jt.log_likelihood(game, rule, [[0, 0], [3, 0]]) == -np.inf
        and jt.log_likelihood(game, rule, [[0, 0]]) == 0
    )
    for played, message in [
        ([[0, 0], [4, 0]], r"played\[1, 0\] is 4, but must be from 0 to 3"),
        ([[0, 0.5]], r"played\[0, 1\]"),
        ([0, 1], r"\[time, team\]"),
        (np.zeros((2, 5, 2), int), "use vmap"),
        ([[0, 0], [1]], "rectangular"),
    ]:
        with pytest.raises(ValueError, match=message):
            jt.log_likelihood(game, rule, played)
    with pytest.raises(ValueError, match="SmoothFP.*no likelihood"):
        jt.log_likelihood(game, jt.SmoothFP(), [[0, 0]])


@pytest.mark.slow
def test_intervals_for_tau_cover_it_as_often_as_they_say():
    game = examples.small()
    played = jt.simulate(game, jt.TeamFP(tau=0.2), steps=1000, trials=400, record=ACTIONS)[
        "played"
    ].values

    def fit(path):
        slope = jax.grad(lambda x: jt.log_likelihood(game, jt.TeamFP(tau=jnp.exp(x)), path))

        def newton(x, _):
            first, second = jax.jvp(slope, (x,), (1.0,))
            return x - first / second, second

        x, curves = jax.lax.scan(newton, jnp.log(0.15), length=5)
        return (x - jnp.log(0.2)) * jnp.sqrt(-curves[-1])

    covered = (abs(jax.jit(jax.vmap(fit))(played)) < 1.96).mean()
    assert abs(covered - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 400)


def tiny(x):
    """Three agents, with one number of each kind: tau, delta, a schedule's field, the step size and a payoff."""
    table = np.array([[1.0, -0.5], [-0.3, 0.2], [0.1, 0.6], [-0.8, 0.4]]) + x[4] * np.eye(4, 2)
    game = jt.TeamGame.from_potentials([[2, 2], [2]], {(0, 1): table, (1, 0): -table.T})
    learners = [
        jt.IndependentTeamFP(tau=x[0], delta=x[1], step_size=x[3]),
        jt.TeamFP(tau=jt.Decay(start=x[2], power=0.5), step_size=x[3]),
    ]
    return game, learners


def test_the_mean_derivative_is_that_of_every_path_enumerated():
    def exact(x):
        rules = [
            test_rules.rule("independent", tau=x[0], delta=x[1]),
            {"kind": "team", "tau": lambda k: x[2] / (1 + k) ** 0.5},
        ]
        game, total = tiny(x)[0], 0
        for path in itertools.product(itertools.product(range(4), range(2)), repeat=3):
            log, model = transcribed(game, rules, lambda k: x[3], [(1, 0), *path], first=0)
            total += np.exp(log) * paper.gaps(model.phi, model.beliefs).sum()
        return total

    def mean(x, key):
        return jt.expectation(key, *tiny(x), steps=3, trials=20_000, start=jt.Start(actions=[1, 0]))

    x = np.array([0.4, 0.5, 0.6, 0.3, 0.2])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(mean), (None, 0)))(
        x, jax.random.split(KEY, 16)
    )
    truth = np.array([(exact(x + h) - exact(x - h)) / 2e-4 for h in 1e-4 * np.eye(5)])
    errors = slopes.std(0, ddof=1) / 4
    assert (
        abs(values.mean() - exact(x)) < values.std()
        and (abs(slopes.mean(0) - truth) < 4 * errors).all()
    )
    assert (errors < abs(truth) / 10).all()


@pytest.mark.parametrize(
    ("game", "groups", "steps"),
    [
        (jt.catalog.random_zero_sum(), 2, 100),
        (jt.catalog.random_zero_sum(), None, 1000),
        (test_large_teams.GAME, None, 100),
    ],
)
@pytest.mark.slow
def test_the_derivative_agrees_with_paired_differences(game, groups, steps):
    def mean(tau, key):
        return jt.expectation(key, game, jt.TeamFP(tau=tau, groups=groups), steps=steps, trials=500)

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(mean), (None, 0)))(
        0.1, jax.random.split(KEY, 12)
    )
    grid = {"tau": [0.095, 0.105]}
    gaps = jt.simulate(
        game, jt.TeamFP(groups=groups), steps=steps, trials=6000, grid=grid, record=1
    )["tng"].values
    paired = np.diff(gaps, axis=0).ravel() / 0.01
    assert abs(slopes.mean() - paired.mean()) < 4 * np.sqrt(
        slopes.var(ddof=1) / 12 + paired.var() / 6000
    )
    assert float(values.mean()) == pytest.approx(gaps.mean(), rel=0.05)


def test_any_statistic_and_what_it_closes_over():
    game, rule = examples.small(), jt.TeamFP(tau=0.2)

    def means(weight):
        def statistic(run):
            return {"gap": weight * run.tng, "often": (run.played == 0).mean(0)}

        return jt.expectation(
            KEY, game, rule, steps=50, trials=130, statistic=statistic, record=ACTIONS
        )

    (found, slope), ds = (
        jax.jvp(means, (2.0,), (1.0,)),
        jt.simulate(game, rule, steps=50, trials=130, record=ACTIONS),
    )
    np.testing.assert_allclose(
        [found["gap"] / 2, slope["gap"]], [ds["tng"].mean("trial")] * 2, rtol=1e-4
    )
    np.testing.assert_allclose(
        found["often"], (ds["played"] == 0).mean(["trial", "time"]), rtol=1e-5
    )


@pytest.mark.slow
def test_memory_doesnt_grow_with_steps_times_trials():
    def scratch(trials):
        def mean(tau):
            return jt.expectation(
                KEY, examples.small(), jt.TeamFP(tau=tau), steps=10_000, trials=trials
            )

        return jax.jit(jax.grad(mean)).lower(0.1).compile().memory_analysis().temp_size_in_bytes

    assert scratch(12_800) < 1.2 * scratch(256) + 100 * 12_800  # but for each trial's own value


@pytest.mark.parametrize(
    ("game", "rule", "name"),
    [(examples.small(), jt.SmoothFP, "SmoothFP"), (examples.ring(), jt.TeamFP, "NetworkGame")],
)
def test_other_rules_and_games_have_a_mean_and_no_derivative(game, rule, name):
    def mean(tau):
        return jt.expectation(KEY, game, rule(tau=tau), steps=20, trials=3)

    assert float(mean(0.2)) == pytest.approx(
        jt.simulate(game, rule(tau=0.2), steps=20, trials=3)["tng"].values[:, -1].mean(), 1e-5
    )
    with pytest.raises(ValueError, match=f"no derivative.*{name}"):
        jax.grad(mean)(0.2)
