"""The covariance of the features is that of the listed allocations."""

import numpy as np
import pytest
from scipy import special

import jteamfp as jt
from jteamfp.forms.sites.allocations import Law
from jteamfp.forms.sites.covariance import covariance, likely
from tests.support import site_games


@pytest.mark.parametrize(("agents", "sites"), [(9, 4), (9, 2), (2, 1)])
@pytest.mark.parametrize("scale", [1, 20])
def test_the_covariance_among_the_likely_loads(agents, sites, scale):
    log_weights = scale * np.random.default_rng(0).normal(size=(sites, agents + 1))
    features = site_games.features([jt.Crowd(agents=agents, actions=sites)])
    chances = special.softmax((features * log_weights).sum((1, 2)))

    law = Law.of(log_weights)
    loads = likely(law.log_marginals, negligible=1e-10)
    assert scale == 1 or loads.shape[1] <= agents  # a sharp law leaves some loads out
    kept = np.take_along_axis(features, loads[None], axis=2).reshape(len(chances), -1)
    deviations = kept - chances @ kept
    expected = deviations.T @ (chances[:, None] * deviations)
    np.testing.assert_allclose(covariance(law, loads, 1e-10), expected, atol=1e-8)
