"""Going on from a checkpoint with more steps or trials, and grids over the game."""

import functools
import shlex
import shutil

import numpy as np
import optax
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.cli import main
from tests import examples
from tests.test_stored import V1

GAME, RULE = examples.small(), jt.TeamFP(tau=0.2)


@pytest.mark.parametrize("kind", examples.kinds())
def test_more_steps_and_trials_go_on_to_exactly_the_longer_run(kind, tmp_path):
    game, learner = examples.kinds()[kind]
    run = functools.partial(
        jt.simulate, game, learner, grid={"tau": [0.1, 0.3]}, record=jt.Record(actions=True)
    )
    run(steps=10_300, trials=2, checkpoint=tmp_path / "run.ckpt")
    for steps, trials, work in [
        (15_000, 2, 4 * 5000),
        (15_000, 3, 2 * 15_000),
        (15_001, 4, 6 + 2 * 15_001),
    ]:
        ds = run(
            steps=steps,
            trials=trials,
            checkpoint=tmp_path / "run.ckpt",
            executor=(executor := examples.Inline()),
        )
        assert ds.identical(run(steps=steps, trials=trials)) and executor.work == work


def test_a_schedule_must_have_been_the_same_so_far(tmp_path):
    def run(drop, **options):
        return jt.simulate(
            GAME,
            jt.TeamFP(tau=optax.piecewise_constant_schedule(1.0, {drop: 0.1})),
            trials=1,
            **options,
        )

    run(2500, steps=3000, checkpoint=tmp_path / "run.ckpt")
    with pytest.raises(ValueError, match="a function's values"):
        run(2501, steps=4000, checkpoint=tmp_path / "run.ckpt")


def test_steps_that_were_passed_over_are_run_again(tmp_path):
    jt.simulate(GAME, RULE, steps=3000, record=5, checkpoint=tmp_path / "run.ckpt")
    with pytest.warns(RuntimeWarning, match="passed over"):
        ds = jt.simulate(GAME, RULE, steps=9000, record=5, checkpoint=tmp_path / "run.ckpt")
    assert ds.identical(jt.simulate(GAME, RULE, steps=9000, record=5))


def test_a_version_1_checkpoint_goes_on_too(tmp_path):
    longer, executor = (
        {**jt.recipe(V1 / "dense.nc"), "steps": 20_000, "trials": 3},
        examples.Inline(),
    )
    longer["record"] = [*longer["record"].steps, 20_000]
    ds = jt.simulate(
        **longer, checkpoint=shutil.copy(V1 / "dense.ckpt", tmp_path), executor=executor
    )
    assert (
        executor.work == 6 * 20_000 - 1000
    )  # it has the state of one unfinished trial, and of no finished one
    np.testing.assert_allclose(ds["tng"], jt.simulate(**longer)["tng"], rtol=0.1)


def test_the_advised_command_goes_on(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert (
        main(
            shlex.split(
                "run random-zero-sum --param agents=2 --steps=2000 --tau 0.2 --trials 2 --keep-checkpoint"
            )
        )
        == 0
    )
    assert (
        main(
            shlex.split(
                capsys.readouterr().out.split("to go on from here: jteamfp ")[1].splitlines()[0]
            )
        )
        == 0
    )
    out, err = capsys.readouterr()
    ds = xr.load_dataset("run.nc")
    assert "resuming" in err and "2 converged" in out
    assert ds.equals(jt.simulate(GAME, RULE, steps=ds.attrs["steps"], trials=2))


def test_a_grid_over_the_game_is_run_judged_stored_and_drawn(tmp_path):
    build = functools.partial(jt.catalog.random_zero_sum, agents=2)
    grid = {"game.seed": np.arange(2), "tau": [0.2, 0.4], "game.scale": [0.5, 1, 2]}
    ds = jt.simulate(build, RULE, steps=1000, trials=2, grid=grid)
    assert ds["strategy"].dims == ("game.seed", "tau", "game.scale", "trial", "team", "action")
    point, alone = (
        {"game.seed": 1, "tau": 0.2, "game.scale": 2},
        jt.simulate(build(seed=1, scale=2), RULE, steps=1000, trials=2),
    )
    np.testing.assert_array_equal(ds["tng"].sel(point), alone["tng"])
    for report in (jt.diagnose(ds).sel(point), jt.diagnose(ds.sel(point))):
        np.testing.assert_array_equal(report["distance"], jt.diagnose(alone)["distance"])
    ds.to_netcdf(tmp_path / "run.nc")
    assert jt.simulate(**jt.recipe(tmp_path / "run.nc")).equals(ds)
    limits = jt.plot.heatmap(ds.sel(tau=0.2), limit=True).images[0].get_array()
    assert limits[2, 1] == pytest.approx(jt.predicted_limit(build(seed=1, scale=2), RULE).tng)
    assert len(jt.plot.strategies(ds.sel(point)).patches) == 8


def test_the_command_sweeps_a_games_parameter(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line = "run random-zero-sum --param agents=2 --grid scale=1,2 --steps 1000 --trials 2 --record-actions"
    assert main(line.split()) == 0 and "game.scale 2: final gap" in capsys.readouterr().out
    assert main(["plot", "run.nc", "--kind", "strategies", "--select", "game.scale=2"]) == 0
    assert xr.load_dataset("run.nc")["played"].dims == ("game.scale", "trial", "time", "team")


@pytest.mark.parametrize(
    ("game", "grid", "message"),
    [
        (
            jt.catalog.airport,
            {"game.cost": [0.1, 0.2], "game.gates": [2, 3]},
            "^game.gates=3 changes the game's shape",
        ),
        (jt.catalog.airport, {"game.doors": [1]}, "doors.*game.gates"),
        (GAME, {"game.seed": [1]}, "needs a builder"),
        (lambda seed: "airport", {"game.seed": [1]}, "expected a TeamGame"),
    ],
)
def test_bad_grids_over_the_game_are_refused(game, grid, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(game, RULE, steps=10, grid=grid)
