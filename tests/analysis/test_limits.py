"""Logit equilibria and predicted limits, against the slow transcription of the paper."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import jteamfp as jt
from jteamfp.seam.repeated import RepeatedForm
from tests import examples, paper


def smoothed(tau):
    """Return the paper's smoothed best response at this temperature."""
    return functools.partial(paper.br, tau=tau)


@pytest.mark.parametrize(
    ("name", "tau", "gap", "digits"),
    [
        ("team_rps", 0.1, 0.0582, 4),
        ("coordination_trap", 0.1, 0.13604, 5),
        ("coordination_trap", 0.3, 0.50132, 5),
    ],
)
def test_the_known_logit_gaps(name, tau, gap, digits):
    game = getattr(jt.catalog, name)()
    strategies = jt.logit_equilibrium(game, tau).strategies
    assert round(float(jt.team_nash_gap(game, strategies).sum()), digits) == gap


def refined(game, strategies, tau):
    """Return the logit equilibrium by Newton's method on the payoffs, in float64.

    The root is unique, so the start doesn't matter.
    """
    team_of_action = np.repeat(np.arange(len(game.actions)), game.joint_sizes)
    same_team = np.equal.outer(team_of_action, team_of_action)
    cuts = np.cumsum(game.joint_sizes)[:-1]
    matrix = np.zeros(same_team.shape)
    for (own, other), table in game.potentials.items():
        matrix[np.ix_(team_of_action == own, team_of_action == other)] = table

    payoffs = matrix @ np.concatenate(strategies)
    for _ in range(10):
        play = np.concatenate([paper.br(part, tau) for part in np.split(payoffs, cuts)])
        slope_of_play = (np.diag(play) - same_team * np.outer(play, play)) / tau
        jacobian = np.eye(len(payoffs)) - matrix @ slope_of_play
        payoffs -= np.linalg.solve(jacobian, payoffs - matrix @ play)
    assert np.abs(payoffs - matrix @ play).max() < 1e-10
    return np.split(play, cuts)


def in_units(game, unit):
    return jax.tree.map(lambda table: unit * table, game)


