"""The principal branch, against an independent tracer and closed forms."""

import jax
import numpy as np
import pytest
import xarray as xr
from scipy.special import softmax

import jteamfp as jt
from tests import examples, paper
from tests.support import general_sum, tracer

TAUS = np.geomspace(2, 0.03, 12)


def all_actions(branch):
    """Return `[tau, all actions]`: the teams' strategies, end to end."""
    padded = branch["strategy"].values.reshape(branch.sizes["tau"], -1)
    return padded[:, ~np.isnan(padded[0])]


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "games"), [((5, 6), 25), ((3, 4, 3), 20)])
def test_random_games_follow_the_tracer_through_their_bends(shape, games):
    bent = 0
    for seed in range(games):
        tables = tracer.random_payoffs(shape, seed)
        exact, bends = tracer.principal_branch(tables, TAUS)
        branch = jt.logit_branch(general_sum.of_players(tables), TAUS)
        np.testing.assert_allclose(all_actions(branch), exact, atol=1e-5)
        np.testing.assert_array_equal(branch["bends"], bends)
        bent += bends[-1] > 0
    assert bent > 0


def test_the_jump_comes_at_the_bend_and_not_before():
    games = (general_sum.random_game((5, 6), seed) for seed in range(25))
    seed = next(n for n, game in enumerate(games) if jt.logit_branch(game, 0.03)["bends"] > 0)
    tables = tracer.random_payoffs((5, 6), seed)
    game = general_sum.of_players(tables)

    before, after = 10, 0.03
    while before / after > 1 + 1e-5:
        middle = np.sqrt(before * after)
        if jt.logit_branch(game, middle)["bends"] > 0:
            after = middle
        else:
            before = middle
    taus = [before * (1 + 1e-5), after * (1 - 1e-5)]
    exact, bends = tracer.principal_branch(tables, taus)
    assert bends.tolist() == [0, 2]
    np.testing.assert_allclose(all_actions(jt.logit_branch(game, taus)), exact, atol=1e-4)


def test_a_fork_is_passed_straight_through_and_ends_the_stability():
    taus = np.array([0.1, 2, 0.5, 0.51, 0.49, 2])
    branch = jt.logit_branch(general_sum.meeting(), taus)
    np.testing.assert_array_equal(branch["tau"], taus)
    np.testing.assert_allclose(branch["strategy"], 0.5)
    np.testing.assert_allclose(branch["growth_rate"], 1 / (2 * taus) - 1, atol=1e-9)
    np.testing.assert_array_equal(branch["stable"], taus > 0.5)


def test_symmetric_games_keep_a_symmetric_branch():
    forked = 0
    for seed in range(20):
        table = np.random.default_rng(seed).normal(size=(4, 4))
        branch = jt.logit_branch(general_sum.symmetric(table), [0.3, 0.02])
        rows, columns = branch["strategy"].transpose("team", ...).values
        np.testing.assert_allclose(rows, columns, atol=1e-8)
        np.testing.assert_allclose(rows[1], softmax(table @ columns[1] / 0.02), atol=1e-7)
        forked += not branch["stable"].all()
    assert forked > 0


@pytest.mark.parametrize("bonus", [1e-3, -1e-3])
def test_a_slight_asymmetry_turns_the_branch_aside_at_the_fork(bonus):
    branch = jt.logit_branch(general_sum.symmetric(np.diag([1 + bonus, 1])), 0.05)
    np.testing.assert_allclose(branch["strategy"].sel(action=0), float(bonus > 0), atol=1e-6)


@pytest.mark.parametrize(("name", "slope"), [("shapley", 1 / 3), ("jordan", 1)])
def test_the_cycling_games_lose_their_stability_where_theory_says(name, slope):
    # At uniform play the leading eigenvalue is exp(i pi / 3) * slope / tau - 1.
    taus = np.array([1, 0.2, 0.15, 0.05])
    branch = jt.logit_branch(getattr(jt.catalog, name)(), taus)
    np.testing.assert_allclose(branch["growth_rate"], slope / (2 * taus) - 1, atol=1e-9)


