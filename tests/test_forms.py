"""Every form of game, through every feature and every rule. A new form adds one row to `FORMS`."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.files.result import save_result
from jteamfp.seam import registry
from jteamfp.seam.registry import form_of
from tests import examples
from tests.support import feature_games, forms, site_games, turnout


class Row(NamedTuple):
    """How to build a small game from a seed; and each thing that it refuses, with the reason."""

    build: Callable
    refusals: dict


NO_DERIVATIVE = {"slope": "has no derivative"}
NOT_REPEATED = "has no meaning for a Markov game"
MARKOV_REFUSALS = {
    "SmoothFP": "can't wrap SmoothFP",
    "likelihood": NOT_REPEATED,
    "mean dynamics": NOT_REPEATED,
    "relaxation": NOT_REPEATED,
    "fit": NOT_REPEATED,
    "measures": "measures are for repeated games",
    **NO_DERIVATIVE,
}
FORMS = {
    "tables": Row(forms.tables, {}),
    "crowds": Row(forms.crowds, {"SmoothFP": "a Crowd doesn't keep", "groups": "has a Crowd"}),
    "factored": Row(forms.factored, {}),
    "masked": Row(forms.masked, {}),
    "higher": Row(forms.higher, {"solve": "logit_branch"}),
    "network": Row(forms.network, {"groups": "groups need", **NO_DERIVATIVE}),
    "markov": Row(forms.markov, MARKOV_REFUSALS),
    "sparse markov": Row(forms.sparse_markov, MARKOV_REFUSALS),
    "endless": Row(forms.endless, MARKOV_REFUSALS),
    "features": Row(feature_games.small, {"SmoothFP": "SmoothFP needs"}),
    "sites": Row(
        site_games.duel,
        {"SmoothFP": "a Crowd doesn't keep", "groups": "has a Crowd", **NO_DERIVATIVE},
    ),
    "turnout": Row(
        turnout.turnout, {"SmoothFP": "SmoothFP needs", "groups": "groups need", **NO_DERIVATIVE}
    ),
}

TAU = 0.5
SHORT = {"steps": 200, "trials": 2}


@pytest.fixture(autouse=True)
def with_the_toy_form(monkeypatch, tmp_path):
    monkeypatch.setitem(registry.FORMS, "turnout", turnout.HOME)
    monkeypatch.chdir(tmp_path)


def team_fp(game, **options):
    rule = jt.TeamFP(**{"tau": TAU, **options})
    return jt.ModelBased(rule) if form_of(game).stage_shape else rule


def final_play(game, ds):
    return ds[form_of(game).final_play]


def check_recorded_gap(game, learner):
    """The gap that the loop records is the one that is worked out afterwards."""
    ds = jt.simulate(game, learner, **SHORT).isel(trial=1)
    exact = jt.team_nash_gap(game, final_play(game, ds))
    np.testing.assert_allclose(ds["team_tng"][-1], exact, atol=1e-5)
    np.testing.assert_allclose(ds["marginal"].sum("choice"), 1, atol=1e-5)


def grid(build):
    game = build()
    ds = jt.simulate(game, team_fp(game), grid={"tau": [0.2, TAU]}, **SHORT)
    alone = jt.simulate(game, team_fp(game), **SHORT)
    np.testing.assert_array_equal(ds["tng"].sel(tau=TAU), alone["tng"])
    assert not np.array_equal(ds["tng"].sel(tau=0.2), alone["tng"])


def builder(build):
    ds = jt.simulate(build, team_fp(build()), grid={"game.seed": [0, 1]}, **SHORT)
    alone = jt.simulate(build(1), team_fp(build()), **SHORT)
    np.testing.assert_allclose(ds["tng"].sel({"game.seed": 1}), alone["tng"], atol=1e-6)


def groups(build):
    check_recorded_gap(build(), team_fp(build(), groups=2))


def checkpoint(build):
    game = build()
    options = {"steps": 32_000, "trials": 2, "record": [10, 5000], "checkpoint": "run.ckpt"}
    jt.simulate(game, team_fp(game), **{**options, "steps": 26_000})
    executor = examples.Inline()
    resumed = jt.simulate(game, team_fp(game), **options, executor=executor)
    unbroken = jt.simulate(game, team_fp(game), **{**options, "checkpoint": None})
    assert resumed.equals(unbroken)
    assert executor.work < 2 * 32_000


def game_file(build):
    game = build()
    jt.save_game(game, "game.json")
    loaded = jt.load_game("game.json")
    if isinstance(game, jt.FeatureGame):  # whose functions come back as tables of their values
        for ours, theirs in zip(form_of(loaded).features, form_of(game).features):
            np.testing.assert_array_equal(ours.basis, theirs.basis)
        loaded = dataclasses.replace(loaded, features=game.features)
    assert jax.tree.structure(loaded) == jax.tree.structure(game)
    for ours, theirs in zip(jax.tree.leaves(loaded), jax.tree.leaves(game)):
        np.testing.assert_array_equal(ours, theirs)


def result_file(build):
    game = build()
    ds = jt.simulate(game, team_fp(game), **SHORT)
    save_result(ds, "run.nc")
    assert jt.simulate(**jt.recipe("run.nc")).equals(ds)


def verdict(build):
    game = build()
    long_run = jt.simulate(game, team_fp(game), steps=200_000, trials=2)
    report = jt.diagnose(long_run, tolerance=0.05)
    assert (report["verdict"] == "converged").all()
    limit = jt.predicted_limit(game, team_fp(game))
    np.testing.assert_allclose(report["limit_tng"], limit.tng, rtol=1e-5)
    short_run = jt.simulate(game, team_fp(game), **SHORT)
    assert (jt.diagnose(short_run, tolerance=1e-4)["verdict"] == "moving").all()


def plots(build):
    game = build()
    ds = jt.simulate(game, team_fp(game), **SHORT)
    mean_gap = ds["tng"].mean("trial")
    np.testing.assert_allclose(jt.plot.gap(ds, limit=True).lines[0].get_ydata(), mean_gap, 1e-5)
    assert len(jt.plot.strategies(ds).patches) >= len(game.actions)


def solve(build):
    game = build()
    solution = jt.solve(game)
    assert jt.team_nash_gap(game, solution.strategies).sum() < 1e-6
    values = jt.team_values(game, solution.strategies)
    np.testing.assert_allclose(solution.values, values, atol=1e-6)


def limit(build):
    game = build()

    def gap(tau):
        return jt.predicted_limit(game, team_fp(game, tau=tau)).tng

    traced_gap, slope = jax.jit(jax.value_and_grad(gap))(TAU)
    assert traced_gap == pytest.approx(gap(TAU), rel=1e-3)
    assert slope == pytest.approx((gap(TAU + 1e-3) - gap(TAU - 1e-3)) / 2e-3, rel=0.01)


def share_at_zero(first_team, *other_teams):
    return (first_team == 0).mean()


MEASURED = jt.Record(actions=True, measures={"share": share_at_zero})


def measures(build):
    """Beliefs are plain averages of play, so they give the measure's mean too."""
    game = build()
    ds = jt.simulate(game, team_fp(game), record=MEASURED, **SHORT)
    at_zero = ds["marginal"].sel(choice=0, agent=ds["agent_team"] == 0).mean("agent")
    np.testing.assert_allclose(ds["share_mean"].isel(step=-1), at_zero, atol=1e-5)


