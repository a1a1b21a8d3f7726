"""Choosing a device. The CPU stands in for a GPU."""

from types import SimpleNamespace

import jax
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.sweep import devices, task
from tests import examples
from tests.support.spying import spy_on

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)


def run(trials=6, **options):
    return jt.simulate(GAME, RULE, steps=200, trials=trials, record=1, **options)


def test_auto_goes_by_the_width_and_by_jaxs_default_device(gpu, monkeypatch):
    tasks = spy_on(monkeypatch, task, "run")
    assert run().attrs["device"] == "cpu"

    trial = tasks[0].args[0].trial
    width = devices.paying_width(GAME, trial)
    assert devices.choose("auto", GAME, [(trial, width - 1)]) == "cpu"
    assert devices.choose("auto", GAME, [(trial, width)]) == "default"
    assert 100 < width < 100_000

    monkeypatch.setattr(devices, "LAUNCH", 0)
    assert run().attrs["device"] == "gpu"
    with jax.default_device("cpu"):
        assert run().attrs["device"] == "cpu"


def test_the_result_names_its_device_and_a_recipe_needs_no_gpu(gpu, monkeypatch, tmp_path):
    path = tmp_path / "run.ckpt"
    ds = run(device="gpu", checkpoint=path)
    assert ds.attrs["device"] == "gpu"
    assert jt.recipe(ds)["device"] == "gpu"
    assert run(device="cpu", checkpoint=path).identical(ds)
    assert run(trials=7, device="cpu", checkpoint=path).attrs["device"] == "cpu+gpu"

    monkeypatch.setattr(devices, "gpus", lambda: ())
    xr.testing.assert_allclose(jt.simulate(**jt.recipe(ds)), ds, atol=1e-5)
    del ds.attrs["device"]
    assert jt.recipe(ds)["device"] == "auto"


@pytest.mark.parametrize("executor", [None, examples.Inline()], ids=["local", "worker"])
def test_a_missing_gpu_is_a_clear_error(executor, monkeypatch):
    monkeypatch.setattr(devices, "gpus", lambda: ())
    with pytest.raises(ValueError, match=r"no GPU.*\[cuda\]"):
        run(device="gpu", executor=executor)


def test_an_unknown_device_is_a_clear_error():
    with pytest.raises(ValueError, match='"auto", "cpu" or "gpu"'):
        run(device="cuda")


def device_with(statistics):
    return SimpleNamespace(memory_stats=lambda: statistics)


def test_a_budget_is_half_of_what_the_smallest_device_has_on_each():
    larger = device_with({"bytes_limit": 800})
    smaller = device_with({"bytes_limit": 600})
    assert devices.budget((larger, smaller)) == 600
    assert devices.budget((device_with(None),)) is None
