"""Network games against their dense forms."""

import networkx as nx
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.network import elimination, local_gap
from tests import examples, paper

RULE = jt.TeamFP(tau=0.1)


def teamed(graph, teams=2):
    nx.set_node_attributes(graph, {node: i % teams for i, node in enumerate(graph)}, "team")
    return graph


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_gap_is_the_dense_one(seed):
    game = examples.random_network(seed)
    phi = paper.whole_potentials(game)
    np.testing.assert_allclose(paper.whole_potentials(game.to_team_game()), phi, atol=1e-12)
    for play in (examples.random_strategies(game, i) for i in range(5)):
        np.testing.assert_allclose(jt.team_nash_gap(game, play), paper.gaps(phi, play), atol=1e-5)
        values = [paper.against(table, m, play) @ play[m] for m, table in enumerate(phi)]
        np.testing.assert_allclose(jt.team_values(game, play), values, atol=1e-5)


@pytest.fixture
def narrow(monkeypatch):
    """Make small games too wide to eliminate, so that their bounds can be checked against dense tables."""
    monkeypatch.setattr(elimination, "MAX_BUCKET", 4)
    monkeypatch.setattr(elimination, "MINI_BUCKET", 4)
    yield
    elimination.plan.cache_clear()
    local_gap.graph.cache_clear()


def tangle(seed, agents=5):
    """Every pair of a team shares a factor with an opponent."""
    random = np.random.default_rng(seed)
    links = [(i, j, agents + (i + j) % 2) for i in range(agents) for j in range(i)]
    factors = [
        jt.Factor(winner=0, loser=1, agents=link, table=random.normal(size=(2, 2, 2)))
        for link in links
    ]
    return jt.NetworkGame.from_factors([[2] * agents, [2, 2]], factors)


def test_the_bounds_enclose_the_gap(narrow):
    widths = []
    for seed in range(30):
        game = tangle(seed)
        play = examples.random_strategies(game, seed)
        (lower, upper), exact = (
            jt.team_nash_gap_bounds(game, play),
            paper.gaps(paper.whole_potentials(game), play),
        )
        assert (lower <= exact + 1e-5).all() and (exact <= upper + 1e-5).all()
        widths.append(upper[0] - lower[0])
    assert max(widths) > 0.1
    with pytest.raises(ValueError, match="team 0 is too wide.*team_nash_gap_bounds"):
        jt.team_nash_gap(game, play)


def test_a_wide_network_has_labelled_bounds_and_no_gap():
    ds = jt.simulate(tangle(0, agents=24), RULE, steps=200, trials=2)
    assert ds["tng"].isnull().all() and (ds["tng_lower"] <= ds["tng_upper"]).all()
    np.testing.assert_array_equal(ds["team_tng"].sel(team=1), ds["team_tng_upper"].sel(team=1))
    ax = jt.plot.gap(ds, limit=True)
    assert "Bounds" in ax.get_ylabel() and [line.get_label() for line in ax.lines] == [
        "upper bound",
        "lower bound",
    ]
    assert set(jt.diagnose(ds)["verdict"].values) == {"unknown"}


def test_a_small_ring_ends_at_the_dense_logit_gap():
    game = examples.ring()
    limit = paper.limit(game, [lambda q: paper.br(q, 0.1)] * 3)
    ds = jt.simulate(game, RULE, steps=500_000, trials=4)
    np.testing.assert_allclose(
        ds["tng"][:, -1], paper.gaps(paper.whole_potentials(game), limit).sum(), rtol=0.04
    )
    np.testing.assert_allclose(
        jt.team_nash_gap(game, ds["local_belief"][0]), ds["team_tng"][0, -1], atol=1e-5
    )


def test_a_ring_of_a_hundred_a_team_gets_near_equilibrium():
    game = jt.catalog.ring(agents=100)
    ds = jt.simulate(game, RULE, steps=500_000, trials=2)
    assert (ds["tng"][:, -1] / 300 <= 0.035).all() and ds.sizes["cell"] == 300 * (2 + 4)
    with pytest.raises(ValueError, match="needs the network's dense table"):
        jt.logit_equilibrium(game, 0.1)


def test_a_hub_makes_only_its_own_tables_large():
    star = [jt.Factor(winner=0, loser=1, agents=(0, 2 + i), table=np.eye(2)) for i in range(500)]
    game = jt.NetworkGame.from_factors([[2, 3], [2] * 500], star)  # agent 1 is in no factor
    assert max(len(scope) for team in game.scopes for scope in team) == 1
    beliefs = [np.array([1, 0, 1, 0, 0.0]), np.tile([0.25, 0.75], 500)]
    np.testing.assert_allclose(jt.team_nash_gap(game, beliefs), [250, 125])


@pytest.mark.parametrize(("hops", "reach"), [(1, "bcd"), (2, "abcde")])
def test_a_local_reward_reaches_its_neighbourhood_and_itself(hops, reach):
    seen = {}

    def reward(node, nodes, shape):
        seen[node] = "".join(sorted(nodes))
        return np.zeros(shape)

    jt.NetworkGame.from_graph(teamed(nx.path_graph("abcdef")), hops=hops, reward=reward)
    assert seen["c"] == reach


def test_three_teams_on_a_graph_sum_to_zero():
    game = jt.NetworkGame.from_graph(teamed(nx.cycle_graph(6), 3), hops=2)
    phi = paper.whole_potentials(game)
    assert np.abs(phi.sum(0)).max() < 1e-12 < np.abs(phi).max() and game.to_team_game().zero_sum


def test_bad_input_is_refused():
    def network(agents, shape):
        return jt.NetworkGame.from_factors(
            [[2], [3], [2]], [jt.Factor(winner=0, loser=1, agents=agents, table=np.zeros(shape))]
        )

    for attempt, message in [
        (lambda: network((0, 1), (3, 2)), r"must have shape \(2, 3\)"),
        (lambda: network((0, 0), (2, 2)), "repeats agent 0"),
        (lambda: network((0, 2), (2, 2)), "agent 2 of team 2, outside its teams"),
        (lambda: jt.NetworkGame.from_graph(nx.path_graph(["x", "y"])), "node 'x' has no team"),
        (
            lambda: jt.NetworkGame.from_graph(teamed(nx.star_graph(["hub", *range(60)]))),
            "agent 'hub'.*limit is 1,048,576",
        ),
        (
            lambda: jt.simulate(examples.ring(), jt.TeamFP(groups=2), steps=5),
            "groups need a dense game",
        ),
        (lambda: jt.simulate(examples.ring(), examples.Logit(), steps=5), "never forms"),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()
