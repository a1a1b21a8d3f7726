"""Linear programs, logit equilibria and predicted limits."""

import jax
import jax.numpy as jnp
import nashpy
import numpy as np
import pyspiel
import pytest

import jteamfp as jt
from tests import examples, paper

logit = jax.jit(jax.vmap(jt.logit_equilibrium))


def scaled(game, by):
    return jax.tree.map(lambda table: by * table, game)


@pytest.mark.parametrize(("guards", "value"), [(1, -2.2), (2, -1.4), (6, -0.6)])
def test_the_chiefs_value(guards, value):
    assert jt.solve(jt.catalog.airport(guards=guards)).values[0] == pytest.approx(value)


def test_the_other_known_equilibria():
    rps, trap, oneill = (
        jt.solve(build())
        for build in (jt.catalog.team_rps, jt.catalog.coordination_trap, jt.catalog.oneill)
    )
    np.testing.assert_allclose(
        [rps.values[0], trap.values[0], oneill.values[0]], [0, 0, -0.2], atol=1e-9
    )
    np.testing.assert_allclose([np.bincount([0, 1, 1, 2], p) for p in rps.strategies], 1 / 3)
    np.testing.assert_allclose([p[0] for p in trap.strategies], 1)
    np.testing.assert_allclose(oneill.strategies, [[0.4, 0.2, 0.2, 0.2]] * 2)


def test_all_ones_is_the_agents_nash_equilibrium_with_gap_3():
    trap = jt.catalog.coordination_trap()
    against_ones = trap.potentials[0, 1][:, 7]
    assert against_ones[[3, 5, 6]].max() < against_ones[7]
    assert jt.team_nash_gap(trap, [np.eye(8)[7]] * 2).sum() == 3


@pytest.mark.parametrize(
    ("name", "tau", "gap"),
    [
        ("team_rps", 0.1, 0.0582),
        ("coordination_trap", 0.1, 0.13604),
        ("coordination_trap", 0.3, 0.50132),
    ],
)
def test_the_known_logit_gaps(name, tau, gap):
    game = getattr(jt.catalog, name)()
    found = jt.team_nash_gap(game, jt.logit_equilibrium(game, tau).strategies).sum()
    assert round(float(found), len(str(gap)) - 2) == gap


def test_per_agent_baselines_fail_at_team_rock_paper_scissors():
    game, learners = jt.catalog.team_rps(), (jt.TeamFP(), jt.SmoothFP(), jt.MultiplicativeWeights())
    ours, *theirs = (
        jt.simulate(game, one, steps=100_000, trials=8)["tng"].values[:, -1] for one in learners
    )
    # Most trials lock into a gap of 2. A few sit where each agent tosses a fair coin, with a gap of 1/2.
    assert np.median(theirs, axis=1) == pytest.approx(
        [2, 2], abs=0.01
    ) and ours.mean() < 0.45 < np.min(theirs)


@pytest.mark.parametrize("seed", range(12))
def test_the_linear_program_closes_the_gap_in_any_units(seed):
    random = np.random.default_rng(seed)
    actions = [random.integers(1, 4, 2).tolist() for _ in range(2 + seed % 3)]
    game = jt.catalog.random_zero_sum(actions=actions, seed=seed, transfers=len(actions) > 2)
    game = (
        jax.tree.map(np.round, game) if len(actions) == 2 else examples.shifted(game, 100)
    )  # ties, or offsets
    unit = 10.0 ** random.integers(-9, 9)
    assert (
        paper.gaps(paper.whole_potentials(game), jt.solve(scaled(game, unit)).strategies).sum()
        < 1e-6
    )


def test_degenerate_games_are_ordinary():
    for game in (
        examples.duel(np.zeros((3, 2))),
        examples.duel(np.ones((1, 1))),
        jt.catalog.potential_game(),
    ):
        assert jt.solve(game).tng < 1e-12


def test_a_general_sum_game_is_sent_to_the_logit_equilibrium():
    with pytest.raises(ValueError, match="isn't zero-sum.*logit_equilibrium"):
        jt.solve(jt.catalog.two_by_n())


def test_peers_agree():
    game = jt.catalog.random_zero_sum(seed=3)
    table, play = np.array(game.potentials[0, 1]), examples.random_strategies(game)
    np.testing.assert_allclose(
        jt.solve(game).strategies, nashpy.Game(table).linear_program(), atol=1e-6
    )
    theirs = pyspiel.convert_to_turn_based(
        pyspiel.create_matrix_game(table.tolist(), (-table).tolist())
    )
    states = theirs.new_initial_state(), theirs.new_initial_state().child(0)
    policy = {
        state.information_state_string(): list(enumerate(p)) for state, p in zip(states, play)
    }
    assert jt.team_nash_gap(game, play).sum() / 2 == pytest.approx(
        pyspiel.exploitability(theirs, policy)
    )


