"""Lists and grids of games that allow different actions."""

import numpy as np
import pytest

import jteamfp as jt
from tests import examples

RULE = jt.TeamFP(tau=0.2)
RUN = {"steps": 300, "trials": 2, "record": jt.Record(steps=1, actions=True)}


def forbidding(action):
    """Return the small game in which team 0 may not take this joint action; None forbids none."""
    game = examples.small()
    if action is None:
        return game
    mask = np.arange(4) != action
    return jt.TeamGame.from_potentials(game.actions, game.potentials, allowed=[mask, None])


@pytest.mark.parametrize("forbidden", [[None, 0, 3], [0, 3, None]])
def test_each_game_of_a_list_keeps_to_its_own_mask(forbidden):
    games = [forbidding(action) for action in forbidden]
    ds = jt.simulate(games, RULE, **RUN)
    for number, action in enumerate(forbidden):
        together = ds.sel(game=number)
        alone = jt.simulate(games[number], RULE, **RUN)
        np.testing.assert_array_equal(together["played"], alone["played"])
        np.testing.assert_allclose(together["tng"], alone["tng"], atol=1e-6)
        assert action not in together["played"].sel(team=0).values.ravel().tolist()


def test_a_grid_over_masks_is_the_list_and_runs_again_from_its_file(tmp_path):
    ds = jt.simulate(forbidding, RULE, **RUN, grid={"game.action": [None, 0, 3]})
    listed = jt.simulate([forbidding(None), forbidding(0), forbidding(3)], RULE, **RUN)
    np.testing.assert_array_equal(ds["played"], listed["played"])
    ds.to_netcdf(tmp_path / "run.nc")
    assert jt.simulate(**jt.recipe(tmp_path / "run.nc")).equals(ds)


@pytest.mark.parametrize(
    "options",
    [
        {"learner": RULE, "start": jt.Start(actions=[3, 0])},
        {"learner": [jt.Stationary([0, 0.5, 0, 0.5]), RULE]},
        {
            "learner": [jt.Stationary([0, 1, 0, 0]), RULE],
            "grid": {"0.strategy": [[0, 0, 1, 0], [0, 0.5, 0, 0.5]]},
        },
    ],
    ids=["start", "stationary", "stationary in a grid"],
)
def test_what_only_a_later_game_forbids_is_refused(options):
    games = [forbidding(None), forbidding(0), forbidding(3)]
    with pytest.raises(ValueError, match="forbid"):
        jt.simulate(games, steps=10, **options)
