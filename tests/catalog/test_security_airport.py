"""The airport's payoffs, with its intruders one by one and as a crowd."""

import itertools

import numpy as np
import pytest

import jteamfp as jt
from tests.support.mixed import written_out


def test_it_pays_as_its_story_says():
    value_of = {1: 1.0, 2: 2.0, 3: 4.0}
    game = jt.catalog.airport(gates=3, intruders=2, guards=2, cost=0.3, values=[1.0, 2.0, 4.0])
    for row, name in enumerate(game.action_names[0]):
        guarded = [gate for gate in value_of if str(gate) in name]
        for column, targets in enumerate(itertools.product(range(4), repeat=2)):
            payoff = -0.3 * len(guarded)
            for gate in targets:
                if gate in guarded:
                    payoff += value_of[gate]
                elif gate != 0:
                    payoff -= value_of[gate]
            assert game.potentials[0, 1][row, column] == pytest.approx(payoff)


def test_the_intruders_as_a_crowd():
    crowd = jt.catalog.airport(gates=3, values=[1, 2, 3], crowd=True)
    plain = jt.catalog.airport(gates=3, values=[1, 2, 3], crowd=False)
    np.testing.assert_allclose(written_out(crowd).potentials[0, 1], plain.potentials[0, 1])
    assert crowd.joint_action_name(1, 1) == "2 x idle + 1 x gate 1"


def test_a_crowd_that_dwarfs_the_chief_records_its_exact_gap():
    # The intruders' table is so tall that a run sums it by the chief's actions.
    game = jt.catalog.airport(gates=3, intruders=20, crowd=True)
    ds = jt.simulate(game, jt.TeamFP(tau=0.5), steps=2000, trials=1)
    exact = jt.team_nash_gap(game, ds["strategy"][0])
    np.testing.assert_allclose(ds["team_tng"][0, -1], exact, atol=1e-4)
