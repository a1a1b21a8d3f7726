"""What a site game takes, and what it refuses."""

import numpy as np
import pytest
import xarray as xr

import jteamfp as jt
from tests.support import site_games
from tests.support.site_games import crowds

TEAMS = crowds((3, 2), 5)
TABLE = np.zeros((5, 4, 3))
CROWD = jt.Crowd(agents=3, actions=5)


@pytest.mark.parametrize(
    ("teams", "potentials", "message"),
    [
        (TEAMS, {(0, 1): TABLE[:, 1:, 1:]}, r"shape \(5, 4, 3\).*team 1's load from 0 to 2"),
        (TEAMS, {(0, 1): TABLE[0]}, r"np.broadcast_to\(table, \(5, 4, 3\)\)"),
        (TEAMS, {(1, 0): TABLE.T}, r"use .swapaxes\(1, 2\)"),
        (TEAMS, {(1,): TABLE[:, :, 0]}, r"must have shape \(5, 3\)"),
        (TEAMS, {(0, 1): TABLE * np.nan}, "must be finite"),
        (TEAMS, {(0, 2): TABLE}, "has the key"),
        ([[CROWD], [jt.Crowd(agents=2, actions=4)]], {}, "give every crowd actions=5"),
        ([[CROWD], [5, 5]], {}, "team 1 is .* one crowd; give each team as"),
        ([[CROWD, CROWD]], {}, "team 0 is .* one crowd"),
        ([CROWD, CROWD], {}, "no list of teams; give each team as"),
        (crowds([5000], 2), {}, "limit in a SiteGame is 4,000"),
        (crowds([1000], 1000), {}, "strategy would hold .* use fewer sites"),
        (crowds([4000, 4000], 50), {(0, 1): None}, "tables would hold .* use fewer sites"),
    ],
)
def test_a_bad_game_gets_its_mend(teams, potentials, message):
    with pytest.raises(ValueError, match=message):
        jt.SiteGame.from_potentials(teams, potentials)


def test_teams_must_agree_on_the_names_of_the_sites():
    with pytest.raises(ValueError, match="give every team the same list"):
        jt.SiteGame.from_potentials(TEAMS, {}, action_names=[list("abcde"), list("edcba")])


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (np.full((3, 3), 1 / 3), r"must have shape \(3, 4\)"),
        (np.full((3, 4), 0.5), "isn't a distribution"),
        (np.full((3, 4), 0.25), "places 4.5 agents on average, but team 0 has 3"),
    ],
)
def test_a_bad_strategy_gets_its_mend(strategy, message):
    with pytest.raises(ValueError, match=message):
        jt.team_nash_gap(site_games.duel(), [strategy, np.eye(3)[[2, 0, 0]]])


def test_labels_name_the_sites_and_line_up_tables_and_strategies():
    game = site_games.random_game()
    names = ["north", "east", "south"]

    def labelled(array, *load_dims):
        loads = {dim: np.arange(size) for dim, size in zip(load_dims, array.shape[1:])}
        return xr.DataArray(array, {"site": names, **loads}, ["site", *load_dims])

    def shuffled(array):
        return array.isel({dim: slice(None, None, -1) for dim in array.dims}).transpose()

    potentials = {
        (0, 1): labelled(game.potentials[0, 1], "team 0", "team 1"),
        (1, 0): shuffled(labelled(game.potentials[1, 0], "team 1", "team 0")),
        (0,): shuffled(labelled(game.potentials[0,], "load")).to_pandas(),
    }
    again = jt.SiteGame.from_potentials(game.actions, potentials)
    assert again.action_names[0] == tuple(names)
    for teams, table in game.potentials.items():
        np.testing.assert_array_equal(again.potentials[teams], table)

    strategies = jt.predicted_limit(game, jt.TeamFP()).strategies
    given = [shuffled(labelled(strategy, "count")) for strategy in strategies]
    np.testing.assert_allclose(jt.team_nash_gap(again, given), jt.team_nash_gap(game, strategies))


def test_refusals_for_size_point_to_this_form():
    with pytest.raises(ValueError, match="SiteGame"):
        jt.TeamGame.from_potentials(crowds([50], 8), {})
    with pytest.raises(ValueError, match="SiteGame"):
        jt.TeamGame.from_potentials(crowds([20, 20], 6), {})
    with pytest.raises(ValueError, match="SiteGame"):
        jt.TeamGame.from_potentials([[8] * 50], {})
