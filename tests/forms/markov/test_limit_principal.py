"""In a general-sum Markov game, each stage game takes the point on its principal branch."""

import numpy as np
import pytest

import jteamfp as jt
from tests.support import general_sum, tracer

TAU = 0.03


@pytest.mark.slow
def test_each_state_is_followed_through_its_own_bends():
    every = [tracer.random_payoffs((5, 6), seed) for seed in range(60)]
    bent = [one for one in every if jt.logit_branch(general_sum.of_players(one), TAU)["bends"] > 0]
    assert len(bent) > 2
    rows, columns = np.swapaxes(bent, 0, 1)
    uniform = np.full(len(bent), 1 / len(bent))
    game = jt.MarkovGame.from_potentials(
        [[5], [6]],
        {(0, 1): rows, (1, 0): columns.swapaxes(1, 2)},
        transitions=np.tile(uniform, (len(bent), 5, 6, 1)),
        initial=uniform,
        horizon=1,
    )
    (found,) = np.concatenate(jt.logit_equilibrium(game, TAU).strategies, axis=-1)
    exact = [tracer.principal_branch(tables, [TAU])[0][0] for tables in bent]
    np.testing.assert_allclose(found, exact, atol=1e-5)
