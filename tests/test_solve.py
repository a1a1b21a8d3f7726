"""`solve` on games that are too large for one linear program, against answers found without it."""

import dataclasses
import itertools

import numpy as np
import pyspiel
import pytest
from scipy import optimize

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.forms.network import local_lp
from jteamfp.forms.tables import interior
from tests import examples, paper
from tests.test_penalties import forbidding


def duel(table, actions=None):
    actions = actions or [[size] for size in table.shape]
    return jt.TeamGame.from_potentials(actions, {(0, 1): table, (1, 0): -table.T})


def maximin(table):
    """The value of a matrix game, by the textbook program."""
    shift = 1 - table.min()
    return (
        1
        / optimize.linprog(
            np.ones(len(table)), A_ub=-(table + shift).T, b_ub=-np.ones(table.shape[1])
        ).fun
        - shift
    )


def guarantees(left, right, solution):
    """What the rows' strategy earns at least, and the columns' concedes at most, in the game `left @ right.T`."""
    rows, columns = solution.strategies
    for strategy in solution.strategies:
        assert strategy.min() >= 0 and strategy.sum() == pytest.approx(1)
    return (right @ (rows @ left)).min(), (left @ (columns @ right)).max()


def blotto_factors(agents):
    spreads, levels = (
        jt.joint_actions([jt.Crowd(agents=agents, actions=3)])[:, :, None],
        np.arange(agents + 1),
    )
    return [
        x.reshape(len(x), -1).astype(float) for x in (spreads == levels, np.sign(levels - spreads))
    ]


@pytest.mark.parametrize("shape", [(200, 220), (30, 3000), (3000, 30)])
@pytest.mark.parametrize("ties", [False, True])
def test_a_dense_game_has_the_textbook_value(shape, ties):
    table = np.random.default_rng(0).uniform(-1, 1, shape)
    table = table.round() if ties else table
    solution = jt.solve(duel(table))
    assert guarantees(table, np.eye(shape[1]), solution) == pytest.approx(
        [maximin(table)] * 2, abs=1e-7
    )


@pytest.mark.parametrize("teams", [3, 4])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_more_teams_close_the_gap_in_any_units(teams, unit):
    game = jt.catalog.random_zero_sum(teams=teams, agents=7, transfers=True, scale=unit)
    strategies = jt.solve(game).strategies
    for m, strategy in enumerate(strategies):
        q = sum(table @ strategies[key[1]] for key, table in game.potentials.items() if key[0] == m)
        assert q.max() - q @ strategy < 1e-8 * unit


def test_the_interior_method_copes_with_repeated_actions():
    table = np.kron(np.array(jt.catalog.oneill().potentials[0, 1], float), np.ones((40, 30)))
    for strategy in interior.equilibrium(table.shape, {(0, 1): table, (1, 0): -table.T}):
        np.testing.assert_allclose(strategy.reshape(4, -1).sum(1), [0.4, 0.2, 0.2, 0.2], atol=1e-8)


@pytest.mark.parametrize("penalty", [1e3, 1e7, 1e12])
def test_penalties_leave_a_large_games_value(penalty):
    table = np.random.default_rng(1).uniform(-1, 1, (260, 260))
    value = maximin(table[60:, 60:])
    table[:60] -= penalty
    table[:, :60] += penalty
    assert jt.solve(duel(table)).values[0] == pytest.approx(value, abs=1e-8)


def test_a_dense_game_past_one_programs_size():
    points = np.linspace(0, 1, 3001)  # the rows play both ends, and the columns the middle
    assert jt.solve(duel((points[:, None] - points) ** 2)).values[0] == pytest.approx(0.25)