def default_game(seed):
    return jt.catalog.random_zero_sum(seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("build", [default_game, examples.uneven])
def test_logit_equilibria_converge_at_every_temperature_and_in_any_units(build):
    shares_of_range = (10, 1, 0.1, 0.03, 0.01)
    shares = np.tile(shares_of_range, 20)
    taus = 2.0 * shares
    games = [build(seed) for seed in np.repeat(range(20), len(shares_of_range))]
    batch = jax.tree.map(lambda *tables: np.stack(tables), *games)
    logit_equilibria = jax.jit(jax.vmap(jt.logit_equilibrium))

    for unit in (1, 1e-6, 1e6):
        found = logit_equilibria(in_units(batch, unit), unit * taus)
        assert found.converged.all()
        for i, game in enumerate(games):
            play = [np.array(strategies[i], float) for strategies in found.strategies]
            tolerance = 1e-4 if shares[i] >= 0.1 else 1e-3
            for ours, exact in zip(play, refined(game, play, taus[i])):
                assert np.abs(ours - exact).sum() < tolerance

    taus[1:3] = 1e-12, np.nan
    converged = logit_equilibria(batch, taus).converged
    assert np.flatnonzero(~converged).tolist() == [1, 2]


GATE_VALUES = np.array([1.0, 2.0, 1.5])


def chiefs_value(power, tau):
    values = jnp.asarray(GATE_VALUES) ** power
    game = jt.catalog.airport(gates=3, intruders=2, values=values)
    return jt.team_values(game, jt.logit_equilibrium(game, tau).strategies)[0]


def exact_chiefs_value(point):
    power, tau = point
    game = jt.catalog.airport(gates=3, intruders=2, values=GATE_VALUES**power)
    rough = paper.limit(game, [smoothed(tau)] * 2)
    return jt.team_values(game, refined(game, rough, tau))[0]


def central_differences(function, point):
    slopes = []
    for shift in 1e-3 * np.eye(2):
        slopes.append((function(point + shift) - function(point - shift)) / 2e-3)
    return np.array(slopes)


def test_derivatives_match_finite_differences_and_stay_finite_when_cold():
    def slope_twice(point):
        slope = jax.grad(lambda point: chiefs_value(*point))(point)
        return slope, slope

    derivatives = jax.jit(jax.jacfwd(slope_twice, has_aux=True))
    exact_slope = functools.partial(central_differences, exact_chiefs_value)
    point = np.array([1.0, 0.8])
    curvature, slope = derivatives(point)
    np.testing.assert_allclose(slope, exact_slope(point), rtol=0.01)
    np.testing.assert_allclose(curvature, central_differences(exact_slope, point), rtol=0.01)

    _, slope_in_tau = jax.jvp(jax.jit(chiefs_value), (1.0, 0.8), (0.0, 1.0))
    assert slope_in_tau == pytest.approx(exact_slope(point)[1], rel=0.01)

    cold = np.array([1.0, 0.01])  # where exp(-200) underflows
    for derivative in derivatives(cold):
        assert np.isfinite(derivative).all()


@pytest.mark.parametrize("game", [examples.uneven(), examples.markov()])
def test_the_logit_equilibrium_lowers_for_cuda(game):
    search = jax.jit(lambda tau: jt.logit_equilibrium(game, tau).strategies)
    exported = jax.export.export(search, platforms=["cuda"])(0.1)
    assert "cusolver" in exported.mlir_module()


def test_the_limit_of_teams_with_different_rules():
    game = examples.uneven()
    fixed = np.array([0.1, 0.2, 0.3, 0.4])
    learners = [
        jt.IndependentTeamFP(tau=0.3, delta=0.7),
        jt.Stationary(fixed),
        jt.TeamFP(tau=0.15, groups=2),
    ]

    def independent_law(payoffs):
        chain = paper.chain(paper.independent, payoffs, [2, 3], tau=0.3, delta=0.7)
        return paper.stationary_law(chain)

    found = jt.predicted_limit(game, learners)
    exact = paper.limit(game, [independent_law, lambda payoffs: fixed, smoothed(0.15)])
    np.testing.assert_allclose(np.concatenate(found.strategies), np.concatenate(exact), atol=1e-7)
    exact_gaps = paper.gaps(paper.whole_potentials(game), exact)
    np.testing.assert_allclose(found.team_tng, exact_gaps, atol=1e-7)
    assert found.converged
    assert np.isnan(found.bound)


def test_teams_at_different_temperatures_and_the_papers_bound():
    game = examples.small()
    found = jt.predicted_limit(game, [jt.TeamFP(tau=0.2), jt.TeamFP(tau=jt.Decay(floor=0.5))])
    exact = paper.limit(game, [smoothed(0.2), smoothed(0.5)])
    np.testing.assert_allclose(found.strategies, exact, atol=1e-7)
    assert found.bound == pytest.approx(0.7 * np.log(4))
    assert found.tng < found.bound
    with pytest.raises(ValueError, match="no known limit"):
        jt.predicted_limit(game, jt.SmoothFP())


def test_labelled_temperatures_go_to_the_teams_that_they_name():
    game = examples.small()
    taus = pd.Series({game.team_names[1]: 0.5, game.team_names[0]: 0.2})
    exact = paper.limit(game, [smoothed(0.2), smoothed(0.5)])
    np.testing.assert_allclose(jt.logit_equilibrium(game, taus).strategies, exact, atol=1e-6)


def test_payoffs_far_larger_than_tau_converge():
    found = jt.logit_equilibrium(examples.duel(np.array([[0.0, 3010], [27000, 3000]])), 1.0)
    assert found.converged
    assert found.strategies[0][0] == pytest.approx(0.888259, abs=1e-6)

    for seed in range(40):
        random = np.random.default_rng(seed)
        table = random.integers(0, 10, (3, 3)) * 10.0 ** random.integers(0, 6, (3, 3))
        limit = jt.predicted_limit(examples.duel(table), jt.TeamFP(tau=1.0))
        assert limit.converged
        rows, columns = limit.strategies
        responses = [paper.br(table @ columns, 1.0), paper.br(-rows @ table, 1.0)]
        np.testing.assert_allclose(limit.strategies, responses, atol=1e-6)


@pytest.fixture
def no_compiled_search(monkeypatch):
    def fail(*_):
        pytest.fail("the search was compiled")

    monkeypatch.setattr(RepeatedForm, "rest_point", fail)


def with_a_penalty():
    table = np.random.default_rng(0).uniform(-1, 1, (3, 3))
    table[0] -= 1e9
    table[:, 1] += 1e9
    return examples.duel(table)


QUICK_GAMES = {
    "30 teams": lambda: jt.catalog.random_zero_sum(teams=30, agents=1),
    "uneven": lambda: jt.catalog.random_zero_sum(actions=[[2, 3], [4, 2], [2]], transfers=True),
    "ring": lambda: jt.catalog.ring(agents=6),
    "penalty": with_a_penalty,
}


@pytest.mark.parametrize("name", QUICK_GAMES)
def test_the_limit_is_the_logit_equilibrium_with_no_compiled_search(name, no_compiled_search):
    game = QUICK_GAMES[name]()
    taus = np.linspace(0.02, 0.1, len(game.actions))
    found = jt.predicted_limit(game, [jt.TeamFP(tau=tau) for tau in taus]).strategies

    if isinstance(game, jt.NetworkGame):
        game = game.to_team_game()
    payoffs = [np.zeros(size) for size in game.joint_sizes]
    for (own, other), table in game.potentials.items():
        payoffs[own] += table @ found[other]
    for strategy, own_payoffs, tau in zip(found, payoffs, taus):
        np.testing.assert_allclose(strategy, softmax(own_payoffs / tau), atol=1e-6)


def test_independent_teams_rest_at_the_laws_of_chains_that_share_a_compilation(
    no_compiled_search, caplog
):
    game = jt.catalog.random_zero_sum(teams=5, agents=2)
    rule = jt.IndependentTeamFP(tau=0.3, delta=0.5)
    found = jt.predicted_limit(game, rule).strategies
    with jax.log_compiles():
        chains = jt.revision_chain(game, rule, found)
    for play, chain in zip(found, chains):
        np.testing.assert_allclose(play @ chain.transition, play, atol=1e-9)
    compilations = [line for line in caplog.messages if line.startswith("Compiling")]
    assert len(compilations) <= 1
