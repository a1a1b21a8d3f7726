"""A state from a checkpoint of version 2 may hold penalised play, which is taken out."""

import jax
import numpy as np

import jteamfp as jt
from jteamfp.engine.rollout import prepare
from jteamfp.forms.tables.state import State
from jteamfp.numerics.tally import Tally
from tests import examples


def migrated(counts, last):
    """Return what becomes of an old state in a game whose first team has a penalised action."""
    game = examples.duel(np.array([[0.4, -0.3], [-0.2, 0.1], [-1e9, -2e9]]))
    trial, given, _, _ = prepare(jax.random.key(0), game, jt.TeamFP(), 1, None, None)
    steps = sum(counts[:3])  # a tally ends with its total
    high = np.array([*counts, steps], np.float32)
    tally = Tally(high, np.zeros_like(high))
    state = State(last=tuple(np.int32(last)), memory=((), ()), tally=tally, choices=(None, None))
    return trial.loop.from_version_2(given, state)


def test_penalised_play_goes_to_the_commonest_action():
    state = migrated(counts=[3, 5, 2, 4, 6], last=[2, 1])
    np.testing.assert_array_equal(state.tally.mass, [3, 7, 0, 4, 6])
    assert state.last == (1, 1)


def test_a_state_without_penalised_play_is_kept():
    state = migrated(counts=[3, 7, 0, 4, 6], last=[0, 1])
    np.testing.assert_array_equal(state.tally.mass, [3, 7, 0, 4, 6])
    assert state.last == (0, 1)