@pytest.mark.parametrize("penalty", [0, 1e12])
def test_factored_tables_beside_dense_ones(penalty):
    random = np.random.default_rng(2)
    left, right, plain = (
        random.normal(size=(60, 3)),
        random.normal(size=(50, 3)),
        random.normal(size=(50, 7)),
    )
    table = jt.LowRank(np.c_[left, -penalty * (np.arange(60) < 9)], np.c_[right, np.ones(50)])
    rest = {(1, 2): plain, (2, 1): -plain.T, (2,): random.normal(size=7)}
    x, y, z = jt.solve(
        jt.TeamGame.from_potentials([[60], [50], [7]], {(0, 1): table, (1, 0): -table.T} | rest)
    ).strategies
    payoffs = (
        table.left @ (y @ table.right),
        plain @ z - table.right @ (x @ table.left),
        rest[2,] - y @ plain,
    )
    assert sum((q.max() - q) @ p for q, p in zip(payoffs, (x, y, z))) < 1e-8


def test_a_factored_table_too_large_to_form():
    points = np.linspace(0, 1, 200_001)[:, None]
    left, right = points ** [2, 1, 0], points ** [0, 1, 2] * [1, -2, 1]  # the squared distance
    assert guarantees(left, right, jt.solve(duel(jt.LowRank(left, right)))) == pytest.approx(
        [0.25, 0.25]
    )


def test_seek_attack_defend_is_fair():
    play = np.array(list(itertools.product(range(13), repeat=4)))
    seeks = play <= 10
    spread = np.where(seeks, play, 0).max(1) - np.where(seeks, play, 10).min(1)
    earns = seeks & (play > 0) & ((spread <= 1)[:, None] | (play == 1))
    earned = (earns * (1 + (play / 10) ** 2)).sum(1)
    exposed, attacks = earned * (play != 12).all(1), (play == 11).sum(1) >= 2
    left, right = (
        np.c_[earned, -exposed, -np.ones(len(play)), attacks],
        np.c_[np.ones(len(play)), attacks, earned, exposed],
    )
    solution = jt.solve(duel(jt.LowRank(left, right), [[13] * 4] * 2))
    assert guarantees(left, right, solution) == pytest.approx([0, 0], abs=1e-8)
    np.testing.assert_allclose([p[(play == 10).all(1)] for p in solution.strategies], 0.25)


@pytest.mark.parametrize("agents", [20, pytest.param(100, marks=pytest.mark.slow)])
def test_blotto_between_crowds_is_fair(agents):
    left, right = blotto_factors(agents)
    solution = jt.solve(duel(jt.LowRank(left, right), [[jt.Crowd(agents=agents, actions=3)]] * 2))
    assert guarantees(left, right, solution) == pytest.approx([0, 0], abs=1e-8)


SMALL_NETWORKS = {
    "ring": lambda: jt.catalog.ring(teams=2, agents=5),
    "grid": lambda: jt.catalog.grid(rows=3, columns=3, actions=3),
    "sparse": lambda: jt.catalog.sparse_network(teams=2, agents=6, degree=1.5),
}


@pytest.mark.parametrize("name", SMALL_NETWORKS)
def test_local_beliefs_have_the_dense_games_value(name):
    game = SMALL_NETWORKS[name]()
    value = maximin(np.asarray(game.to_team_game().potentials[0, 1], float))
    for one in (game, forbidding(game, 0)[0]):
        beliefs = local_lp.equilibrium(one)
        assert jt.team_values(one, beliefs)[0] == pytest.approx(value, abs=1e-6)
        assert jt.team_nash_gap(one, beliefs).sum() < 1e-6


def test_local_beliefs_come_from_a_joint_strategy():
    """Three agents can't all differ with two actions, though each pair of them can."""
    differ = [
        jt.Factor(winner=0, loser=1, agents=pair, table=1 - np.eye(2))
        for pair in [(0, 1), (1, 2), (0, 2)]
    ]
    assert jt.solve(jt.NetworkGame.from_factors([[2] * 40, [2]], differ)).values[
        0
    ] == pytest.approx(2)


def test_a_small_network_keeps_its_joint_strategies():
    game = examples.ring()
    strategies = jt.solve(game).strategies
    assert tuple(map(len, strategies)) == game.joint_sizes
    assert paper.gaps(paper.whole_potentials(game), strategies).sum() < 1e-8


