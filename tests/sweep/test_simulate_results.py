"""What a result holds, and what it depends on."""

import jax
import numpy as np
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.sweep import task
from tests import examples, paper

RULE = jt.TeamFP(tau=0.2)
TWO_TAUS = {"tau": [0.1, 0.3]}


def test_a_result_is_labelled_and_consistent():
    game = examples.uneven()
    ds = jt.simulate(game, RULE, steps=1000, trials=2, grid=TWO_TAUS)
    assert ds["tng"].dims == ("tau", "trial", "step")
    assert ds["step"][-1] == 1000
    assert ds["strategy"].dims == ("tau", "trial", "team", "action")
    assert ds["marginal"].dims[2:] == ("agent", "choice")
    np.testing.assert_allclose(ds["tng"], ds["team_tng"].sum("team"), rtol=1e-6)

    one = ds.isel(tau=1, trial=1)
    assert one["strategy"].notnull().sum("action").values.tolist() == [6, 4, 4]
    padded = one["strategy"].values.astype(float)
    play = [row[:size] for row, size in zip(padded, game.joint_sizes)]
    gaps = one["team_tng"][-1]
    np.testing.assert_allclose(gaps, paper.gaps(paper.whole_potentials(game), play), atol=1e-5)
    np.testing.assert_allclose(gaps, jt.team_nash_gap(game, one["strategy"]), atol=1e-5)
    marginals = paper.marginals(play[0], [2, 3])
    np.testing.assert_allclose(one["marginal"][1, :3], marginals[1], atol=1e-6)


def test_a_trial_depends_on_the_seed_and_its_number_alone():
    game = examples.small()
    grid = {"0.tau": [0.5, 0.2], "1.tau": [0.2]}
    ds = jt.simulate(game, RULE, steps=2500, trials=5, seed=3, grid=grid)
    alone = jt.simulate(game, RULE, steps=2500, trials=2, seed=3, record=[7, 1000])
    np.testing.assert_array_equal(ds["strategy"][1, 0, :2], alone["strategy"])
    np.testing.assert_array_equal(ds["tng"][1, 0, :2].sel(step=1000), alone["tng"].sel(step=1000))

    other_seed = jt.simulate(game, RULE, steps=2500, trials=2, seed=4)
    assert not np.array_equal(ds["strategy"][0], ds["strategy"][1])
    assert not np.array_equal(alone["strategy"][0], alone["strategy"][1])
    assert not np.array_equal(alone["strategy"], other_seed["strategy"])


@pytest.mark.parametrize(
    ("build", "learner"),
    [(examples.small, RULE), (examples.markov, jt.ModelFree(RULE)), (examples.ring, RULE)],
)
def test_a_list_of_games_gives_each_games_own_run(build, learner):
    games = [build(seed) for seed in range(2)]
    ds = jt.simulate(games, learner, steps=1500, trials=2, grid={"tau": [0.5, 0.2]})
    alone = jt.simulate(games[1], learner, steps=1500, trials=2)
    assert ds["tng"].dims == ("game", "tau", "trial", "step")
    np.testing.assert_array_equal(ds["tng"][1, 1], alone["tng"])


@pytest.mark.parametrize("kind", examples.kinds())
def test_a_saved_result_opens_in_xarray_and_runs_again(kind, tmp_path):
    game, learner = examples.kinds()[kind]
    start = jt.Start(actions=[1] * len(game.actions))
    ds = jt.simulate(game, learner, steps=500, trials=2, seed=2**40, grid=TWO_TAUS, start=start)
    ds.to_netcdf(tmp_path / "run.nc")
    assert xr.load_dataset(tmp_path / "run.nc").equals(ds)
    assert jt.simulate(**jt.recipe(tmp_path / "run.nc")).equals(ds)


def lowered_for_cuda(function, args):
    """Return the text of the program that a GPU would be given."""
    leaves, structure = jax.tree.flatten(args)

    def flat(*leaves):
        return jax.tree.leaves(function(*structure.unflatten(leaves)))

    return jax.export.export(jax.jit(flat), platforms=["cuda"])(*leaves).mlir_module()


@pytest.mark.parametrize("kind", examples.kinds())
def test_the_accelerators_wide_path_gives_the_same_play_and_lowers_for_cuda(kind, monkeypatch):
    game, learner = examples.kinds()[kind]
    usual = jt.simulate(game, learner, steps=300, trials=3, grid=TWO_TAUS)
    program = task.program
    calls = []

    def watched_program(trial, wide, devices):
        function = program(trial, wide, devices)

        def watched(*args):
            calls.append((wide, function, args))
            return function(*args)

        return watched

    monkeypatch.setattr(task, "is_wide", lambda: True)
    monkeypatch.setattr(task, "program", watched_program)
    in_lockstep = jt.simulate(game, learner, steps=300, trials=3, grid=TWO_TAUS)
    xr.testing.assert_allclose(in_lockstep, usual, atol=1e-5)
    ((wide, function, args),) = calls
    assert wide
    assert "xla_cpu" not in lowered_for_cuda(function, args)


def test_no_bar_is_drawn_off_a_terminal(capsys):
    jt.simulate(examples.small(), RULE, steps=1000)
    assert capsys.readouterr() == ("", "")
