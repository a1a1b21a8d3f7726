"""Which huge numbers become a mask, and which stay numbers."""

import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support import mixed
from tests.support.forbidding import forbidding

ORDINARY = np.array([[0.4, -0.3], [-0.2, 0.1], [0.3, 0.2]])
PENALISED = np.array([[0.4, -0.3], [-0.2, 0.1], [-1e9, -2e9]])


def with_crowds(seed):
    """Return a game with crowds and factored tables, and only terms between two teams."""
    game = mixed.mixed(seed)
    pairs = {teams: table for teams, table in game.potentials.items() if len(teams) == 2}
    return jt.TeamGame.from_potentials(game.actions, pairs)


GAMES = {"dense": examples.uneven, "markov": examples.markov, "crowds": with_crowds}


def masks_of(game):
    if game.allowed is None:
        return None
    return [mask.tolist() for mask in game.allowed]


@pytest.mark.parametrize("kind", GAMES)
def test_exactly_the_penalised_actions_are_forbidden(kind):
    for seed in range(10):
        assert GAMES[kind](seed).allowed is None
        widened = forbidding(GAMES[kind](seed), seed)
        assert widened.game.allowed.from_penalties
        for mask, expected in zip(widened.game.allowed, widened.allowed):
            assert (mask == expected).all()


@pytest.mark.parametrize("constant", [0, 1e6, -1e9, 2e9, 1e12, np.array([1e9, -1e10])])
def test_no_constant_makes_or_hides_a_penalty(constant):
    def masks_with_the_constant(table):
        potentials = {(0, 1): table + constant, (1, 0): -table.T}
        return masks_of(jt.TeamGame.from_potentials([[3], [2]], potentials))

    assert masks_with_the_constant(ORDINARY) is None
    assert masks_with_the_constant(PENALISED) == [[True, True, False], [True, True]]


@pytest.mark.parametrize("constant", [1e6, -1e6, 1e12])
def test_markov_rewards_that_sum_to_a_large_constant_hold_no_penalty(constant):
    game = examples.markov()
    potentials = game.potentials | {(1, 0): game.potentials[1, 0] + constant}
    options = {"transitions": game.transitions, "initial": game.initial, "horizon": 3}
    assert jt.MarkovGame.from_potentials(game.actions, potentials, **options).allowed is None


@pytest.mark.parametrize(
    "table",
    [
        1e9 * ORDINARY,
        [[1, 0], [0, 2], [-1e9, 3]],
        [[1, -1e9], [-1e9, 2]],
        [[1e-3, 0], [0, 2e-3], [-50, -50]],
    ],
    ids=["large units", "a single entry", "two meeting places", "a small loss"],
)
def test_what_is_no_penalty_stays_a_number(table):
    table = np.array(table)
    actions = [[count] for count in table.shape]
    assert jt.TeamGame.from_potentials(actions, {(0, 1): table, (1, 0): table.T}).allowed is None


def test_a_penalty_that_would_cut_a_team_in_two_stays_a_number():
    own_term = [0, -1e9, -1e9, 1]
    table = np.random.default_rng(0).uniform(size=(4, 2))
    game = jt.TeamGame.from_potentials([[2, 2], [2]], {(0,): own_term, (0, 1): table})
    assert game.allowed is None


def test_a_penalty_adds_to_a_mask():
    table = np.vstack([PENALISED, [5, 5]])
    allowed = [[True, True, True, False], None]
    game = jt.TeamGame.from_potentials([[4], [2]], {(0, 1): table}, allowed=allowed)
    assert game.allowed[0].tolist() == [True, True, False, False]


@pytest.mark.parametrize("penalty", [1e4, 1e6, 1e12, 1e18])
def test_a_penalty_hides_no_leak(penalty):
    first = np.array([[2, 0, 0], [0, 1, 0], [-penalty, 0, 0]])
    second = np.array([[1, 0, -1], [0, 2, -1], [penalty, 0, 0]])
    assert not jt.TeamGame.from_payoffs([[3], [3]], [first, second]).zero_sum
    assert jt.TeamGame.from_payoffs([[3], [3]], [first, -first]).zero_sum

    model = {"transitions": np.ones((1, 3, 3, 1)), "initial": [1], "horizon": 2}
    assert not jt.MarkovGame.from_payoffs([[3], [3]], [first[None], second[None]], **model).zero_sum

    teammate = np.where(abs(first) > 9, first, second)
    with pytest.raises(ValueError, match="has no potential"):
        jt.TeamGame.from_payoffs([[3, 3]], [first, teammate])


def three_teams_with_a_penalty(seed):
    """Return a zero-sum game in which a random action of one team pays 1e12 to the next team."""
    random = np.random.default_rng(seed)
    game = jt.catalog.random_zero_sum(actions=[[3], [3], [3]], seed=seed, transfers=seed % 2 == 0)
    payer = seed % 3
    payee = (payer + 1) % 3
    fine = 1e12 * np.eye(3)[random.integers(3)]
    potentials = dict(game.potentials)
    potentials[payer, payee] = potentials[payer, payee] - fine[:, None]
    potentials[payee, payer] = potentials[payee, payer] + fine
    return jt.TeamGame.from_potentials(game.actions, potentials)


def test_three_teams_with_a_penalty_stay_zero_sum_as_payoffs_and_in_a_file(tmp_path):
    for seed in range(60):
        game = three_teams_with_a_penalty(seed)
        jt.save_game(game, tmp_path / "game.nfg")
        by_payoffs = jt.TeamGame.from_payoffs(game.actions, paper.whole_potentials(game))
        for found in (by_payoffs, jt.load_game(tmp_path / "game.nfg")):
            assert found.zero_sum, seed
            assert found.allowed is not None, seed
            assert masks_of(found) == masks_of(game), seed


def test_three_teams_of_several_agents_stay_zero_sum_in_a_file(tmp_path):
    for seed in range(20):
        widened = forbidding(examples.uneven(seed), seed)
        jt.save_game(widened.game, tmp_path / "game.nfg")
        found = jt.load_game(tmp_path / "game.nfg", teams=[[0, 1], [2], [3, 4]])
        assert found.zero_sum, seed
        assert masks_of(found) == masks_of(widened.game), seed


@pytest.mark.parametrize("size", [4, 1500])
@pytest.mark.parametrize("penalty", [1e7, 1e9, 1e12])
def test_a_penalty_does_not_make_common_interest_factors_zero_sum(penalty, size):
    left, right = np.random.default_rng(0).uniform(-1, 1, (2, size, 2))
    fine = -penalty * (np.arange(size) == 1)
    table = jt.LowRank(np.c_[left, fine], np.c_[right, np.ones(size)])
    common = jt.TeamGame.from_potentials([[size], [size]], {(0, 1): table, (1, 0): table.T})
    opposed = jt.TeamGame.from_potentials([[size], [size]], {(0, 1): table, (1, 0): -table.T})
    assert not common.zero_sum
    assert opposed.zero_sum
    assert np.flatnonzero(~common.allowed[0]).tolist() == [1]
