"""`simulate` and `rollout`: where runs end, what results hold, and what compiles."""

import jax
import numpy as np
import optax
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.sweep import task
from tests import examples, paper

RULE = jt.TeamFP(tau=0.2)


def laws(game, learner):
    if isinstance(learner, jt.TeamFP):
        return [lambda q: paper.br(q, learner.tau)] * len(game.actions)
    numbers = {"tau": learner.tau, "delta": learner.delta}
    return [
        lambda q, t=t: paper.stationary_law(paper.chain(paper.independent, q, t, **numbers))
        for t in game.actions
    ]


def distance(ds, limit):
    mean = ds["strategy"].mean("trial").values
    return max(np.abs(found[: len(exact)] - exact).sum() for found, exact in zip(mean, limit))


@pytest.mark.parametrize("learner", [RULE, jt.IndependentTeamFP(tau=0.2, delta=0.5)])
def test_runs_end_at_the_exact_limit_whatever_is_added_to_the_payoffs(learner):
    game = examples.uneven()
    limit = paper.limit(game, laws(game, learner))
    for added in (0, 700):
        assert (
            distance(
                jt.simulate(examples.shifted(game, added), learner, steps=400_000, trials=8), limit
            )
            < 0.012
        )


@pytest.mark.slow
@pytest.mark.parametrize("step_size", [None, jt.Decay()])
def test_beliefs_still_improve_past_two_to_the_24_steps(step_size):
    game, record = examples.uneven(), jt.Record(steps=[2**22, 2**24, 60_000_000], beliefs=True)
    ds = jt.simulate(
        game, jt.TeamFP(tau=0.2, step_size=step_size), steps=60_000_000, trials=16, record=record
    )
    limit = paper.limit(game, laws(game, RULE))
    errors = sum(
        np.abs(ds["belief"].values[:, :, m, : len(p)] - p).sum(-1) for m, p in enumerate(limit)
    ).mean(0)
    assert (
        errors[2] < 0.75 * errors[1] < 0.75**2 * errors[0]
    )  # the square root law gives 0.53 and 0.5


def test_a_result_is_labelled_and_consistent():
    game = examples.uneven()
    ds = jt.simulate(game, RULE, steps=1000, trials=2, grid={"tau": [0.1, 0.3]})
    assert ds["tng"].dims == ("tau", "trial", "step") and ds["step"][-1] == 1000
    assert ds["strategy"].dims == ("tau", "trial", "team", "action") and ds["marginal"].dims[
        2:
    ] == ("agent", "choice")
    one = ds.isel(tau=1, trial=1)
    assert one["strategy"].notnull().sum("action").values.tolist() == [6, 4, 4]
    play = [row[:size].astype(float) for row, size in zip(one["strategy"].values, game.joint_sizes)]
    np.testing.assert_allclose(
        one["team_tng"][-1], paper.gaps(paper.whole_potentials(game), play), atol=1e-5
    )
    np.testing.assert_allclose(
        one["team_tng"][-1], jt.team_nash_gap(game, one["strategy"]), atol=1e-5
    )
    np.testing.assert_allclose(
        one["marginal"][1, :3], paper.marginals(play[0], [2, 3])[1], atol=1e-6
    )
    np.testing.assert_allclose(ds["tng"], ds["team_tng"].sum("team"), rtol=1e-6)


def test_a_trial_depends_on_the_seed_and_its_number_alone():
    game = examples.small()
    ds = jt.simulate(
        game, RULE, steps=2500, trials=5, seed=3, grid={"0.tau": [0.5, 0.2], "1.tau": [0.2]}
    )
    alone = jt.simulate(game, RULE, steps=2500, trials=2, seed=3, record=[7, 1000])
    np.testing.assert_array_equal(ds["strategy"][1, 0, :2], alone["strategy"])
    np.testing.assert_array_equal(ds["tng"][1, 0, :2].sel(step=1000), alone["tng"].sel(step=1000))
    assert not np.array_equal(ds["strategy"][0], ds["strategy"][1])
    assert not np.array_equal(alone["strategy"][0], alone["strategy"][1])
    assert not np.array_equal(
        alone["strategy"], jt.simulate(game, RULE, steps=2500, trials=2, seed=4)["strategy"]
    )


@pytest.mark.parametrize("kind", ["small", "markov", "ring"])
def test_a_list_of_games_gives_each_games_own_run(kind):
    games = [getattr(examples, kind)(seed) for seed in range(2)]
    learner = jt.ModelFree(RULE) if kind == "markov" else RULE
    ds = jt.simulate(games, learner, steps=1500, trials=2, grid={"tau": [0.5, 0.2]})
    assert ds["tng"].dims == ("game", "tau", "trial", "step")
    np.testing.assert_array_equal(
        ds["tng"][1, 1], jt.simulate(games[1], learner, steps=1500, trials=2)["tng"]
    )


