"""Files that a release wrote still open. Never regenerate them."""

import shutil
from pathlib import Path

import jax
import numpy as np
import optax
import pytest
import xarray as xr

import jteamfp as jt
from tests import examples
from tests.support.markov_games import ragged, sparse
from tests.support.mixed import mixed

V1 = Path(__file__).parent / "stored" / "v1"
V2 = V1.with_name("v2")
SAVED_STEPS = {
    "dense": 13_000,
    "markov": 13_000,
    "network": 17_000,
}  # one whole trial, and a block of the next


@pytest.mark.parametrize(
    ("suffix", "options"),
    [("json", {}), ("nfg", {"teams": [[0], [1, 2]]}), ("csv", {"actions": [[3], [3, 3]]})],
)
def test_games(suffix, options):
    game, airport = (
        jt.load_game(V1 / f"airport.{suffix}", **options),
        jt.catalog.airport(gates=2, intruders=2),
    )
    assert game.action_names == airport.action_names
    assert jax.tree.all(jax.tree.map(np.array_equal, game.potentials, airport.potentials))


@pytest.mark.parametrize("kind", SAVED_STEPS)
def test_results(kind):
    ds, recipe = xr.load_dataset(V1 / f"{kind}.nc"), jt.recipe(V1 / f"{kind}.nc")
    assert jax.tree.all(
        jax.tree.map(np.array_equal, recipe["game"], jt.load_game(V1 / f"{kind}.json"))
    )
    assert (recipe["learner"][0], recipe["seed"], recipe["grid"]) == (
        examples.kinds()[kind][1],
        7,
        {"tau": [0.2, 0.4]},
    )
    final = ds["local_belief" if kind == "network" else "strategy"][1, 1]
    np.testing.assert_allclose(
        jt.team_nash_gap(recipe["game"], final), ds["team_tng"][1, 1, -1], atol=1e-5
    )


@pytest.mark.parametrize("kind", SAVED_STEPS)
def test_checkpoints(kind, tmp_path):
    whole, executor = xr.load_dataset(V1 / f"{kind}.nc"), examples.Inline()
    ds = jt.simulate(
        **jt.recipe(whole), checkpoint=shutil.copy(V1 / f"{kind}.ckpt", tmp_path), executor=executor
    )
    assert executor.work == 4 * 12_000 - SAVED_STEPS[kind]
    assert ds.isel(tau=0, trial=0).equals(whole.isel(tau=0, trial=0))
    np.testing.assert_array_equal(ds["tng"][0, 1, :2], whole["tng"][0, 1, :2])
    np.testing.assert_allclose(
        ds["tng"][..., -1], whole["tng"][..., -1], rtol=0.1
    )  # another machine may round otherwise


def test_a_schedules_first_fingerprint_still_opens(tmp_path):
    learner = jt.TeamFP(tau=optax.linear_schedule(1, 0.1, 99))
    again = jt.recipe(V1 / "schedule.nc", learner=learner)
    ds = jt.simulate(
        **again, checkpoint=shutil.copy(V1 / "schedule.ckpt", tmp_path), executor=examples.Inline(0)
    )
    assert ds.equals(xr.load_dataset(V1 / "schedule.nc"))


def test_a_markov_checkpoint_with_a_penalty_goes_on_to_its_limit(tmp_path):
    """Version 1 held Q less the largest reward, which here is what the penalty pays."""
    whole, executor = xr.load_dataset(V1 / "penalty.nc"), examples.Inline()
    ds = jt.simulate(
        **jt.recipe(whole), checkpoint=shutil.copy(V1 / "penalty.ckpt", tmp_path), executor=executor
    )
    assert 0 < executor.work < whole.attrs["steps"]
    np.testing.assert_allclose(ds["strategy"], whole["strategy"], atol=0.02)


@pytest.mark.parametrize(
    ("name", "build"), [("large", mixed), ("sparse", lambda: sparse(ragged(), reward_noise=0.25))]
)
def test_games_of_version_2(name, build):
    assert jax.tree.all(jax.tree.map(np.array_equal, jt.load_game(V2 / f"{name}.json"), build()))


def test_a_result_and_a_checkpoint_of_version_2(tmp_path):
    whole, recipe, executor = (
        xr.load_dataset(V2 / "actions.nc"),
        jt.recipe(V2 / "actions.nc"),
        examples.Inline(),
    )
    assert recipe["grid"] == {"game.cost": [0.1, 0.3]} and whole.attrs["format_version"] == 2
    checkpoint = shutil.copy(V2 / "actions.ckpt", tmp_path)
    ds = jt.simulate(**recipe | {"steps": 3000}, checkpoint=checkpoint, executor=executor)
    assert executor.work == 2 * 1000  # from the last whole block
    np.testing.assert_array_equal(
        ds["played"].isel(time=slice(2000)), whole["played"].isel(time=slice(2000))
    )
