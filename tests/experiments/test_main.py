"""Every experiment, at its quick size."""

import matplotlib.image
import numpy as np
import pytest
import xarray as xr

from experiments.__main__ import MODULES, main

SLOW = ("baselines", "claims", "groups", "large-teams", "markov", "sites", "soccer", "stationary")


def case(name):
    if name in SLOW:
        return pytest.param(name, marks=pytest.mark.slow)
    return name


@pytest.mark.parametrize("name", [case(name) for name in MODULES])
def test_an_experiment_writes_a_picture_and_its_data(name, tmp_path):
    main([name, "--quick", "--out", str(tmp_path)])
    pixels = matplotlib.image.imread(tmp_path / f"{name}.png")
    assert pixels.std() > 0.05

    variable = "tng"
    if name == "claims":
        variable = "effect"
    paths = list(tmp_path.glob(f"{name}*.nc"))
    assert paths
    for path in paths:
        assert np.isfinite(xr.load_dataset(path)[variable]).all()