def refined(game, strategies, tau):
    """Newton's method in float64, on the payoffs. The root is unique, so the start doesn't matter."""
    sizes = game.joint_sizes
    teams, cuts = range(len(sizes)), np.cumsum(sizes)[:-1]
    matrix = np.block(
        [
            [game.potentials.get((m, n), np.zeros((sizes[m], sizes[n]))) for n in teams]
            for m in teams
        ]
    )
    y = matrix @ np.concatenate(strategies)
    for _ in range(10):
        p = np.concatenate([paper.br(part, tau) for part in np.split(y, cuts)])
        same = np.equal.outer(*[np.repeat(teams, sizes)] * 2)
        y -= np.linalg.solve(
            np.eye(len(y)) - matrix @ (np.diag(p) - same * np.outer(p, p)) / tau, y - matrix @ p
        )
    assert np.abs(y - matrix @ p).max() < 1e-10
    return np.split(p, cuts)


@pytest.mark.parametrize(
    "build", [lambda seed: jt.catalog.random_zero_sum(seed=seed), examples.uneven]
)
@pytest.mark.slow
def test_logit_equilibria_converge_at_every_temperature_and_in_any_units(build):
    cases = [(build(seed), share) for seed in range(20) for share in (10, 1, 0.1, 0.03, 0.01)]
    games = jax.tree.map(lambda *x: np.stack(x), *(game for game, _ in cases))
    taus = np.array([2.0 * share for _, share in cases])
    for unit in (1, 1e-6, 1e6):
        found = logit(scaled(games, unit), unit * taus)
        assert found.converged.all()
        for i, (game, share) in enumerate(cases):
            play = [np.array(p[i], float) for p in found.strategies]
            error = max(np.abs(a - b).sum() for a, b in zip(play, refined(game, play, taus[i])))
            assert error < (1e-4 if share >= 0.1 else 1e-3)
    taus[1:3] = 1e-12, np.nan
    assert logit(games, taus).converged.tolist() == [True, False, False] + [True] * 97


def value(scale, tau):
    game = jt.catalog.airport(gates=3, intruders=2, values=jnp.array([1.0, 2.0, 1.5]) ** scale)
    return jt.team_values(game, jt.logit_equilibrium(game, tau).strategies)[0]


def test_derivatives_match_finite_differences_and_stay_finite_when_cold():
    def exact(x):
        game = jt.catalog.airport(gates=3, intruders=2, values=np.array([1.0, 2.0, 1.5]) ** x[0])
        play = paper.limit(game, [lambda q: paper.br(q, x[1])] * 2)
        return jt.team_values(game, refined(game, play, x[1]))[0]

    def differences(f, x):
        return np.array([(f(x + h) - f(x - h)) / 2e-3 for h in 1e-3 * np.eye(2)])

    def both(x):
        slope = jax.grad(lambda x: value(*x))(x)
        return slope, slope

    x, derivatives = np.array([1.0, 0.8]), jax.jit(jax.jacfwd(both, has_aux=True))
    curve, slope = derivatives(x)
    np.testing.assert_allclose(slope, differences(exact, x), rtol=0.01)
    np.testing.assert_allclose(curve, differences(lambda x: differences(exact, x), x), rtol=0.01)
    assert jax.jvp(jax.jit(value), (1.0, 0.8), (0.0, 1.0))[1] == pytest.approx(
        differences(exact, x)[1], rel=0.01
    )
    assert all(
        np.isfinite(part).all() for part in derivatives(np.array([1.0, 0.01]))
    )  # exp(-200) underflows


@pytest.mark.parametrize("game", [examples.uneven(), examples.markov()])
def test_the_logit_equilibrium_lowers_for_cuda(game):
    run = jax.jit(lambda tau: jt.logit_equilibrium(game, tau).strategies)
    assert "cusolver" in jax.export.export(run, platforms=["cuda"])(0.1).mlir_module()


def test_the_limit_of_a_mixed_lineup():
    game, fixed = examples.uneven(), np.array([0.1, 0.2, 0.3, 0.4])
    learners = [
        jt.IndependentTeamFP(tau=0.3, delta=0.7),
        jt.Stationary(fixed),
        jt.TeamFP(tau=0.15, groups=2),
    ]
    laws = [
        lambda q: paper.stationary_law(
            paper.chain(paper.independent, q, [2, 3], tau=0.3, delta=0.7)
        ),
        lambda q: fixed,
        lambda q: paper.br(q, 0.15),
    ]
    found, exact = jt.predicted_limit(game, learners), paper.limit(game, laws)
    np.testing.assert_allclose(np.concatenate(found.strategies), np.concatenate(exact), atol=1e-7)
    np.testing.assert_allclose(
        found.team_tng, paper.gaps(paper.whole_potentials(game), exact), atol=1e-7
    )
    assert found.converged and np.isnan(found.bound)


def test_teams_at_different_temperatures_and_the_papers_bound():
    game = examples.small()
    found = jt.predicted_limit(game, [jt.TeamFP(tau=0.2), jt.TeamFP(tau=jt.Decay(floor=0.5))])
    np.testing.assert_allclose(
        found.strategies,
        paper.limit(game, [lambda q, t=t: paper.br(q, t) for t in (0.2, 0.5)]),
        atol=1e-7,
    )
    assert found.tng < found.bound == pytest.approx(0.7 * np.log(4))
    with pytest.raises(ValueError, match="no known limit"):
        jt.predicted_limit(game, jt.SmoothFP())


