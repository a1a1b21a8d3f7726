"""The accelerator's loops, run on the CPU."""

import jax
import numpy as np
import pytest
import xarray as xr
from jax.extend import core

import jteamfp as jt
from jteamfp.engine.rollout import as_constant
from jteamfp.engine.results import as_rollout
from jteamfp.engine.rollout import prepare
from jteamfp.engine.rollout import run_trial
from jteamfp.sweep import task
from tests import examples, paper, test_large_teams, test_markov_rules, test_rules

RULE = jt.TeamFP(tau=0.2)


def wide_rollout(key, game, learner, *, steps, start=None, record=None):
    trial, given, first, record = prepare(key, game, learner, steps, start, record)
    trial = trial if trial.shape.steps_between_waits else trial.widened()
    final, records, _ = run_trial(trial, as_constant, given, first, record.steps, np.int32(steps))
    return as_rollout(record.steps, game._widths, final, records)


@pytest.mark.parametrize("name", ["binary", "schedules", "network", "binary network"])
def test_play_follows_the_papers_laws(name, monkeypatch):
    monkeypatch.setattr(jt, "rollout", wide_rollout)
    game, _, rules, alpha = test_rules.CASES[name]
    assert (
        max(map(paper.surprise, test_rules.replay(game, test_rules.play(name, 0), rules, alpha)))
        < 4.5
    )


def test_markov_play_follows_the_papers_laws(monkeypatch):
    monkeypatch.setattr(jt, "rollout", wide_rollout)
    assert (
        max(map(paper.surprise, test_markov_rules.replay(*test_markov_rules.defaults(1e-4)))) < 4.5
    )


CASES = {**examples.kinds(), "crowds": (test_large_teams.GAME, [RULE, jt.QLearning(), RULE])}


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=[pytest.mark.slow] * (k == "crowds")) for k in CASES]
)
def test_it_goes_on_from_a_cpus_checkpoint_to_the_cpus_play(kind, tmp_path, monkeypatch):
    def run(steps, **options):
        return jt.simulate(
            *CASES[kind], steps=steps, trials=2, record=jt.Record(actions=True), **options
        )

    run(5000, checkpoint=tmp_path / "run.ckpt")
    usual = run(5321)
    monkeypatch.setattr(task, "is_wide", lambda *_: True)
    xr.testing.assert_allclose(run(5321, checkpoint=tmp_path / "run.ckpt"), usual, atol=1e-5)


def operations(jaxpr):
    for equation in jaxpr.eqns:
        yield equation.primitive.name
        for inner in core.jaxprs_in_params(equation.params):
            yield from operations(inner)


@pytest.mark.parametrize("kind", examples.kinds())
def test_no_step_holds_a_branch_or_a_loop_of_unknown_length(kind):
    game = examples.kinds()[kind][0]
    for rule in (
        RULE,
        jt.IndependentTeamFP(step_size=0.1),
        jt.MultiplicativeWeights(),
        jt.RegretMatching(),
    ):
        learner = jt.ModelBased(rule) if kind == "markov" else rule
        trial, given, first, _ = prepare(jax.random.key(0), game, learner, 100, None, None)
        trial, given = (
            trial if trial.shape.steps_between_waits else trial.widened(),
            given._replace(keys=np.zeros((5, 2), np.uint32)),
        )
        opened = jax.eval_shape(
            lambda t=trial, g=given, f=first: t.shape.open(g, t.shape.begin(g, f), np.arange(200))
        )
        equations = jax.make_jaxpr(trial._play)(*opened, {}, 0, 0, 100).eqns
        (over_stretches,) = (
            equation for equation in equations if equation.primitive.name == "while"
        )
        found = set(operations(over_stretches.params["body_jaxpr"].jaxpr))
        assert "scan" in found and not found & {"while", "cond"}
        assert trial.shape.steps_between_waits >= (8 if kind == "markov" else 32)
