"""Binary Team-FP, against its chain written out from the definition."""

import itertools

import jax
import networkx as nx
import numpy as np
import pytest

import jteamfp as jt
from tests import paper

TAU = 0.7
# Action 1 has three neighbours, and the others have one or two.
PAW = nx.to_numpy_array(nx.Graph([(0, 1), (1, 2), (1, 3), (2, 3)]), nodelist=range(4))
PATH = nx.to_numpy_array(nx.path_graph(3))
POTENTIAL = np.random.default_rng(0).uniform(-1, 1, 12)
ONE_TEAM = jt.TeamGame.from_potentials([[4, 3]], {(0,): POTENTIAL})
RULE = jt.BinaryTeamFP(tau=TAU, moves=[PAW, PATH])


def by_definition(potential, moves):
    """Return `[from, to]` for plain agents. A potential of -inf forbids its joint action."""
    counts = [len(matrix) for matrix in moves]
    matrix = np.zeros((len(potential), len(potential)))
    for start, choices in enumerate(np.ndindex(*counts)):
        if potential[start] == -np.inf:
            continue
        for agent, neighbours in enumerate(moves):
            chance_to_try = 1 / len(moves) / neighbours.sum(axis=1).max()
            for trial in np.flatnonzero(neighbours[choices[agent]]):
                tried = (*choices[:agent], trial, *choices[agent + 1 :])
                end = np.ravel_multi_index(tried, counts)
                matrix[start, end] += chance_to_try * paper.br(potential[[start, end]], TAU)[1]
        matrix[start, start] = 1 - matrix[start].sum()
    return matrix


def played_in(game, rule, steps=200_000):
    ds = jt.simulate(game, rule, steps=steps, trials=1, record=jt.Record(actions=True))
    return ds["played"].values[0]


def test_each_step_has_the_law_of_the_definition():
    path = played_in(ONE_TEAM, RULE)[:, 0].astype(int)
    counts = np.zeros((12, 12))
    np.add.at(counts, (path[:-1], path[1:]), 1)
    matrix = by_definition(POTENTIAL, [PAW, PATH])
    expected = counts.sum(axis=1, keepdims=True) * matrix
    assert np.all(np.abs(counts - expected) <= 4.5 * np.sqrt(expected * (1 - matrix)))


def test_the_long_run_law_is_the_softmax_on_a_graph_of_uneven_degrees():
    ds = jt.simulate(ONE_TEAM, RULE, steps=1_000_000, trials=4)
    law = paper.br(POTENTIAL, TAU)
    np.testing.assert_allclose(ds["strategy"].mean("trial")[0], law, atol=0.004)
    np.testing.assert_allclose(jt.predicted_limit(ONE_TEAM, RULE).strategies[0], law, atol=1e-6)

    report = jt.diagnose(ds)
    assert (report["verdict"] == "converged").all()
    assert not report["covered"].any()


@pytest.mark.parametrize("moves", [[PAW, PATH], None], ids=["graphs", "anywhere"])
def test_the_chain_and_the_likelihood_are_those_of_the_definition(moves):
    allowed = np.arange(12) != 9
    game = jt.TeamGame.from_potentials([[4, 3]], {(0,): POTENTIAL}, allowed=[allowed])
    rule = jt.BinaryTeamFP(tau=TAU, moves=moves)
    matrices = moves or [1 - np.eye(4), 1 - np.eye(3)]
    expected = by_definition(np.where(allowed, POTENTIAL, -np.inf), matrices)

    (chain,) = jt.revision_chain(game, rule, [allowed / 11])
    np.testing.assert_allclose(chain.transition[allowed], expected[allowed], atol=1e-12)

    record = jt.Record(actions=True)
    run = jt.rollout(jax.random.key(0), game, rule, steps=300, record=record)
    path = np.asarray(run.played)[:, 0]
    assert 9 not in path
    log_chance = np.log(expected[path[:-1], path[1:]]).sum()
    assert jt.log_likelihood(game, rule, run.played) == pytest.approx(log_chance, 1e-5)


def test_a_crowds_chain_is_that_of_its_agents_lumped():
    crowd = [jt.Crowd(agents=2, actions=4)]
    counts = jt.joint_actions(crowd).tolist()
    potential = np.random.default_rng(1).uniform(-1, 1, len(counts))
    lumps = []
    for choices in itertools.product(range(4), repeat=2):
        lumps.append(counts.index(np.bincount(choices, minlength=4).tolist()))
    into_lumps = by_definition(potential[lumps], [PAW, PAW]) @ np.eye(len(counts))[lumps]

    game = jt.TeamGame.from_potentials([crowd], {(0,): potential})
    rule = jt.BinaryTeamFP(tau=TAU, moves=PAW)
    (chain,) = jt.revision_chain(game, rule, [np.full(10, 0.1)])
    np.testing.assert_allclose(chain.transition[lumps], into_lumps, atol=1e-12)

    path = played_in(game, rule)[:, 0].astype(int)
    assert chain.transition[path[:-1], path[1:]].min() > 0
    np.testing.assert_allclose(np.bincount(path) / len(path), chain.stationary, atol=0.015)


def test_the_default_is_the_complete_graph():
    complete = jt.BinaryTeamFP(moves=[np.ones((4, 4)), nx.complete_graph(3)])
    by_default = played_in(ONE_TEAM, jt.BinaryTeamFP(), steps=500)
    np.testing.assert_array_equal(played_in(ONE_TEAM, complete, steps=500), by_default)


def test_a_large_teams_relaxation_time_is_that_of_its_matrix():
    """Past 512 joint actions a verdict takes the chain's sparse form."""
    moves = [nx.to_numpy_array(nx.star_graph(24)), nx.to_numpy_array(nx.cycle_graph(21))]
    potential = np.random.default_rng(2).uniform(-1, 1, 25 * 21)
    game = jt.TeamGame.from_potentials([[25, 21]], {(0,): potential})
    ds = jt.simulate(game, jt.BinaryTeamFP(tau=TAU, moves=moves), steps=100, trials=1)
    moduli = np.sort(np.abs(np.linalg.eigvals(by_definition(potential, moves))))
    found = jt.diagnose(ds)["relaxation_time"].item()
    assert found == pytest.approx(1 / (1 - moduli[-2]), rel=0.02)


def test_a_result_keeps_its_moves():
    ds = jt.simulate(ONE_TEAM, RULE, steps=500, trials=1)
    assert jt.recipe(ds)["learner"] == [RULE]
