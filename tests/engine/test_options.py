"""How a run starts, and what it records."""

import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.engine.options import as_start
from tests import examples
from tests.support import commands

RULE = jt.TeamFP(tau=0.2)
ACTIONS = jt.Record(actions=True)


def test_start_and_record():
    game = examples.small()
    beliefs = examples.random_strategies(game)
    start = jt.Start(actions=[3, [0, 0]], beliefs=beliefs)
    record = jt.Record(steps=[0, 1], beliefs=True, payoffs=True)
    ds = jt.simulate(game, RULE, steps=1, trials=16, start=start, record=record)
    np.testing.assert_allclose(ds["belief"][0, 0], beliefs, rtol=1e-6)
    value = beliefs[0] @ game.potentials[0, 1] @ beliefs[1]
    np.testing.assert_allclose(ds["payoff"][0, 0], [value, -value], atol=1e-6)

    # One agent moves at a time, so neither team reaches the opposite joint action.
    assert not ds["strategy"][:, 0, 0].any()
    assert not ds["strategy"][:, 1, 3].any()


@pytest.mark.parametrize("build", [examples.small, examples.markov, examples.ring])
def test_first_actions_go_by_the_names_of_teams_and_agents(build):
    game = build()
    teams = len(game.actions)
    by_team = pd.Series(range(teams), game.team_names)[::-1]
    found = as_start(game, jt.Start(actions=by_team))
    expected = as_start(game, jt.Start(actions=list(range(teams))))
    np.testing.assert_array_equal(found.actions, expected.actions)

    agents = len(game.actions[0])
    choices = [1] + [0] * (agents - 1)
    by_agent = pd.Series(choices, game.agent_names[:agents])[::-1]
    found = as_start(game, jt.Start(actions=[by_agent] + [None] * (teams - 1)))
    assert found.actions[0].tolist() == choices


def test_first_beliefs_go_by_the_names_of_actions():
    game = commands.game_with_a_third_row([0.0, 0.0])
    rows = pd.Series({"cheat": 0.25, "up": 0.75})
    columns = pd.Series({"right": 0.1, "left": 0.9})
    opening = as_start(game, jt.Start(beliefs=[rows, columns]))
    np.testing.assert_allclose(np.concatenate(opening.beliefs), [0.75, 0, 0.25, 0.9, 0.1])
    with pytest.raises(ValueError, match="'up' is none of them"):
        as_start(game, jt.Start(beliefs=[rows, rows[::-1]]))


@pytest.mark.parametrize(
    ("start", "fault"),
    [
        (jt.Start(actions=[2, 0]), "first action, 'cheat', is"),
        (jt.Start(beliefs=[[0.5, 0, 0.5], [1, 0]]), r"beliefs\[0\] plays a"),
    ],
)
def test_a_forbidden_start_is_refused_and_a_penalised_one_is_left_out(start, fault):
    with pytest.raises(ValueError, match=f"{fault} forbidden"):
        as_start(commands.masked_game(), start)
    with pytest.warns(UserWarning, match=f"{fault} penalised"):
        as_start(commands.penalised_game(), start)


def run_with_actions(kind, steps, tmp_path):
    """Return a result with its actions, having checked what holds in every kind of game."""
    game, learner = examples.kinds()[kind]
    ds = jt.simulate(game, learner, steps=steps, trials=2, record=ACTIONS)
    without_actions = jt.simulate(game, learner, steps=steps, trials=2)
    assert ds.drop_vars(["played", "visited"], errors="ignore").equals(without_actions)
    assert ds["played"].dtype == np.int8
    assert ds["played"].dims[:2] == ("trial", "time")

    ds.to_netcdf(tmp_path / "run.nc")
    assert jt.recipe(tmp_path / "run.nc")["record"].actions
    assert xr.load_dataset(tmp_path / "run.nc").equals(ds)
    return ds


def test_recorded_joint_actions_add_up_to_the_beliefs_and_are_a_rollouts(tmp_path):
    steps = 70_500  # several tasks
    ds = run_with_actions("dense", steps, tmp_path)
    played = ds["played"].values[1]
    np.testing.assert_allclose(np.eye(4)[played].mean(0), ds["strategy"][1], atol=1e-5)

    def run_trial(trial):
        key = jax.random.fold_in(jax.random.key(0), trial)
        return jt.rollout(key, *examples.kinds()["dense"], steps=steps, record=ACTIONS)

    run = jax.jit(jax.vmap(run_trial))(np.arange(2))
    assert len(run) == 8
    np.testing.assert_array_equal(run._replace(tng=0).played, ds["played"])


def test_recorded_actions_in_a_stage_game_add_up_to_its_beliefs(tmp_path):
    trial = run_with_actions("markov", 2500, tmp_path).isel(trial=1)
    stage = 2
    state = 1
    is_there = trial["visited"].values[:, stage] == state
    played = trial["played"].values[is_there, stage]
    final = trial["strategy"][stage, state]
    np.testing.assert_allclose(np.eye(4)[played].mean(0), final, atol=1e-5)


def test_recorded_actions_in_a_network_add_up_to_the_marginals(tmp_path):
    trial = run_with_actions("network", 2500, tmp_path).isel(trial=1)
    np.testing.assert_allclose(trial["played"].mean("time"), trial["marginal"][:, 1], atol=1e-6)
