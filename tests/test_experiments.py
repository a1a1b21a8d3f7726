"""The experiments at their quick size, and the measures behind the claims."""

import matplotlib.image
import numpy as np
import pytest
import xarray as xr

import jteamfp as jt
from experiments import __main__ as command
from experiments import measures
from tests import examples

LONG = "baselines", "claims", "groups", "large-teams", "markov", "soccer", "stationary"


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in LONG)) for n in command.MODULES]
)
def test_an_experiment_writes_a_picture_and_its_data(name, tmp_path):
    command.main([name, "--quick", "--out", str(tmp_path)])
    assert matplotlib.image.imread(tmp_path / f"{name}.png").std() > 0.05
    results = [xr.load_dataset(path) for path in tmp_path.glob(f"{name}*.nc")]
    assert results and all(
        np.isfinite(ds["effect" if name == "claims" else "tng"]).all() for ds in results
    )


def test_settling_is_the_last_step_far_from_the_limit():
    game, rule = examples.small(), jt.TeamFP()
    ds = jt.simulate(game, rule, steps=1000, trials=2)
    ds["team_tng"][:] = jt.predicted_limit(game, rule).team_tng
    ds["team_tng"].loc[{"trial": 0, "step": [1, 100]}] += 1
    ds["team_tng"].loc[{"trial": 1, "step": 1000}] += 1
    assert measures.settling(ds) == pytest.approx((2 + 3) / 2)
