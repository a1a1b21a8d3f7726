"""The principal branch against Gambit's own tracer, where pygambit is installed."""

import numpy as np
import pytest

import jteamfp as jt
from tests.support import general_sum, tracer

gambit = pytest.importorskip("pygambit", minversion="17.0.0b2")

TAUS = (1, 0.3, 0.1, 0.03, 0.01)


def gambits_point(game, tau):
    (found,) = gambit.qre.logit_solve_lambda(game, lam=1 / tau)
    by_player = []
    for player in game.players:
        by_player.append([found.profile[player][action] for action in game.get_strategies(player)])
    return by_player


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(5, 5), (3, 3, 3)])
def test_random_games_have_gambits_branch(shape):
    for seed in range(40):
        tables = tracer.random_payoffs(shape, seed)
        theirs = gambit.StrategicGame.from_arrays(*tables)
        ours = jt.logit_branch(general_sum.of_players(tables), TAUS)
        exact = [gambits_point(theirs, tau) for tau in TAUS]
        np.testing.assert_allclose(ours["strategy"], exact, atol=1e-5)
