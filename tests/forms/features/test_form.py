"""The exact answers of a game of features are those of its table, or are refused with a reason."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from tests.support import feature_games as games

RULE = jt.TeamFP(tau=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_the_gap_the_value_and_the_limit(seed):
    game = games.small(seed)
    tables = games.written_out(games.prices(seed), 1.0 + seed)
    rows = games.bases(1.0 + seed)
    np.testing.assert_allclose(jt.solve(game).values, jt.solve(tables).values, atol=1e-6)

    ours = jt.predicted_limit(game, RULE)
    theirs = jt.predicted_limit(tables, RULE)
    means = [strategy @ basis for strategy, basis in zip(theirs.strategies, rows)]
    np.testing.assert_allclose(ours.strategies, means, atol=1e-5)
    np.testing.assert_allclose(jt.team_nash_gap(game, means), theirs.team_tng, atol=1e-6)


def derivatives(measure, build, **options):
    """Return the derivatives in tau, in the table, and in a number that the function reads."""

    def at(tau, table, frequency):
        game = build({(0, 1): table, (1, 0): -table.T}, frequency, **options)
        return measure(game, jt.TeamFP(tau=tau))

    return jax.jit(jax.grad(at, argnums=(0, 1, 2)))(0.3, games.prices()[0, 1], 0.9)


def gap_at_the_limit(game, rule):
    return jt.predicted_limit(game, rule).tng


def mean_gap_of_a_run(game, rule):
    return jt.expectation(jax.random.key(0), game, rule, steps=30, trials=50)


@pytest.mark.slow
@pytest.mark.parametrize("measure", [gap_at_the_limit, mean_gap_of_a_run])
def test_derivatives_are_those_of_the_table(measure):
    ours = derivatives(measure, games.of_waves)
    theirs = derivatives(measure, games.written_out, xp=jnp)
    for own, other in zip(ours, theirs):
        assert np.abs(other).max() > 1e-3
        np.testing.assert_allclose(own, other, rtol=1e-3, atol=1e-4)


def test_a_large_game_is_solved_with_the_users_best_responses():
    solution = jt.solve(games.switches(exact=True))
    np.testing.assert_allclose(solution.strategies, [[0.25] * 30, [0.5] * 30], atol=1e-6)
    assert solution.tng < 1e-5


def test_the_gap_of_a_large_team_has_derivatives():
    def gap(others):
        return jt.team_nash_gap(games.switches(exact=True), [np.full(30, 0.3), others])[0]

    # Every agent gains by switching on, which it did 0.3 of the time.
    slope = jax.jit(jax.grad(gap))(jnp.full(30, 0.9))
    np.testing.assert_allclose(slope, 0.7 * 4 * np.linspace(1, 2, 30), rtol=1e-5)


def test_a_search_that_misses_the_best_gives_a_bound_and_no_gap():
    def needle(actions):
        return jnp.stack([actions.mean(), actions.sum() == 0])

    game = jt.FeatureGame.from_potentials([[2] * 30], {(0,): [1, 5]}, features=[needle])
    lower, upper = jt.team_nash_gap_bounds(game, [[0.25, 0]])
    assert (lower.tolist(), upper.tolist()) == ([0.75], [np.inf])  # the gap is 4.75
    with pytest.raises(ValueError, match="gap"):
        jt.team_nash_gap(game, [[0.25, 0]])


@pytest.mark.parametrize(
    "ask",
    [
        jt.solve,
        lambda game: jt.predicted_limit(game, RULE),
        lambda game: jt.logit_equilibrium(game, 0.1),
        lambda game: jt.mean_dynamics(game, 0.1),
        lambda game: jt.relaxation_time(game, RULE, [np.zeros(30)] * 2),
        lambda game: jt.log_likelihood(game, RULE, np.zeros((2, 60), int)),
    ],
)
def test_what_needs_a_list_of_joint_actions_says_so(ask):
    with pytest.raises(ValueError, match="team 0 has 1,073,741,824 joint actions"):
        ask(games.switches())


def test_zero_sum_is_judged_by_what_the_teams_can_change():
    def with_a_constant(actions):
        return jnp.stack([actions[0], 1 - actions[0], 1])

    def build(theirs):
        potentials = {(0, 1): np.diag([1.0, 1, 0]), (1, 0): theirs}
        return jt.FeatureGame.from_potentials(
            [[2], [2]], potentials, features=[with_a_constant] * 2
        )

    assert build(np.diag([-1, -1, 0])).zero_sum
    assert build(np.diag([-1, -1, 7]) + 3).zero_sum
    assert build(np.diag([-2, 0, 0])).zero_sum
    assert not build(np.diag([-1, -0.99, 0])).zero_sum
    assert not build(np.zeros((3, 3))).zero_sum


@pytest.mark.slow
def test_a_game_that_isnt_zero_sum_is_judged_if_it_can_be_listed():
    table = games.prices()[0, 1]
    common_interest = {(0, 1): table, (1, 0): table.T}
    small = jt.simulate(games.of_waves(common_interest), jt.TeamFP(tau=1), steps=10**5, trials=2)
    assert (jt.diagnose(small, tolerance=0.05)["verdict"] == "converged").all()

    game = games.of_waves(common_interest, actions=[[2] * 30, [2]])
    report = jt.diagnose(jt.simulate(game, RULE, steps=100, trials=2))
    assert (report["verdict"] == "unknown").all()
    assert "too many to list" in report["advice"].values[0]
