"""A game's functions reach Dask's workers. The servers listen on the loopback alone."""

import jax.numpy as jnp
import numpy as np
import pytest
from distributed import Client, LocalCluster

import jteamfp as jt
from tests.support.machines import LOOPBACK


@pytest.mark.slow
def test_a_grid_over_a_closure_gives_the_local_numbers():
    worths = np.array([1.0, 2.0])

    def build(power):
        def met(guards, intruder):
            return (guards == intruder[0]).mean() ** power * jnp.asarray(worths)[intruder[0]]

        return jt.make_game([[2] * 30, [2]], met)

    options = {"steps": 500, "trials": 2, "grid": {"game.power": [0.5, 2.0]}}
    local = jt.simulate(build, jt.TeamFP(), **options)
    with (
        LocalCluster(n_workers=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        remote = jt.simulate(build, jt.TeamFP(), executor=client.get_executor(), **options)
    assert remote.equals(local)
    assert not np.array_equal(*local["mean_features"])
