"""Building games, and the catalogue."""

import itertools

import jax
import numpy as np
import pandas as pd
import pytest

import jteamfp as jt
from tests import examples, paper

A = np.array([[1.0, -2, 0], [0.5, 3, -1]])
PAIR = {(0, 1): A, (1, 0): -A.T}


def agents_payoffs(game, random):
    """Each team's potential, plus for each agent a term that it can't influence."""
    counts = [n for team in game.actions for n in team]
    teams = [m for m, team in enumerate(game.actions) for _ in team]
    phi = paper.whole_potentials(game).reshape(-1, *counts)
    own = [
        random.normal(size=[n if j != i and teams[j] == m else 1 for j, n in enumerate(counts)])
        for i, m in enumerate(teams)
    ]
    return [phi[m] + term for m, term in zip(teams, own)]


@pytest.mark.parametrize("seed", range(8))
def test_from_payoffs_finds_potentials_that_give_the_same_gaps(seed):
    random = np.random.default_rng(seed)
    actions = [
        random.integers(1, 4, random.integers(1, 3)).tolist() for _ in range(random.integers(2, 4))
    ]
    game = jt.catalog.random_zero_sum(actions=actions, seed=seed, transfers=len(actions) > 2)
    found, play = (
        jt.TeamGame.from_payoffs(actions, agents_payoffs(game, random)),
        examples.random_strategies(game),
    )
    assert found.zero_sum
    np.testing.assert_allclose(
        jt.team_nash_gap(found, play), paper.gaps(paper.whole_potentials(game), play), atol=1e-9
    )


def test_a_shared_payoff_is_the_potential_itself():
    table = np.random.default_rng(0).normal(size=(2, 2, 3)) + 5
    game = jt.TeamGame.from_payoffs([[2, 2], [3]], [table, table, 1 - table])
    np.testing.assert_allclose(
        paper.whole_potentials(game), [table.reshape(4, 3), 1 - table.reshape(4, 3)]
    )


def test_teammates_at_odds_are_named():
    pennies = np.array([[1.0, -1], [-1, 1]])
    with pytest.raises(
        ValueError,
        match="no potential: switching 'Ann' between 'up' and 'down' and 'Bob'.* 8 around",
    ):
        jt.TeamGame.from_payoffs(
            [[2, 2]],
            [pennies, -pennies],
            agent_names=["Ann", "Bob"],
            action_names=[["up", "down"]] * 2,
        )


def test_a_three_way_payoff_is_named():
    parity = np.indices((2, 2, 2)).prod(0)
    with pytest.raises(ValueError, match="payoff of 'Bob' isn't pairwise"):
        jt.TeamGame.from_payoffs(
            [[2]] * 3, [0 * parity, parity, 0 * parity], agent_names=["Ann", "Bob", "Cy"]
        )


def test_zero_sum_allows_constants_and_transfers_but_no_leak():
    game = examples.uneven()
    assert np.abs(game.potentials[0, 1] + game.potentials[1, 0].T).max() > 0.1
    assert game.zero_sum and examples.shifted(game, 300).zero_sum
    for scale in (1e-9, 1, 1e9):
        assert not jt.TeamGame.from_potentials(
            [[2], [3]], {(0, 1): scale * A, (1, 0): -1.01 * scale * A.T}
        ).zero_sum


def test_a_game_is_a_pytree_of_its_tables():
    doubled = jax.tree.map(
        lambda x: 2 * x, jt.TeamGame.from_potentials([[2], [3]], PAIR, team_names=["a", "b"])
    )
    assert doubled.team_names == ("a", "b") and (doubled.potentials[0, 1] == 2 * A).all()


def test_lists_and_labelled_tables_work_and_stay_the_callers():
    frame, table = pd.DataFrame(A, ["up", "down"], ["x", "y", "z"]), A.copy()
    game = jt.TeamGame.from_potentials([[2], [3]], {(0, 1): frame, (1, 0): -frame.T.iloc[::-1]})
    assert game.action_names == (("up", "down"), ("x", "y", "z"))
    np.testing.assert_array_equal(game.potentials[1, 0], -A.T)
    game = jt.TeamGame.from_potentials([[2], [3]], {(0, 1): table, (1, 0): (-A.T).tolist()})
    table[0, 0] = 99
    assert game.potentials[0, 1][0, 0] == 1 and game.zero_sum


