"""A game's functions are read afresh at each call, compile once, and reach workers whole."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.features.readings import read
from jteamfp.sweep.program import program

VECTOR = jax.ShapeDtypeStruct((2,), np.int32)
ACTIONS = np.array([1, 2], np.int32)
SETTINGS = {"scale": 2.0, "operation": jnp.sin}


def reads_settings(actions):
    return SETTINGS["operation"](SETTINGS["scale"] * actions)


def test_a_run_sees_a_changed_array_and_compiles_nothing_otherwise():
    worths = np.array([0.0, 1.0, 0.0])

    def earned(actions):
        return jnp.asarray(worths)[actions]

    game = jt.FeatureGame.from_potentials([[3]], {(0,): [1]}, features=[earned])

    def favourite():
        ds = jt.simulate(game, jt.TeamFP(), steps=100, trials=1)
        return int(ds["marginal"].values.argmax())

    assert favourite() == 1
    programs = program.cache_info().misses
    assert favourite() == 1
    assert program.cache_info().misses == programs
    worths[2] = 5
    assert favourite() == 2
    assert jt.solve(game).values.tolist() == [5]
    assert jt.predicted_limit(game, jt.TeamFP()).strategies[0] == pytest.approx(5)


@pytest.mark.parametrize("wrap", [lambda function: function, jax.jit], ids=["plain", "jitted"])
def test_functions_that_differ_in_numbers_alone_have_the_same_operations(wrap):
    def scaled(scale, seed):
        key = jax.random.key(seed)
        return wrap(lambda actions: scale * actions + jax.random.uniform(key, (2,)))

    first = read(scaled(2.0, 0), VECTOR)
    second = read(scaled(3.0, 1), VECTOR)
    assert first.operations == second.operations
    assert first.fixed() != second.fixed()
    assert first.fixed() == read(scaled(2.0, 0), VECTOR).fixed()
    swapped = first.operations.run(second.numbers, ACTIONS)
    np.testing.assert_allclose(swapped, scaled(3.0, 1)(ACTIONS), rtol=1e-6)
    assert read(lambda actions: 2.0 + actions, VECTOR).operations != first.operations


def test_a_worker_takes_the_callers_numbers_and_refuses_other_operations(monkeypatch):
    sent = pickle.dumps(read(reads_settings, VECTOR).fixed())

    def on_a_worker():
        reading = pickle.loads(sent)
        return reading.operations.run(reading.numbers, ACTIONS)

    monkeypatch.setitem(SETTINGS, "scale", 7.0)
    np.testing.assert_allclose(on_a_worker(), np.sin(2.0 * ACTIONS), rtol=1e-6)
    monkeypatch.setitem(SETTINGS, "operation", jnp.cos)
    with pytest.raises(ValueError, match="other operations in the worker"):
        on_a_worker()


def test_a_function_whose_length_has_changed_is_refused():
    lengths = [2]
    game = jt.FeatureGame.from_potentials(
        [[2, 2]], {(0,): [1, 1]}, features=[lambda actions: actions[: lengths[0]]]
    )
    lengths[0] = 1
    with pytest.raises(ValueError, match="returned 2 when the game was built"):
        jt.solve(game)


def test_a_game_is_the_same_in_64_bits():
    with jax.enable_x64(True):
        game = jt.FeatureGame.from_potentials([[3, 3]], {(0,): [1, 1]}, features=[reads_settings])
        gap = jax.jit(jt.team_nash_gap)(game, [np.zeros(2)])
    assert gap[0] == pytest.approx(2 * np.sin(2), rel=1e-6)
