"""Measures and targets, against the same figures worked out from the recorded actions."""

import concurrent.futures
import functools
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.engine.rollout import prepare
from jteamfp.files.result import save_result
from tests.support import forms

KEY = jax.random.key(0)
GAME = forms.tables()
RULE = jt.TeamFP(tau=0.5)


def lead(ours, theirs):
    return ours.sum() - theirs.sum() + 0.1


def middle(ours, theirs):
    """A sort can't be compiled into the loop that plays the steps."""
    return jnp.sort(jnp.concatenate([ours, theirs]))[2]


MEASURES = {"lead": lead, "middle": middle}
TARGETS = {"lead": 3, "middle": 99}


def from_the_actions(played):
    """Return `[time]` for each measure, from GAME's joint actions `[time, team]`."""
    ours = jt.joint_actions(GAME.actions[0])[played[:, 0]]
    theirs = jt.joint_actions(GAME.actions[1])[played[:, 1]]
    leads = ours.sum(axis=1) - theirs.sum(axis=1) + 0.1
    return {"lead": leads, "middle": np.sort(np.hstack([ours, theirs]), axis=1)[:, 2]}


@pytest.mark.parametrize("step_size", [None, 0.3], ids=["whole blocks", "short segments"])
def test_the_figures_are_those_of_the_actions(step_size):
    marks = np.array([1, 2, 999, 1000, 1001, 25_000, 25_001, 51_234])
    rule = jt.TeamFP(tau=0.5, step_size=step_size)
    run = functools.partial(jt.simulate, GAME, rule, steps=52_000, trials=2)
    ds = run(record=jt.Record(steps=[0, *marks], measures=MEASURES, targets=TARGETS))
    with_actions = run(record=jt.Record(steps=[0, *marks], actions=True))
    np.testing.assert_array_equal(ds["tng"], with_actions["tng"])
    assert "played" not in ds

    for trial in range(2):
        found = ds.sel(trial=trial)
        expected = from_the_actions(with_actions["played"].values[trial])
        for name, values in expected.items():
            means = values.cumsum()[marks - 1] / marks
            np.testing.assert_allclose(found[name], [np.nan, *values[marks - 1]], atol=1e-6)
            np.testing.assert_allclose(found[f"{name}_mean"], [np.nan, *means], atol=1e-6)
        assert found["lead_reached"] == 1 + np.flatnonzero(expected["lead"] >= 3)[0]
        assert np.isnan(found["middle_reached"])


def test_a_longer_run_goes_on_from_a_checkpoint_and_a_result_is_stored(tmp_path):
    record = jt.Record(steps=[10, 30_000], measures=MEASURES, targets=TARGETS)
    run = functools.partial(jt.simulate, GAME, RULE, trials=2, record=record)
    path = tmp_path / "run.ckpt"
    run(steps=30_000, checkpoint=path)
    with concurrent.futures.ThreadPoolExecutor(1) as executor:
        resumed = run(steps=60_000, checkpoint=path, executor=executor)
    assert resumed.equals(run(steps=60_000))

    others = {**MEASURES, "lead": lambda ours, theirs: ours.sum()}
    changed = jt.Record(steps=record.steps, measures=others, targets=TARGETS)
    with pytest.raises(ValueError, match="differs in record"):
        run(steps=60_000, checkpoint=path, record=changed)

    stored = tmp_path / "run.nc"
    save_result(resumed, stored)
    assert jt.simulate(**jt.recipe(stored, measures=MEASURES)).equals(resumed)
    assert not jt.recipe(stored, measures={})["record"].measures
    with pytest.raises(ValueError, match="pass them again, as measures="):
        jt.recipe(stored)
    with pytest.raises(ValueError, match="aren't those that made the result"):
        jt.recipe(stored, measures=others)


WORTH = np.ones(2)


def worth(ours, theirs):
    return (WORTH * theirs).sum()


def test_a_measure_is_read_afresh_and_compiled_once(monkeypatch):
    monkeypatch.setitem(globals(), "WORTH", np.ones(2))
    record = jt.Record(steps=[100], measures={"worth": worth})

    def mean_worth():
        return jt.rollout(KEY, GAME, RULE, steps=100, record=record).measures["worth_mean"]

    def program_key():
        return prepare(KEY, GAME, RULE, 100, None, record).trial

    before = mean_worth()
    first_key = program_key()
    assert program_key() == first_key
    assert pickle.loads(pickle.dumps(first_key)) == first_key
    WORTH[:] = 3
    assert before > 0
    np.testing.assert_allclose(mean_worth(), 3 * before, rtol=1e-6)


@pytest.mark.slow
def test_a_measures_expectation_has_a_slope():
    """A lone agent takes action 1 with probability sigmoid(1 / tau), at every step."""
    game = jt.TeamGame.from_potentials([[2]], {(0,): [0, 1]})

    def share(tau, weight=1):
        record = jt.Record(steps=[4], measures={"ones": lambda team: weight * team[0]})

        def statistic(run):
            return run.measures["ones_mean"][0]

        rule = jt.TeamFP(tau=tau)
        options = {"steps": 4, "trials": 20_000, "statistic": statistic, "record": record}
        return jt.expectation(KEY, game, rule, **options)

    exact = jax.value_and_grad(lambda tau: jax.nn.sigmoid(1 / tau))(1.0)
    np.testing.assert_allclose(jax.value_and_grad(share)(1.0), exact, atol=0.01)
    with pytest.raises(ValueError, match="if a measure reads a traced value"):
        jax.grad(share, argnums=1)(1.0, 2.0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measures": lead}, "measures must be a dict"),
        ({"measures": {"tng": lead}}, "needs the name 'tng', which the result uses"),
        ({"measures": {"agent_name": lead}}, "needs the name 'agent_name'"),
        ({"measures": {"tau": lead}}, "needs the name 'tau'"),
        ({"measures": {"a": lead, "a_mean": lead}}, "needs the name 'a_mean'"),
        ({"measures": {"a/b": lead}}, "can't be called 'a/b'"),
        ({"measures": {"a": lambda ours, theirs: ours}}, r"one number, not \(2,\)"),
        ({"measures": {"a": lambda ours, theirs: None}}, "one number, not NoneType"),
        ({"measures": {"a": lambda ours: 0}}, "a vector of actions for each of the 2 teams"),
        ({"measures": {"a": lambda ours, theirs: len(set(ours))}}, "can't be traced by JAX"),
        ({"measures": {"a": lambda ours, theirs: np.sort(ours)[0]}}, "can't be traced by JAX"),
        ({"measures": MEASURES, "targets": {"seen": 1}}, "'seen' is for no measure"),
        ({"measures": MEASURES, "targets": {"lead": [1, 2]}}, "must be one known number"),
        ({"measures": MEASURES, "targets": {"lead": np.nan}}, "must be finite"),
    ],
)
def test_bad_measures_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(GAME, RULE, steps=10, grid={"tau": [1]}, record=jt.Record(**options))
