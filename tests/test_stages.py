"""Exact answers and verdicts that take a stage's states together, against answers found one state at a time."""

import io
import sys

import jax
import numpy as np
import pytest
from scipy import optimize, sparse, special

import jteamfp as jt
from jteamfp.forms.markov import answers as markov
from jteamfp.forms.markov import matrix_games
from jteamfp.forms.markov.evidence import MarkovEvidence
from jteamfp.forms.tables import equilibrium as lp
from jteamfp.learning import mixing
from jteamfp.numerics import progress
from jteamfp.seam.learners import long_runs


def tables(states, *sizes):
    """Random rewards, and transitions with two next states a move."""
    rng, rows = np.random.default_rng(0), states * int(np.prod(sizes))
    entries = (
        np.full(2 * rows, 0.5),
        (np.arange(2 * rows) // 2, rng.integers(states, size=2 * rows)),
    )
    return rng.uniform(-1, 1, (states, *sizes)), sparse.csr_array(entries, (rows, states))


def game_of(rewards, moves, horizon=3, discount=0.8, actions=None):
    pair = rewards.ndim == 3
    return jt.MarkovGame.from_potentials(
        actions or [[size] for size in rewards.shape[1:]],
        {(0, 1): rewards, (1, 0): -rewards.swapaxes(1, 2)} if pair else {(0,): rewards},
        transitions=moves,
        initial=np.full(len(rewards), 1 / len(rewards)),
        horizon=horizon,
        discount=discount,
    )


def matrix_value(q):
    height, width = q.shape
    secured, total = np.c_[-q.T, np.ones(width)], [[1] * height + [0]]
    bounds = [(0, None)] * height + [(None, None)]
    return -optimize.linprog([0] * height + [-1], secured, np.zeros(width), total, [1], bounds).fun


def value_iteration(rewards, moves, value=matrix_value, horizon=3, discount=0.8):
    """Each stage's Q tables and values, from the first."""
    values, found = np.zeros(len(rewards)), []
    for _ in range(horizon):
        q = rewards + discount * (moves @ values).reshape(rewards.shape)
        values = np.array([value(one) for one in q])
        found.insert(0, (q, values))
    return found


def assert_secures(strategies, stages):
    for rows, columns, (q, values) in zip(*strategies, stages, strict=True):
        np.testing.assert_allclose(np.einsum("sr,src->sc", rows, q).min(1), values, atol=1e-7)
        np.testing.assert_allclose(np.einsum("sc,src->sr", columns, q).max(1), values, atol=1e-7)


@pytest.fixture
def alone(monkeypatch):
    """The games that were solved one at a time."""
    calls, solve = [], lp.equilibrium
    monkeypatch.setattr(lp, "equilibrium", lambda *args: calls.append(args) or solve(*args))
    return calls


@pytest.mark.parametrize("payoffs_a_program, one_at_a_time", [(100, False), (5, True)])
def test_solve_agrees_with_value_iteration_in_every_state(
    monkeypatch, alone, payoffs_a_program, one_at_a_time
):
    monkeypatch.setattr(matrix_games, "_PROGRAM", payoffs_a_program)
    rewards, moves = tables(30, 3, 4)
    solution, stages = jt.solve(game_of(rewards, moves)), value_iteration(rewards, moves)
    assert_secures(solution.strategies, stages)
    assert solution.values[0] == pytest.approx(stages[0][1].mean(), abs=1e-9)
    assert bool(alone) == one_at_a_time


def test_penalties_cost_solve_no_digit_and_no_program_a_state(alone):
    wider, wider_moves = tables(30, 4, 5)
    rewards, moves = (
        wider[:, :3, :4].copy(),
        wider_moves[np.arange(600).reshape(30, 4, 5)[:, :3, :4].ravel()],
    )
    wider[:, 3, :] -= 1e12
    wider[:, :, 4] += 1e12
    rows, columns = jt.solve(game_of(wider, wider_moves)).strategies
    assert not rows[..., 3].any() and not columns[..., 4].any()
    assert_secures([rows[..., :3], columns[..., :4]], value_iteration(rewards, moves))
    assert not alone


def test_games_of_very_different_sizes_share_a_program(alone):
    q = np.array([[2.0, -1], [-1, 1]]) * np.array([1e-12, 1, 1e12])[:, None, None]
    np.testing.assert_allclose(
        matrix_games.equilibria(q), np.broadcast_to([0.4, 0.6], (2, 3, 2)), atol=1e-12
    )
    assert not alone


@pytest.mark.parametrize("answer", [lambda q: None, lambda q: (np.full((len(q), 2), 0.5),) * 2])
def test_a_failed_or_wrong_shared_program_is_replaced(monkeypatch, answer):
    monkeypatch.setattr(matrix_games, "_by_one_program", answer)
    found = matrix_games.equilibria(np.array([[[2.0, -1], [-1, 1]]]))
    np.testing.assert_allclose(found, [[[0.4, 0.6]]] * 2, atol=1e-9)


def test_a_lone_team_plays_its_best_plan():
    rewards, moves = tables(30, 4)
    (found,) = jt.solve(game_of(rewards, moves)).strategies
    np.testing.assert_array_equal(
        found, [np.eye(4)[q.argmax(1)] for q, _ in value_iteration(rewards, moves, max)]
    )


def test_soccer_needs_no_program_a_state(alone):
    assert jt.solve(jt.catalog.soccer()).tng < 1e-9
    assert not alone


def logit_play(rewards, moves, discount, tau=1.0):
    """Both teams' strategies over three stages, by damped smoothed responses."""
    values, found = np.zeros(len(rewards)), []
    for _ in range(3):
        q = rewards + discount * (moves @ values).reshape(rewards.shape)
        x, y = np.zeros(q.shape[:2]), np.zeros(q.shape[::2])
        for _ in range(200):
            x += (special.softmax(np.einsum("src,sc->sr", q, y) / tau, 1) - x) / 3
            y += (special.softmax(-np.einsum("src,sr->sc", q, x) / tau, 1) - y) / 3
        values = np.einsum("sr,src,sc->s", x, q, y)
        found.insert(0, (x, y))
    return [np.array(team) for team in zip(*found)]


@pytest.mark.slow
def test_the_logit_equilibrium_is_right_across_chunks_and_under_transformations(monkeypatch):
    monkeypatch.setattr(markov, "_CHUNK", 200)  # 13 states make three chunks of five
    rewards, moves = tables(13, 2, 3)
    for found, exact in zip(
        jt.logit_equilibrium(game_of(rewards, moves), 1.0)[0], logit_play(rewards, moves, 0.8)
    ):
        np.testing.assert_allclose(found, exact, atol=1e-6)

    def first_move(discount):
        return (
            jt.logit_equilibrium(game_of(rewards, moves, discount=discount), 1.0)
            .strategies[0][0, :, 0]
            .sum()
        )

    discounts = np.array([0.5, 0.8])
    traced = jax.jit(jax.vmap(jax.value_and_grad(first_move))).trace(discounts)
    assert "callback" not in str(traced.jaxpr)
    exact = np.array(
        [
            [logit_play(rewards, moves, d + h)[0][0, :, 0].sum() for d in discounts]
            for h in (-1e-4, 1e-4)
        ]
    )
    values, slopes = traced.lower().compile()(discounts)
    np.testing.assert_allclose(values, exact.mean(0), atol=1e-4)
    np.testing.assert_allclose(slopes, (exact[1] - exact[0]) / 2e-4, atol=1e-4)


def test_the_number_of_states_alone_refuses_no_limit():
    """All at once, the derivatives of these chains would hold 2,100 * 8 * 64^2 numbers, which is over the limit."""
    game = game_of(np.zeros((2100, 64)), tables(2100, 64)[1], horizon=1, actions=[[8, 8]])
    limit = jax.eval_shape(
        lambda tau: jt.predicted_limit(game, jt.ModelBased(jt.IndependentTeamFP(tau=tau))), 0.1
    )
    assert limit.strategies[0].shape == (1, 2100, 64)


def test_relaxation_is_measured_where_every_state_is_rare():
    """Two agents who earn nothing relax in two visits, and each state has one visit in 2,000 episodes."""
    moves = sparse.csr_array((np.ones(8000), (np.arange(8000), np.arange(8000) // 4)))
    game = game_of(np.zeros((2000, 4)), moves, horizon=1, actions=[[2, 2]])
    times, _ = MarkovEvidence(game, [np.full((1, 1, 2000, 4), 0.25)]).relaxation(
        (jt.TeamFP(),), 100
    )
    np.testing.assert_allclose(times, [[4000]])


def test_each_cell_is_followed_for_its_own_number_of_steps():
    rng, steps = np.random.default_rng(0), np.array([0, 1, 6, 13])
    q, play = rng.normal(size=(4, 4)), rng.dirichlet(np.ones(4), 4)
    (chain,) = long_runs(game_of(*tables(2, 4), actions=[[2, 2]]), [jt.TeamFP(tau=0.5)])
    exact = []
    for payoffs, start, count in zip(q, play, steps):
        weights, step = np.exp(payoffs / 0.5), np.zeros((4, 4))
        for now, flip in np.ndindex(4, 2):
            pair = [now, now ^ (1 << flip)]
            step[now, pair] += weights[pair] / weights[pair].sum() / 2
        exact.append(
            np.abs(start @ np.linalg.matrix_power(step, count) - weights / weights.sum()).sum()
        )
    np.testing.assert_allclose(mixing.distances_left(chain, q, play, steps), exact, atol=1e-7)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("answer", [jt.solve, lambda game: jt.logit_equilibrium(game, 1.0)])
@pytest.mark.parametrize(
    "stream, patience, shown",
    [(Terminal, 0, True), (Terminal, 600, False), (io.StringIO, 0, False)],
)
def test_progress_shows_only_on_a_terminal_and_after_a_wait(
    monkeypatch, answer, stream, patience, shown
):
    monkeypatch.setattr(progress, "_PATIENCE", patience)
    monkeypatch.setattr(sys, "stderr", written := stream())
    answer(game_of(*tables(13, 2, 3)))
    assert (
        "/3 " in written.getvalue() and "stage" in written.getvalue()
        if shown
        else not written.getvalue()
    )
