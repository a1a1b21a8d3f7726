"""Verdicts in Markov games, where a learner may neglect a state."""

import functools

import numpy as np
import pytest

import jteamfp as jt
from tests.support.verdicts import verdicts


def test_states_that_only_a_deviation_reaches_count():
    # Team 0's first action leads to state 0. Its second costs it 5, and leads to state 1, which
    # isn't learnt.
    table = np.array([[[0.0, 0], [-5, -5]], [[20, -1], [20, -1]]])
    potentials = {(0, 1): table, (1, 0): -table.swapaxes(1, 2)}
    moves = np.broadcast_to(np.eye(2)[None, :, None, :], (2, 2, 2, 2))
    game = jt.MarkovGame.from_potentials(
        [[2], [2]], potentials, transitions=moves, initial=[1, 0], horizon=2
    )
    learner = jt.ModelBased(jt.TeamFP(tau=0.1), q_start=0)
    ds = jt.simulate(game, learner, steps=100_000, trials=4)
    is_wrong = ds["tng"][:, -1] > jt.predicted_limit(game, learner).tng + 1
    is_converged = jt.diagnose(ds)["verdict"] == "converged"
    assert is_wrong.any()
    assert not is_converged[is_wrong].any()


def investment(chance=1.0):
    """Return a game in which paying 2 leads, by this chance, to a state worth 3 on average."""
    moves = np.array([[[1, 0], [1 - chance, chance]]] * 2)
    potentials = {(0,): [[0, -2], [0, 3 / chance]]}
    return jt.MarkovGame.from_potentials(
        [[2]], potentials, transitions=moves, initial=[1, 0], horizon=2
    )


def test_model_based_learning_goes_back_to_a_state_that_it_neglected():
    ds = jt.simulate(investment(), jt.ModelBased(jt.TeamFP(tau=0.05)), steps=100_000, trials=16)
    assert ds["tng"][:, -1].max() < 0.02
    assert verdicts(ds) == {"converged"}


@pytest.mark.parametrize("wrapper", [functools.partial(jt.ModelBased, q_start=0), jt.ModelFree])
def test_a_learner_that_stopped_exploring_is_not_told_to_run_longer(wrapper):
    ds = jt.simulate(investment(0.5), wrapper(jt.TeamFP(tau=0.05)), steps=100_000, trials=16)
    report = jt.diagnose(ds).isel(trial=ds["tng"].values[:, -1] > 0.9)
    assert set(report["verdict"].values) == {"unknown"}
    assert all("stopped" in text for text in report["advice"].values)