@pytest.mark.parametrize(
    ("actions", "potentials", "message"),
    [
        ([[2], [3]], {(0, 1): A.T}, r"shape \(3, 2\), but must have shape \(2, 3\)"),
        ([[2], [3]], {(0, 1): A * np.nan}, "NaN"),
        ([[2], [3]], {(0, 1): A + np.inf}, "finite"),
        ([[2], [3]], {(0, 1): [[1, 2, 3], [4]]}, "rectangular"),
        ([[2], [3]], {(0, 2): A}, "numbered from 0 to 1"),
        ([[2], [3]], {(0, 0): A}, "two different teams"),
        ([[2], [3]], [A], "must be a dict"),
        ([2, 3], PAIR, "for each team"),
        ([[2], [0]], PAIR, "number of actions"),
        ([[2] * 40, [2]], {}, "1,099,511,627,776 joint actions.*limit"),
        ([[2] * 16] * 2, {}, "8,589,934,592 numbers, and the limit is"),
    ],
)
def test_bad_games_are_refused(actions, potentials, message):
    with pytest.raises(ValueError, match=message):
        jt.TeamGame.from_potentials(actions, potentials)


@pytest.mark.parametrize("name", jt.catalog.__all__)
def test_the_catalogue_knows_which_games_are_zero_sum(name):
    assert getattr(jt.catalog, name)().zero_sum == (
        name not in ("two_by_n", "identical_potentials")
    )


@pytest.mark.parametrize(
    "name",
    [
        "random_zero_sum",
        "graph_game",
        "two_by_n",
        "potential_game",
        "random_markov",
        "ring",
        "grid",
    ],
)
def test_a_seed_fixes_a_game(name):
    first, again, other = (
        jax.tree.leaves(getattr(jt.catalog, name)(seed=seed))[0] for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_the_airport_pays_as_its_story_says():
    values = [1.0, 2.0, 4.0]
    game = jt.catalog.airport(gates=3, intruders=2, guards=2, cost=0.3, values=values)
    for row, name in enumerate(game.action_names[0]):
        guarded = [gate for gate in (1, 2, 3) if str(gate) in name]
        for column, targets in enumerate(itertools.product(range(4), repeat=2)):
            loot = sum(values[t - 1] * (-1 if t in guarded else 1) for t in targets if t)
            assert game.potentials[0, 1][row, column] == pytest.approx(-loot - 0.3 * len(guarded))


def test_gaps_match_the_definition_under_jit_vmap_and_grad():
    game, phi = examples.uneven(), paper.whole_potentials(examples.uneven())
    plays = [examples.random_strategies(game, seed) for seed in range(3)]
    batched = jax.jit(jax.vmap(jt.team_nash_gap, (None, 0)))(
        game, [np.stack(team) for team in zip(*plays)]
    )
    np.testing.assert_allclose(batched, [paper.gaps(phi, play) for play in plays], atol=1e-6)
    slope = jax.grad(
        lambda c: jt.team_nash_gap(jax.tree.map(lambda x: c * x, game), plays[0]).sum()
    )(1.0)
    assert slope == pytest.approx(
        paper.gaps(phi, plays[0]).sum(), rel=1e-5
    )  # the gap is homogeneous


@pytest.mark.parametrize(
    ("strategies", "message"),
    [
        ([[0.5, 0.5]], "none missing"),
        ([[0.5, 0.6], [1, 0, 0]], "sums to 1.1"),
        ([[1.5, -0.5], [1, 0, 0]], "-0.5"),
        ([[1, 0]] * 2, "shape"),
    ],
)
def test_bad_strategies_are_refused(strategies, message):
    with pytest.raises(ValueError, match=message):
        jt.team_nash_gap(jt.TeamGame.from_potentials([[2], [3]], PAIR), strategies)


def test_the_smoothed_response_and_its_derivative_under_a_mask():
    q, mask = np.array([1000.0, 1000.3, 7e9]), np.array([True, True, False])
    p = paper.br(q[:2], 0.2)
    np.testing.assert_allclose(jt.smoothed_best_response(q, 0.2, where=mask), [*p, 0], rtol=1e-5)
    slope = jax.grad(lambda tau: jt.smoothed_best_response(q, tau, where=mask)[0])(0.2)
    assert slope == pytest.approx(p[0] * p[1] * 0.3 / 0.2**2, rel=1e-4)
