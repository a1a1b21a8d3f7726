"""A tile that is split between devices."""

import pytest
import xarray as xr

import jteamfp as jt
from tests import examples
from tests.support.machines import run_on_cpu_devices

SHARDED = """
import sys
import jteamfp as jt
from jteamfp.sweep import program, task
from tests import examples

def checked_program(*key):
    def run(*args):
        outputs = program.program(*key)(*args)
        assert len(outputs.beliefs.sharding.device_set) == 4
        occupied_by_device = program.Arguments(*args).occupied.reshape(4, -1)
        assert occupied_by_device.any(axis=1).all()
        return outputs
    return run

task.program = checked_program
for kind, (game, learner) in examples.kinds().items():
    jt.simulate(game, learner, steps=1500, trials=13).to_netcdf(f"{sys.argv[1]}/{kind}.nc")
"""


@pytest.mark.slow
def test_four_devices_share_trials_that_dont_divide_evenly(tmp_path, pytestconfig):
    run_on_cpu_devices(4, SHARDED, tmp_path, cwd=pytestconfig.rootpath)
    for kind, (game, learner) in examples.kinds().items():
        on_one_device = jt.simulate(game, learner, steps=1500, trials=13)
        assert xr.load_dataset(tmp_path / f"{kind}.nc").equals(on_one_device)
