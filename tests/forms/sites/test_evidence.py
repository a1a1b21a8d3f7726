"""What a verdict measures in a site game."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.sites import one_site
from jteamfp.seam.registry import form_of
from jteamfp.verdict.judgement import judge
from tests.support import site_games


def one_team(own_term):
    sites, levels = own_term.shape
    return jt.SiteGame.from_potentials(site_games.crowds([levels - 1], sites), {(0,): own_term})


@pytest.mark.parametrize("sites", [2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_one_sites_chain_bounds_the_relaxation_time_and_is_exact_for_two(sites, seed):
    game = one_team(np.random.default_rng(seed).normal(size=(sites, 6)))
    rule = jt.TeamFP(tau=0.7)
    table = site_games.as_crowd_table(game)
    (exact,) = jt.relaxation_time(table, rule, jt.predicted_limit(table, rule).strategies)
    (marginals,) = jt.predicted_limit(game, rule).strategies
    bound = max(map(one_site.relaxation_time, np.log(marginals)))
    assert 1 <= bound <= exact * (1 + 1e-9)
    if sites == 2:
        assert bound == pytest.approx(exact)


def test_the_distance_doesnt_change_with_copies_of_a_site_or_with_empty_sites():
    def distance(pairs, empty):
        """Each pair of sites has one agent, who is at its first site or at either."""
        game = one_team(np.zeros((2 * pairs + empty, pairs + 1)))
        loads = np.eye(pairs + 1)
        reached = loads[[1, 0] * pairs + [0] * empty]
        limit = (reached + loads[[0, 1] * pairs + [0] * empty]) / 2
        return form_of(game).evidence([reached[None]]).distances([limit]).item()

    assert distance(1, 0) == distance(8, 0) == distance(8, 100) == 1


def verdict(game, loads, steps):
    """Return the report on a trial in which the one team always had these loads."""
    final = np.eye(sum(loads) + 1)[loads][None, None]
    return judge(game, [jt.TeamFP(tau=1)], final, steps, tolerance=0.02)


def test_a_large_team_in_a_trap_is_stuck():
    """Agents gain by being together, so they never leave the site that they all start at."""
    game = one_team(np.tile(0.15 * np.arange(31) ** 2, (6, 1)))
    report = verdict(game, [30, 0, 0, 0, 0, 0], steps=10_000)
    assert report.verdict.tolist() == ["stuck"]
    assert report.relaxation_is_bound.all()
    assert "raise tau" in report.advice[0]


def test_a_large_team_short_of_its_limit_is_told_what_is_known():
    """Agents who ignore each other each forget their site when they are drawn, once in 30 steps."""
    report = verdict(one_team(np.zeros((6, 31))), [5] * 6, steps=10_000)
    assert report.verdict.tolist() == ["unknown"]
    assert report.relaxation_time.item() == pytest.approx(30)
    assert "at least 30 steps, going by each site's load alone" in report.advice[0]


def test_a_small_team_has_its_exact_relaxation_time():
    game = one_team(np.random.default_rng(0).normal(size=(3, 5)))
    report = verdict(game, [2, 1, 1], steps=10_000)
    table = site_games.as_crowd_table(game)
    expected = jt.relaxation_time(table, jt.TeamFP(tau=1), [np.eye(15)[0]])
    assert report.verdict.tolist() == ["moving"]
    np.testing.assert_allclose(report.relaxation_time[0], expected)
    assert not report.relaxation_is_bound.any()
