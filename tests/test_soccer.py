"""Soccer's rules on positions worked by hand, and the way round actions that depend on the state."""

import numpy as np
import pytest
from scipy import optimize, special

import jteamfp as jt

MOVES, GOAL = ["N", "S", "E", "W", "stand"], "goal scored"


@pytest.fixture(scope="module")
def soccer():
    return jt.catalog.soccer(horizon=5)


POSITIONS = {  # the board, where * has the ball; A's and B's moves; A's expected goal; the next boards
    "free moves": ("A* 2,3 B 1,1", "W S", 0, {"A* 2,2 B 2,1": 1}),
    "a block takes the ball": ("A* 1,2 B 1,1", "W stand", 0, {"A 1,2 B* 1,1": 1}),
    "a charge takes nothing": ("A* 1,2 B 1,1", "stand E", 0, {"A* 1,2 B 1,1": 1}),
    "no swap: the first to move gets the ball": (
        "A* 1,2 B 1,1",
        "W E",
        0,
        {"A* 1,2 B 1,1": 0.5, "A 1,2 B* 1,1": 0.5},
    ),
    "a race for one square": ("A* 1,3 B 1,1", "W E", 0, {"A* 1,2 B 1,1": 0.5, "A 1,3 B* 1,2": 0.5}),
    "following needs the second move": (
        "A* 1,2 B 1,1",
        "W N",
        0,
        {"A* 1,1 B 0,1": 0.5, "A 1,2 B* 0,1": 0.5},
    ),
    "A scores": ("A* 2,0 B 0,3", "W S", 1, {GOAL: 1}),
    "B scores": ("A 0,0 B* 1,4", "S E", -1, {GOAL: 1}),
    "a goal if B's charge first hands over the ball": (
        "A 1,0 B* 1,1",
        "W W",
        0.5,
        {GOAL: 0.5, "A* 1,0 B 1,1": 0.5},
    ),
    "no goal without the ball": ("A 1,0 B* 3,3", "W stand", 0, {"A 1,0 B* 3,3": 1}),
    "no own goal": ("A* 1,4 B 3,3", "E stand", 0, {"A* 1,4 B 3,3": 1}),
    "walls beside the goals": ("A* 0,0 B 3,4", "W E", 0, {"A* 0,0 B 3,4": 1}),
    "walls at the sides": ("A 0,2 B* 3,2", "N S", 0, {"A 0,2 B* 3,2": 1}),
    "nothing follows a goal": (GOAL, "W E", 0, {GOAL: 1}),
}


@pytest.mark.parametrize("case", POSITIONS)
def test_a_position_worked_by_hand(soccer, case):
    board, moves, goal, after = POSITIONS[case]
    state, (a, b) = soccer.state_names.index(board), map(MOVES.index, moves.split())
    row = soccer.transitions.tocsr()[[25 * state + 5 * a + b]]
    assert {soccer.state_names[s]: chance for s, chance in zip(row.indices, row.data)} == after
    assert (soccer.potentials[0, 1][state, a, b], soccer.potentials[1, 0][state, b, a]) == (
        goal,
        -goal,
    )


def turned(board):
    """The board after half a turn, with the players' shirts swapped."""
    if board == GOAL:
        return board
    a, here, b, there = board.split()
    here, there = (f"{3 - int(square[0])},{4 - int(square[2])}" for square in (here, there))
    return f"A{b[1:]} {there} B{a[1:]} {here}"


def test_soccer_is_the_same_game_from_the_other_side(soccer):
    states = np.array([soccer.state_names.index(turned(board)) for board in soccer.state_names])
    moves = [MOVES.index(move) for move in ("S", "N", "W", "E", "stand")]

    def mirror(table):
        return table[np.ix_(states, moves, moves)].swapaxes(1, 2)

    rows, transitions = (
        mirror(np.arange(761 * 25).reshape(761, 5, 5)).ravel(),
        soccer.transitions.tocsr(),
    )
    assert (transitions[rows][:, states] != transitions).nnz == 0
    np.testing.assert_array_equal(mirror(soccer.potentials[0, 1]), -soccer.potentials[0, 1])
    first = {board: chance for board, chance in zip(soccer.state_names, soccer.initial) if chance}
    assert first == {"A* 2,3 B 1,1": 0.5, "A 2,3 B* 1,1": 0.5}


