"""What a result says of its variables."""

import numpy as np
import xarray as xr

import jteamfp as jt


def test_a_crowds_marginal_is_its_share_at_each_action_and_the_result_says_so(tmp_path):
    crowd = jt.Crowd(agents=3, actions=2)
    table = np.random.default_rng(0).uniform(-1, 1, (4, 2))
    game = jt.TeamGame.from_potentials([[crowd], [2]], {(0, 1): table, (1, 0): -table.T})
    # Two of the three agents always take one action, and the third always takes the other.
    always_split = jt.Stationary([0, 1, 0, 0])
    jt.simulate(game, [always_split, jt.TeamFP()], steps=10, trials=1).to_netcdf(tmp_path / "a.nc")

    marginal = xr.load_dataset(tmp_path / "a.nc")["marginal"]
    of_the_crowd = marginal.sel(trial=0, agent=[0, 1, 2]).values
    np.testing.assert_allclose(np.sort(of_the_crowd), [[1 / 3, 2 / 3]] * 3, rtol=1e-6)
    assert (of_the_crowd == of_the_crowd[0]).all()
    assert "share of the whole crowd at each action" in marginal.attrs["description"]