def test_the_mean_dynamics_against_a_closed_form():
    # Alone, a team's payoffs are fixed, so its belief nears the smoothed response as exp(-t).
    game = jt.catalog.potential_game(agents=2)

    def exact(tau, t=2):
        return paper.br(game.potentials[0,], tau) * (1 - np.exp(-t)) + np.exp(-t) / 4

    def end(tau):
        return jt.mean_dynamics(game, tau, duration=2, points=3).strategies[0][-1]

    np.testing.assert_allclose(end(0.5), exact(0.5), atol=1e-5)
    np.testing.assert_allclose(
        jax.jacrev(end)(0.5), (exact(0.501) - exact(0.499)) / 0.002, rtol=0.01
    )
    with pytest.raises(ValueError, match="unstable at this tau; pass dt="):
        jt.mean_dynamics(examples.small(), 1e-4)


@pytest.mark.slow
def test_fitted_temperatures_scatter_as_their_error_bars_say():
    game, random = examples.small(), np.random.default_rng(0)
    limit = paper.limit(game, [lambda q: paper.br(q, 0.3)] * 2)
    samples = [[random.multinomial(2000, p / p.sum()) for p in limit] for _ in range(25)]
    fits = [jt.fit_temperature(game, counts) for counts in samples]
    scores = np.array([(fit.tau - 0.3) / fit.error for fit in fits])
    assert (
        all(fit.converged for fit in fits) and abs(scores.mean()) < 0.6 and 0.6 < scores.std() < 1.4
    )
    assert jt.fit_temperature(game, samples[0], correlation_time=9).error == pytest.approx(
        3 * fits[0].error
    )
    assert not jt.fit_temperature(jt.catalog.potential_game(agents=1), [[50, 50]]).converged


@pytest.mark.slow
def test_design_finds_the_best_budget_of_a_search():
    def build(share):
        hardening = 2 * jnp.stack([0, share, 1 - share])
        return jt.catalog.airport(
            gates=3, intruders=1, values=np.array([1.0, 2.0, 3.0]) / (1 + hardening)
        )

    def chief(game, play):
        return jt.team_values(game, play)[0]

    design = jt.design_game(lambda x: build(jax.nn.sigmoid(x)), 2.0, chief, tau=0.3)
    games = [build(share) for share in np.linspace(0, 1, 21)]
    best = max(chief(game, paper.limit(game, [lambda q: paper.br(q, 0.3)] * 2)) for game in games)
    assert design.converged and design.history[0] + 0.01 < design.value == pytest.approx(
        best, abs=2e-3
    )


def test_payoffs_far_larger_than_tau_converge():
    found = jt.logit_equilibrium(examples.duel(np.array([[0.0, 3010], [27000, 3000]])), 1.0)
    assert found.converged and found.strategies[0][0] == pytest.approx(0.888259, abs=1e-6)
    for seed in range(40):
        random = np.random.default_rng(seed)
        game = examples.duel(random.integers(0, 10, (3, 3)) * 10.0 ** random.integers(0, 6, (3, 3)))
        limit = jt.predicted_limit(game, jt.TeamFP(tau=1.0))
        assert limit.converged
        responses = [
            paper.br(game.potentials[m, 1 - m] @ limit.strategies[1 - m], 1.0) for m in (0, 1)
        ]
        np.testing.assert_allclose(limit.strategies, responses, atol=1e-6)


@pytest.mark.parametrize("seed", [3, 4, 5])
@pytest.mark.slow
def test_a_temperature_is_fitted_on_the_branch_that_the_data_lie_on(seed):
    game, found = jt.catalog.identical_potentials(seed=seed), {}
    table = game.potentials[0, 1]
    for columns in np.eye(16):  # answering in turn climbs to a stable equilibrium
        for _ in range(2000):
            rows = paper.br(table @ columns, 0.1)
            columns = paper.br(rows @ table, 0.1)
        found[rows.argmax(), columns.argmax()] = [1e4 * rows, 1e4 * columns]
    fits = [jt.fit_temperature(game, counts) for counts in found.values()]
    assert len(fits) > 1 and all(fit.converged for fit in fits)
    np.testing.assert_allclose([fit.tau for fit in fits], 0.1, rtol=1e-3)


def test_long_steps_of_the_mean_dynamics_are_cut_or_flagged():
    def path(tau, dt):
        pennies, beliefs = examples.duel(np.array([[1.0, -1], [-1, 1]])), [[0.9, 0.1], [0.2, 0.8]]
        return jt.mean_dynamics(
            pennies, tau, duration=30, points=11, dt=dt, beliefs=beliefs
        ).strategies[0]

    for tau in (2, 0.12):
        np.testing.assert_allclose(path(tau, 3), path(tau, 0.01), atol=1e-3)
    assert np.isnan(jax.vmap(path, (0, None))(np.array([2, 0.01]), 3)).all((1, 2)).tolist() == [
        False,
        True,
    ]