@pytest.mark.slow
def test_the_kick_off_is_worth_nothing_until_the_coin_has_fallen(soccer):
    limit = jt.logit_equilibrium(soccer, 0.05)
    assert limit.converged
    np.testing.assert_allclose(jt.team_values(soccer, limit.strategies), 0, atol=1e-5)
    with_ball = np.eye(761)[soccer.state_names.index("A* 2,3 B 1,1")]
    model = {"transitions": soccer.transitions, "initial": with_ball, "horizon": 5, "discount": 0.9}
    game = jt.MarkovGame.from_potentials(soccer.actions, soccer.potentials, **model)
    assert jt.team_values(game, limit.strategies)[0] > 0.01


# State 0 lacks the last column, and state 1 the last row. Each would be its team's best, were it there.
KEPT, HORIZON, DISCOUNT, TAU, INITIAL = [(3, 2), (2, 3)], 3, 0.8, 0.4, np.array([0.6, 0.4])
REWARDS = np.array(
    [[[1, -0.5, -2], [-1, 0.5, -2], [0.2, 0, -2]], [[0.8, -0.4, 0.3], [-0.2, 0.9, 0], [2, 2, 2]]]
)
TRANSITIONS = np.random.default_rng(0).dirichlet([1, 1], (2, 3, 3))


def from_rewards(table, transitions=TRANSITIONS):
    model = {
        "transitions": transitions,
        "initial": INITIAL,
        "horizon": HORIZON,
        "discount": DISCOUNT,
    }
    return jt.MarkovGame.from_potentials(
        [[3], [3]], {(0, 1): table, (1, 0): -table.swapaxes(1, 2)}, **model
    )


def penalised():
    table = REWARDS.copy()
    table[0, :, 2] += 1e9
    table[1, 2, :] -= 1e9
    return from_rewards(table)


def minimax(q):
    def safest(table):
        rows, columns = table.shape
        guarantee, total = np.c_[-table.T, np.ones(columns)], [[1] * rows + [0]]
        bounds = [(0, 1)] * rows + [(None, None)]
        return optimize.linprog(
            [0] * rows + [-1], guarantee, np.zeros(columns), total, [1], bounds
        ).x[:-1]

    return safest(q), safest(-q.T)


def logit(q):
    def answer(x):
        return special.softmax(-x @ q / TAU)

    x = optimize.fsolve(
        lambda x: special.softmax(q @ answer(x) / TAU) - x, np.full(len(q), 1 / len(q))
    )
    return x, answer(x)


def smaller_game(stage_game):
    """Backward induction on tables that lack the missing actions: play `[team, stage, state, action]`, and value."""
    play, values = np.zeros((2, HORIZON, 2, 3)), np.zeros(2)
    for stage in reversed(range(HORIZON)):
        tables = REWARDS + DISCOUNT * TRANSITIONS @ values
        for state, (rows, columns) in enumerate(KEPT):
            x, y = stage_game(q := tables[state, :rows, :columns])
            play[0, stage, state, :rows], play[1, stage, state, :columns], values[state] = (
                x,
                y,
                x @ q @ y,
            )
    return play, INITIAL @ values


def test_a_penalty_gives_the_smaller_games_equilibrium():
    (play, value), found = smaller_game(minimax), jt.solve(penalised())
    np.testing.assert_allclose(found.strategies, play, atol=1e-6)
    np.testing.assert_allclose(found.values, [value, -value], atol=1e-6)


def test_a_penalty_gives_the_smaller_games_logit_limit():
    (play, value), found = smaller_game(logit), jt.logit_equilibrium(penalised(), TAU)
    np.testing.assert_allclose(found.strategies, play, atol=1e-5)
    np.testing.assert_allclose(
        jt.team_values(penalised(), found.strategies), [value, -value], atol=1e-4
    )


@pytest.mark.parametrize("algorithm", [jt.ModelBased, jt.ModelFree])
def test_a_penalty_gives_the_smaller_games_learning(algorithm):
    play = smaller_game(logit)[0]
    ds = jt.simulate(penalised(), algorithm(jt.TeamFP(tau=TAU)), steps=200_000, trials=2)
    for learnt in ds["strategy"].transpose("trial", "team", ...).values:
        np.testing.assert_allclose(learnt, play, atol=0.02)
        assert not learnt[play == 0].any()


def test_a_copy_of_another_action_keeps_the_value_but_moves_the_logit_limit():
    table, transitions = REWARDS.copy(), TRANSITIONS.copy()
    for array in (table, transitions):
        array[0, :, 2], array[1, 2] = array[0, :, 1], array[1, 1]
    game = from_rewards(table, transitions)
    assert jt.solve(game).values[0] == pytest.approx(smaller_game(minimax)[1])
    first_action = np.asarray(jt.logit_equilibrium(game, TAU).strategies)[..., 0]
    assert np.abs(first_action - smaller_game(logit)[0][..., 0]).max() > 0.05
