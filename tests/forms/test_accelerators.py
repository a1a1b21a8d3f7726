"""Every form's loop for an accelerator, run on the CPU."""

import jax
import numpy as np
import pytest
import xarray as xr
from jax.extend import core

import jteamfp as jt
from jteamfp.engine.rollout import prepare
from jteamfp.sweep import task
from tests import examples, paper
from tests.support import forms, markov_replays, replays
from tests.support.accelerator import wide_rollout
from tests.support.mixed import mixed

RULE = jt.TeamFP(tau=0.2)


@pytest.mark.parametrize("name", ["binary", "schedules", "network", "binary network"])
def test_play_follows_the_papers_laws(name, monkeypatch):
    monkeypatch.setattr(jt, "rollout", wide_rollout)
    game, _, rules, alpha = replays.CASES[name]
    draws = replays.replay(game, replays.play(name, 0), rules, alpha)
    assert max(map(paper.surprise, draws)) < 4.5


def test_markov_play_follows_the_papers_laws(monkeypatch):
    monkeypatch.setattr(jt, "rollout", wide_rollout)
    draws = markov_replays.replay(*markov_replays.defaults(1e-4))
    assert max(map(paper.surprise, draws)) < 4.5


CASES = {**examples.kinds(), "crowds": (mixed(), [RULE, jt.QLearning(), RULE])}


@pytest.mark.parametrize(
    "kind", [*examples.kinds(), pytest.param("crowds", marks=pytest.mark.slow)]
)
def test_it_goes_on_from_a_cpus_checkpoint_to_the_cpus_play(kind, tmp_path, monkeypatch):
    game, learner = CASES[kind]
    options = {"trials": 2, "record": jt.Record(actions=True)}
    checkpoint = tmp_path / "run.ckpt"
    jt.simulate(game, learner, steps=5000, checkpoint=checkpoint, **options)
    on_a_cpu = jt.simulate(game, learner, steps=5321, **options)

    monkeypatch.setattr(task, "is_wide", lambda: True)
    continued = jt.simulate(game, learner, steps=5321, checkpoint=checkpoint, **options)

    xr.testing.assert_allclose(continued, on_a_cpu, atol=1e-5)


def operations(jaxpr):
    """Yield the name of each operation in a program, at any depth."""
    for equation in jaxpr.eqns:
        yield equation.primitive.name
        for inner in core.jaxprs_in_params(equation.params):
            yield from operations(inner)


def operations_between_waits(trial, given, opening):
    """Return the names of the operations in the body of a trial's inner loop."""
    given = given._replace(keys=np.zeros((len(trial.loop.teams) + 2, 2), np.uint32))

    def open_first_block():
        state = trial.loop.begin(given, opening)
        return trial.loop.open(given, state, np.arange(200))

    context, live = jax.eval_shape(open_first_block)
    program = jax.make_jaxpr(trial.play_steps)(context, live, {}, 0, 0, 100)
    (inner_loop,) = [equation for equation in program.eqns if equation.primitive.name == "while"]
    return set(operations(inner_loop.params["body_jaxpr"].jaxpr))


GAMES = {
    "dense": examples.small,
    "masked": forms.masked,
    "markov": examples.markov,
    "network": examples.ring,
}


@pytest.mark.parametrize("kind", GAMES)
def test_no_step_holds_a_branch_or_a_loop_of_unknown_length(kind):
    game = GAMES[kind]()
    rules = [
        RULE,
        jt.IndependentTeamFP(step_size=0.1),
        jt.MultiplicativeWeights(),
        jt.RegretMatching(),
    ]
    for rule in rules:
        learner = jt.ModelBased(rule) if kind == "markov" else rule
        trial, given, opening, _ = prepare(jax.random.key(0), game, learner, 100, None, None)
        trial = trial.widened()

        found = operations_between_waits(trial, given, opening)

        assert "scan" in found
        assert not found & {"while", "cond"}
        assert trial.loop.steps_between_waits >= (8 if kind == "markov" else 32)