def accelerator(build, monkeypatch):
    game = build()
    is_markov = bool(form_of(game).stage_shape)
    options = {**SHORT, "record": jt.Record(actions=True) if is_markov else MEASURED}
    on_a_cpu = jt.simulate(game, team_fp(game), **options)
    monkeypatch.setattr("jteamfp.sweep.task.is_wide", lambda: True)
    in_lockstep = jt.simulate(game, team_fp(game), **options)
    np.testing.assert_array_equal(in_lockstep["played"], on_a_cpu["played"])
    if not is_markov:
        np.testing.assert_allclose(in_lockstep["share_mean"], on_a_cpu["share_mean"], atol=1e-6)


def rollout(build):
    game = build()
    key = jax.random.fold_in(jax.random.key(0), 1)
    run = jt.rollout(key, game, team_fp(game), steps=SHORT["steps"])
    ds = jt.simulate(game, team_fp(game), **SHORT)
    np.testing.assert_allclose(run.tng, ds["tng"].sel(trial=1), atol=1e-6)


def likelihood(build):
    game = build()
    ds = jt.simulate(game, team_fp(game), steps=2000, trials=1, record=jt.Record(actions=True))
    played = ds["played"].values[0]
    logs = [jt.log_likelihood(game, team_fp(game, tau=tau), played) for tau in (0.05, TAU, 50)]
    assert np.argmax(logs) == 1