def test_a_ring_of_a_hundred_a_team():
    solution = jt.solve(jt.catalog.ring(agents=100))
    assert solution.tng < 1e-7 and [len(beliefs) for beliefs in solution.strategies] == [600] * 3


def test_networks_out_of_reach_are_refused(monkeypatch):
    pairs = itertools.combinations(range(24), 2)
    clique = [jt.Factor(winner=0, loser=1, agents=pair, table=np.eye(2)) for pair in pairs]
    with pytest.raises(ValueError, match=r"team 0 is too wide.*team_nash_gap_bounds"):
        jt.solve(jt.NetworkGame.from_factors([[2] * 24, [2]], clique))
    with pytest.raises(ValueError, match=r"local beliefs.*the limit is.*simulate"):
        jt.solve(jt.catalog.ring(agents=2000))
    monkeypatch.setattr(local_lp, "MAX_SECONDS", 0)
    with pytest.raises(ValueError, match=r"gap down to only.*simulate"):
        jt.solve(jt.catalog.ring(agents=20))


def test_the_command_prints_a_large_networks_marginals(capsys):
    assert (
        main(["solve", "team-kuhn"]) == 0 and main(["solve", "ring", "--param", "agents=25"]) == 0
    )
    said = capsys.readouterr().out
    assert (
        "pair: value 0.0378788" in said
        and "seat 1 with card 4: " in said
        and "and 5 more agents" in said
    )


@pytest.mark.parametrize(("seat", "value"), [(1, 0.03788), (2, 0.02652), (3, -0.04167)])
def test_the_pairs_value_in_kuhn_poker(seat, value):
    solution = jt.solve(jt.catalog.team_kuhn(seat=seat))
    assert solution.values[0] == pytest.approx(value, abs=5e-6) and solution.tng < 1e-9


# The histories at which each player moves, in the order of a plan's name, with 0 to check or fold and 1 to bet or call.
TURNS = [["", "001", "010", "011"], ["0", "1", "0010", "0011"], ["00", "01", "10", "11"]]


@pytest.mark.parametrize("seat", [1, 2, 3])
def test_kuhn_pokers_payoffs_are_open_spiels(seat):
    game, theirs = jt.catalog.team_kuhn(seat=seat), pyspiel.load_game("kuhn_poker(players=3)")
    assert len({factor.agents for factor in game.factors}) == 24
    for factor in game.factors:
        dealt, plans, expected = theirs.new_initial_state(), [], []
        for player, agent in enumerate(factor.agents):
            assert game.agent_names[agent].startswith(f"seat {player + 1} ")
            dealt.apply_action(int(game.agent_names[agent][-1]) - 1)
            plans.append(
                [dict(zip(TURNS[player], name.split("/"))) for name in game.action_names[agent]]
            )
        for profile in itertools.product(*plans):
            state, history = dealt.clone(), ""
            while not state.is_terminal():
                move = int(profile[state.current_player()][history] in ("bet", "call"))
                state.apply_action(move)
                history += str(move)
            expected.append(-state.returns()[seat - 1] / 24)
        np.testing.assert_allclose(factor.table.ravel(), expected, atol=1e-7)


@pytest.mark.parametrize("options", [{"seat": 0}, {"seat": 4}, {"ranks": 2}])
def test_kuhn_poker_checks_its_parameters(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be from"):
        jt.catalog.team_kuhn(**options)


def test_a_large_offset_costs_a_network_no_digits():
    plain = jt.catalog.ring(agents=20)
    factors = [
        dataclasses.replace(factor, table=np.asarray(factor.table, float) + 1e6)
        for factor in plain.factors
    ]
    strategies = jt.solve(jt.NetworkGame.from_factors(plain.actions, factors)).strategies
    assert jt.team_nash_gap(plain, strategies).sum() < 1e-5