@pytest.mark.parametrize(("players", "cost"), [(2, 0.2), (3, 0.25), (3, 0.6), (4, 0.2), (7, 0.1)])
def test_the_volunteers_branch_tends_to_the_symmetric_equilibrium(players, cost):
    branch = jt.logit_branch(jt.catalog.volunteers_dilemma(players, cost), [1, 0.01, 1e-5])
    staying_out = branch["strategy"].sel(tau=1e-5, action=0)
    np.testing.assert_allclose(staying_out, cost ** (1 / (players - 1)), atol=1e-4)
    assert branch["stable"].values.tolist() == [True, False, False]


def test_a_zero_sum_branch_has_the_papers_gaps_and_is_always_stable(tmp_path):
    game = examples.uneven()
    branch = jt.logit_branch(game, [1, 0.3])
    exact = paper.limit(game, [lambda payoffs: paper.br(payoffs, 0.3)] * 3)
    gaps = paper.gaps(paper.whole_potentials(game), exact)
    np.testing.assert_allclose(all_actions(branch)[1], np.concatenate(exact), atol=1e-7)
    np.testing.assert_allclose(branch["team_tng"].sel(tau=0.3), gaps, atol=1e-7)
    np.testing.assert_allclose(branch["tng"].sel(tau=0.3), np.sum(gaps), atol=1e-7)
    np.testing.assert_allclose(branch["payoff"][1], jt.team_values(game, exact), atol=1e-6)
    assert branch["stable"].all()

    branch.to_netcdf(tmp_path / "branch.nc")
    assert xr.load_dataset(tmp_path / "branch.nc").equals(branch)


def test_a_forbidden_action_leaves_the_branch_of_the_smaller_game():
    tables = tracer.random_payoffs((5, 6), 0)
    game = general_sum.of_players(tables, allowed=[np.arange(5) > 0, None])
    exact, _ = tracer.principal_branch(tables[:, 1:], TAUS)
    found = all_actions(jt.logit_branch(game, TAUS))
    np.testing.assert_allclose(found, np.pad(exact, [(0, 0), (1, 0)]), atol=1e-5)


def test_factored_tables_have_the_branch_of_the_tables_written_out():
    left, right = np.random.default_rng(0).normal(size=(2, 2, 8, 2))
    factored = {(0, 1): jt.LowRank(left[0], right[0]), (1, 0): jt.LowRank(left[1], right[1])}
    game = jt.TeamGame.from_potentials([[2, 2, 2]] * 2, factored)
    exact, _ = tracer.principal_branch([left[0] @ right[0].T, right[1] @ left[1].T], TAUS)
    np.testing.assert_allclose(all_actions(jt.logit_branch(game, TAUS)), exact, atol=1e-5)


def test_the_default_temperatures_follow_the_units_and_serve_a_game_without_payoffs():
    table = np.array([[4.0, 0], [3, 3]])
    small, large = (jt.logit_branch(general_sum.symmetric(unit * table)) for unit in (1, 1e6))
    np.testing.assert_allclose(large["tau"], 1e6 * small["tau"])
    np.testing.assert_allclose(large["strategy"], small["strategy"], atol=1e-9)
    np.testing.assert_allclose(small["strategy"][-1], [[0, 1], [0, 1]], atol=1e-9)
    np.testing.assert_allclose(jt.logit_branch(general_sum.symmetric(0 * table))["strategy"], 0.5)


def test_a_point_too_cold_to_find_is_flagged():
    branch = jt.logit_branch(examples.small(), [1, 1e-300])
    assert branch["converged"].values.tolist() == [True, False]
    assert branch["strategy"][1].isnull().all()


@pytest.mark.parametrize("taus", [[], [[1.0]], [1, 0], [np.nan], "warm", range(1, 10**12)])
def test_bad_temperatures_are_refused(taus):
    with pytest.raises(ValueError, match="taus"):
        jt.logit_branch(general_sum.meeting(), taus)


def test_what_has_no_branch_here_is_sent_to_the_logit_equilibrium():
    wide = jt.TeamGame.from_potentials([[4096], [2]], {(0, 1): np.eye(4096, 2)})
    for game in (examples.markov(), wide):
        with pytest.raises(ValueError, match="use logit_equilibrium"):
            jt.logit_branch(game, [1])
    with pytest.raises(ValueError, match="use logit_equilibrium"):
        jax.jit(lambda tau: jt.logit_branch(general_sum.meeting(), [tau]))(1.0)