def slope(build):
    game = build()

    def mean_gap(tau):
        return jt.expectation(jax.random.key(0), game, team_fp(game, tau=tau), steps=300)

    assert jax.grad(mean_gap)(TAU) > 0  # a warmer run ends further from equilibrium


def mean_dynamics(build):
    game = build()
    path = jt.mean_dynamics(game, TAU, duration=20)
    assert path.tng[-1] == pytest.approx(jt.predicted_limit(game, team_fp(game)).tng, abs=1e-4)


def relaxation(build):
    game = build()
    strategies = jt.predicted_limit(game, team_fp(game)).strategies
    times = jt.relaxation_time(game, team_fp(game), strategies)
    for time, chain in zip(times, jt.revision_chain(game, team_fp(game), strategies)):
        played = chain.stationary > 0
        moduli = np.sort(np.abs(np.linalg.eigvals(chain.transition[played][:, played])))
        assert time == pytest.approx(1 / (1 - moduli[-2]), rel=1e-6)


def fit(build):
    game = build()
    tables = form_of(game).listed("fitting tau to counts").game
    counts = [1000 * play for play in jt.predicted_limit(tables, team_fp(game)).strategies]
    assert jt.fit_temperature(game, counts).tau == pytest.approx(TAU, rel=1e-3)


def commands(build):
    jt.save_game(build(), "game.json")
    assert main(["check", "game.json"]) == 0
    at_a_temperature = [] if form_of(build()).is_pairwise else ["--tau", "0.5"]
    assert main(["solve", "game.json", *at_a_temperature]) == 0
    assert main(["run", "game.json", "--steps", "200", "--trials", "2", "--out", "run.nc"]) == 0
    assert main(["diagnose", "run.nc"]) == 0


FEATURES = {
    "grid": grid,
    "game file": game_file,
    "result file": result_file,
    "verdict": verdict,
    "plots": plots,
    "solve": solve,
    "relaxation": relaxation,
    "commands": commands,
}
SLOW_FEATURES = {
    "builder": builder,
    "groups": groups,
    "checkpoint": checkpoint,
    "limit": limit,
    "rollout": rollout,
    "likelihood": likelihood,
    "slope": slope,
    "measures": measures,
    "mean dynamics": mean_dynamics,
    "fit": fit,
}


def works_or_is_refused(row, name, check):
    if name in row.refusals:
        with pytest.raises(ValueError, match=row.refusals[name]):
            check(row.build)
    else:
        check(row.build)


def test_each_registered_form_has_a_row():
    assert {form_of(row.build()).kind for row in FORMS.values()} == set(registry.FORMS)


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("form", FORMS)
def test_a_feature(form, feature):
    works_or_is_refused(FORMS[form], feature, FEATURES[feature])


@pytest.mark.slow
@pytest.mark.parametrize("feature", SLOW_FEATURES)
@pytest.mark.parametrize("form", FORMS)
def test_a_feature_that_compiles_anew(form, feature):
    works_or_is_refused(FORMS[form], feature, SLOW_FEATURES[feature])


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_the_accelerators_loop(form, monkeypatch):
    accelerator(FORMS[form].build, monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("rule", forms.RULE_NAMES)
@pytest.mark.parametrize("form", FORMS)
def test_a_rule(form, rule):
    def check(build):
        check_recorded_gap(build(), forms.learners_for(build(), rule))

    works_or_is_refused(FORMS[form], rule, check)
