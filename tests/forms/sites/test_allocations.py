"""The passes over the sites give what listing every allocation gives."""

import numpy as np
import pytest
from scipy import special, stats

import jteamfp as jt
from jteamfp.forms.sites.allocations import Law, best_potential, log_weights_of_chance
from tests.support import site_games


@pytest.mark.parametrize(("agents", "sites"), [(5, 4), (1, 3), (4, 1), (3, 2)])
@pytest.mark.parametrize("scale", [1, 1000])
def test_the_best_allocation_and_the_marginals_are_those_of_the_list(agents, sites, scale):
    prices = scale * np.random.default_rng(0).normal(size=(sites, agents + 1))
    features = site_games.features([jt.Crowd(agents=agents, actions=sites)])
    worths = (features * prices).sum((1, 2))
    assert best_potential(prices) == pytest.approx(worths.max())
    expected = np.tensordot(special.softmax(worths), features, 1)
    np.testing.assert_allclose(Law.of(prices).marginals, expected, atol=1e-10)


def test_agents_who_pick_uniformly_give_binomial_loads():
    law = Law.of(log_weights_of_chance(sites=7, agents=300))
    expected = stats.binom.logpmf(np.arange(301), 300, 1 / 7)
    np.testing.assert_allclose(law.log_marginals, np.tile(expected, (7, 1)), atol=1e-8)
