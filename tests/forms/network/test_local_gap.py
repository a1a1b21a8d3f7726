"""A network's gap and its bounds, against dense tables."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.network import elimination, local_gap, schedule
from tests import examples, paper
from tests.support.verdicts import verdicts


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_gap_is_the_dense_one(seed):
    game = examples.random_network(seed)
    phi = paper.whole_potentials(game)
    np.testing.assert_allclose(paper.whole_potentials(game.to_team_game()), phi, atol=1e-12)
    for draw in range(5):
        play = examples.random_strategies(game, draw)
        values = [paper.against(table, team, play) @ play[team] for team, table in enumerate(phi)]
        np.testing.assert_allclose(jt.team_nash_gap(game, play), paper.gaps(phi, play), atol=1e-5)
        np.testing.assert_allclose(jt.team_values(game, play), values, atol=1e-5)


@pytest.fixture
def narrow(monkeypatch):
    """Make small games too wide to eliminate, so that dense tables can check their bounds."""
    monkeypatch.setattr(schedule, "MAX_BUCKET", 4)
    monkeypatch.setattr(schedule, "MINI_BUCKET", 4)
    yield
    elimination.plan.cache_clear()
    local_gap.graph.cache_clear()


def tangle(seed, agents=5):
    """Return a game in which every pair of team 0 shares a factor with an opponent."""
    random = np.random.default_rng(seed)
    factors = []
    for first in range(agents):
        for second in range(first):
            joined = (first, second, agents + (first + second) % 2)
            table = random.normal(size=(2, 2, 2))
            factors.append(jt.Factor(winner=0, loser=1, agents=joined, table=table))
    return jt.NetworkGame.from_factors([[2] * agents, [2, 2]], factors)


def test_the_bounds_enclose_the_gap(narrow):
    widths = []
    for seed in range(30):
        game = tangle(seed)
        play = examples.random_strategies(game, seed)
        lower, upper = jt.team_nash_gap_bounds(game, play)
        exact = paper.gaps(paper.whole_potentials(game), play)
        assert (lower <= exact + 1e-5).all()
        assert (exact <= upper + 1e-5).all()
        widths.append(upper[0] - lower[0])
    assert max(widths) > 0.1
    with pytest.raises(ValueError, match="team 0 is too wide.*team_nash_gap_bounds"):
        jt.team_nash_gap(game, play)


def test_a_wide_network_has_labelled_bounds_and_no_gap():
    ds = jt.simulate(tangle(0, agents=24), jt.TeamFP(tau=0.1), steps=200, trials=2)
    assert ds["tng"].isnull().all()
    assert (ds["tng_lower"] <= ds["tng_upper"]).all()
    np.testing.assert_array_equal(ds["team_tng"].sel(team=1), ds["team_tng_upper"].sel(team=1))
    ax = jt.plot.gap(ds, limit=True)
    assert "Bounds" in ax.get_ylabel()
    assert [line.get_label() for line in ax.lines] == ["upper bound", "lower bound"]
    assert verdicts(ds) == {"unknown"}


def test_a_hub_makes_only_its_own_tables_large():
    star = [jt.Factor(winner=0, loser=1, agents=(0, 2 + i), table=np.eye(2)) for i in range(500)]
    game = jt.NetworkGame.from_factors([[2, 3], [2] * 500], star)  # agent 1 is in no factor
    assert max(len(scope) for team in game.scopes for scope in team) == 1
    beliefs = [np.array([1, 0, 1, 0, 0.0]), np.tile([0.25, 0.75], 500)]
    np.testing.assert_allclose(jt.team_nash_gap(game, beliefs), [250, 125])