def test_new_numbers_compile_nothing():
    def run(seed, steps):
        learner = jt.IndependentTeamFP(tau=0.1 * (seed + 1), delta=0.3 * (seed + 1))
        jt.simulate(examples.uneven(seed), learner, steps=steps, trials=2 + seed, seed=seed)

    compiled = []

    def listen(event, *_, **__):
        if event == "/jax/core/compile/jaxpr_to_mlir_module_duration":
            compiled.append(event)

    run(0, 100)
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        run(1, 30_000)
        assert not compiled
        jax.jit(lambda x: x + 1)(0)
        assert compiled, "the listener is deaf"
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def test_start_and_record():
    game, beliefs = examples.small(), examples.random_strategies(examples.small())
    start, record = (
        jt.Start(actions=[3, [0, 0]], beliefs=beliefs),
        jt.Record(steps=[0, 1], beliefs=True, payoffs=True),
    )
    ds = jt.simulate(game, RULE, steps=1, trials=16, start=start, record=record)
    np.testing.assert_allclose(ds["belief"][0, 0], beliefs, rtol=1e-6)
    value = beliefs[0] @ game.potentials[0, 1] @ beliefs[1]
    np.testing.assert_allclose(ds["payoff"][0, 0], [value, -value], atol=1e-6)
    assert (
        not ds["strategy"][:, 0, 0].any() and not ds["strategy"][:, 1, 3].any()
    )  # one agent moves at a time


def test_rollout_under_jit_and_vmap_is_the_trial_of_simulate():
    games, taus = [examples.small(seed) for seed in range(2)], np.array([0.2, 0.4])
    keys = jax.vmap(jax.random.fold_in, (None, 0))(jax.random.key(5), np.arange(2))
    run = jax.jit(
        jax.vmap(lambda key, game, tau: jt.rollout(key, game, jt.TeamFP(tau=tau), steps=300))
    )
    found = run(keys, jax.tree.map(lambda *x: np.stack(x), *games), taus)
    for i in range(2):
        ds = jt.simulate(games[i], jt.TeamFP(tau=taus[i]), steps=300, trials=2, seed=5).isel(
            trial=i
        )
        np.testing.assert_allclose(found.tng[i], ds["tng"], atol=1e-5)
        np.testing.assert_allclose(
            [team[i] for team in found.strategies], ds["strategy"], atol=1e-6
        )
    assert np.isnan(
        run(keys, jax.tree.map(lambda *x: np.stack(x), *games), taus - 0.3).tng[:, -1]
    ).tolist() == [
        True,
        False,
    ]


def test_a_rollout_refuses_to_be_differentiated():
    with pytest.raises(ValueError, match="can't be differentiated.*expectation"):
        jax.grad(
            lambda tau: jt.rollout(
                jax.random.key(0), examples.small(), jt.TeamFP(tau=tau), steps=5
            ).tng[-1]
        )(0.1)


def test_a_users_rule_is_gridded_and_passed_again():
    game, rule = examples.small(), examples.Logit()
    ds = jt.simulate(game, rule, steps=50_000, trials=4, grid={"heat": [0.2, 0.5]})
    for heat in (0.2, 0.5):
        assert (
            distance(ds.sel(heat=heat), paper.limit(game, laws(game, jt.TeamFP(tau=heat)))) < 0.012
        )
    assert (jt.diagnose(ds)["verdict"] == "unknown").all()
    with pytest.raises(ValueError, match="pass it again"):
        jt.recipe(ds)
    with pytest.raises(ValueError, match="isn't the one that made the result"):
        jt.recipe(ds, learner=RULE)
    assert jt.simulate(**jt.recipe(ds, learner=rule)).identical(ds)


@pytest.mark.parametrize("kind", examples.kinds())
def test_a_saved_result_opens_in_xarray_and_runs_again(kind, tmp_path):
    game, learner = examples.kinds()[kind]
    ds = jt.simulate(
        game,
        learner,
        steps=500,
        trials=2,
        seed=2**40,
        grid={"tau": [0.1, 0.3]},
        start=jt.Start(actions=[1] * len(game.actions)),
    )
    ds.to_netcdf(tmp_path / "run.nc")
    assert xr.load_dataset(tmp_path / "run.nc").equals(ds)
    assert jt.simulate(**jt.recipe(tmp_path / "run.nc")).equals(ds)


