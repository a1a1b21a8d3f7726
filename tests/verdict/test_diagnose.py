"""Which results `diagnose` takes, and what it needs to be given again."""

import optax
import pytest
import xarray as xr

import jteamfp as jt
from tests import examples
from tests.support.verdicts import verdicts


def short_run(tau):
    return jt.simulate(examples.small(), jt.TeamFP(tau=tau), steps=1000, trials=2)


def test_joined_results_are_refused_rather_than_misjudged():
    runs = [short_run(0.2), short_run(0.5)]
    joined = xr.concat(runs, xr.DataArray([0.2, 0.5], dims="tau", name="tau"))
    for result in (joined, joined.sel(tau=0.5), xr.concat(runs, "trial")):
        with pytest.raises(ValueError, match="diagnose results before joining them"):
            jt.diagnose(result)
    labels = [line.get_label() for line in jt.plot.gap(joined).lines]
    assert labels == ["tau = 0.2", "tau = 0.5"]


def test_cut_results_are_refused_rather_than_misjudged():
    ds = short_run(0.2)
    for dim, kept in [("step", 0), ("team", 0), ("team", [1, 0]), ("action", [0, 1])]:
        with pytest.raises(ValueError, match=f"cut or reordered along '{dim}'"):
            jt.diagnose(ds.isel({dim: kept}))
    assert jt.diagnose(ds.isel(step=-1)).equals(jt.diagnose(ds))


def test_only_the_grid_point_with_a_function_needs_it_again(tmp_path):
    path = tmp_path / "run.nc"
    grid = {"tau": [0.2, optax.linear_schedule(1, 0.1, 99)]}
    jt.simulate(examples.small(), jt.TeamFP(), steps=100, trials=1, grid=grid).to_netcdf(path)
    report = jt.diagnose(path)
    assert report["verdict"].values.ravel().tolist() == ["moving", "unknown"]
    assert "grid=" in report["advice"].values[1, 0]
    assert verdicts(path, grid=grid) == {"moving"}
