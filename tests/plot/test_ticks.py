"""The ticks of a heat map."""

import numpy as np
import pytest

from jteamfp.plot.ticks import ticks


@pytest.mark.parametrize(
    ("values", "scale", "expected"),
    [
        (np.geomspace(0.03, 0.5, 16), np.log, "0.03 0.05 0.1 0.2 0.3 0.5"),
        (np.geomspace(1, 1e-6, 20), np.log, "1e-06 0.0001 0.01 1"),
        (np.linspace(0.05, 0.95, 16), np.array, "0.2 0.4 0.6 0.8"),
        (np.linspace(-1, 1, 8), np.array, "-1 -0.5 0 0.5 1"),
        ([0.1, 0.125, 0.5], np.array, "0.1 0.125 0.5"),
        ([0.30001, 0.30002], np.array, "0.30001 0.30002"),
        ([1 / 3], np.array, "0.333"),
        ([1, 2, 4], np.array, "1 2 4"),
    ],
)
def test_ticks_are_round_and_in_their_places(values, scale, expected):
    places, labels = ticks(np.array(values))
    assert labels == expected.split()
    at_the_places = np.interp(places, range(len(values)), scale(values))
    labelled = [float(label) for label in labels]
    np.testing.assert_allclose(at_the_places, scale(labelled), atol=1e-3)