@pytest.mark.parametrize("kind", examples.kinds())
def test_the_accelerators_wide_path_gives_the_same_play_and_lowers_for_cuda(kind, monkeypatch):
    game, learner = examples.kinds()[kind]
    usual = jt.simulate(game, learner, steps=300, trials=3, grid={"tau": [0.1, 0.3]})
    calls, program = [], task.program
    monkeypatch.setattr(task, "is_wide", lambda: True)
    monkeypatch.setattr(
        task,
        "program",
        lambda *key: lambda *args: calls.append((key, args)) or program(*key)(*args),
    )
    xr.testing.assert_allclose(
        jt.simulate(game, learner, steps=300, trials=3, grid={"tau": [0.1, 0.3]}), usual, atol=1e-5
    )
    ((key, args),) = calls
    leaves, structure = jax.tree.flatten(args)
    flat = jax.jit(lambda *leaves: jax.tree.leaves(program(*key)(*structure.unflatten(leaves))))
    assert (
        key[1]
        and "xla_cpu" not in jax.export.export(flat, platforms=["cuda"])(*leaves).mlir_module()
    )


def test_no_bar_is_drawn_off_a_terminal(capsys):
    jt.simulate(examples.small(), RULE, steps=1000)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jt.TeamFP(tau=0), "tau must be a finite number above 0"),
        (lambda: jt.TeamFP(tau=[0.1, 0.2]), "grid="),
        (lambda: jt.IndependentTeamFP(delta=1.5), r"delta must be a number in \(0, 1\]"),
        (lambda: jt.IndependentTeamFP(delta=0), "delta"),
        (lambda: jt.TeamFP(groups=[[0], [0, 1]]), "don't partition team 0"),
        (lambda: jt.TeamFP(tau=optax.linear_schedule(1, -1, 10)), "tau, at step 5"),
        (lambda: jt.TeamFP(tau=lambda k: 1 / np.log(k + 2)), "using JAX operations"),
        (lambda: jt.Stationary(), "missing its strategy"),
        (lambda: jt.Stationary([0.5, 0.1, 0.1, 0.1]), "sums to 0.8"),
        (lambda: jt.Stationary([0.5, 0.5]), "needs"),
        (lambda: "team-fp", "unknown rule"),
        (lambda: [RULE] * 3, "3 learners for 2 teams"),
        (lambda: [RULE, jt.TeamFP(step_size=0.1)], "same step_size"),
        (lambda: jt.ModelBased(RULE), "is for a MarkovGame"),
    ],
)
def test_bad_learners_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(examples.small(), make(), steps=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"heat": [1]}}, "unknown grid key 'heat'.*tau"),
        ({"grid": {"2.tau": [1]}}, "unknown grid key"),
        ({"grid": {"tau": [0.1, -1]}}, "tau must be"),
        ({"seed": jax.random.key(0)}, "seed must be a whole number"),
        ({"steps": 0}, "steps must be from 1"),
        ({"steps": 2.5}, "whole number"),
        ({"trials": 10**12}, "result would take .*TB, and the limit is"),
        ({"memory": 1000}, "working memory, and the budget is 1 kB"),
        ({"record": [11]}, "from 0 to 10"),
        ({"start": jt.Start(actions=[0, 4])}, "team 1's first action must be from 0 to 3"),
        ({"game": [examples.small(), examples.uneven()]}, "game 1 doesn't have the shape"),
        ({"game": "airport"}, "jt.catalog"),
        ({"checkpoint": "no/such/folder/run.ckpt"}, "can't write"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(**{"game": examples.small(), "learner": RULE, "steps": 10, **options})


def test_a_rule_that_plays_no_action_is_caught():
    @jax.tree_util.register_static
    class Wild:
        def init(self, view):
            return ()

        def step(self, key, state, view):
            return view.step, state

    with pytest.raises(ValueError, match="joint action that its team doesn't have"):
        jt.simulate(examples.small(), Wild(), steps=10, trials=1)


def test_a_rule_whose_state_changes_type_is_told_so():
    @jax.tree_util.register_static
    class Drifting:
        def init(self, view):
            return 0

        def step(self, key, state, view):
            return 0, state + 0.5

    with pytest.raises(ValueError, match=r"state float32\[\], but init gave int32\[\]"):
        jt.simulate(examples.small(), Drifting(), steps=10, trials=1)


def test_a_schedule_may_close_over_a_traced_number():
    def final_gap(tau):
        key = jax.random.fold_in(jax.random.key(0), 0)
        return jt.rollout(
            key, examples.small(), jt.TeamFP(tau=lambda k: tau + 0 * k), steps=300
        ).tng[-1]

    plain = jt.simulate(examples.small(), RULE, steps=300, trials=1, grid={"tau": [0.1, 0.5]})[
        "tng"
    ][:, 0, -1]
    np.testing.assert_allclose(jax.vmap(final_gap)(np.array([0.1, 0.5])), plain, atol=1e-5)
    with pytest.raises(ValueError, match="can't be differentiated"):
        jax.grad(final_gap)(0.1)
