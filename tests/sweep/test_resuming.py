"""Going on from a checkpoint with more steps or trials."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import jteamfp as jt
from tests import examples

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)
VERSION_1 = Path(__file__).parents[1] / "stored" / "v1"


@pytest.mark.parametrize("kind", examples.kinds())
def test_more_steps_and_trials_go_on_to_exactly_the_longer_run(kind, tmp_path):
    game, learner = examples.kinds()[kind]
    path = tmp_path / "run.ckpt"

    def run(**options):
        record = jt.Record(actions=True)
        return jt.simulate(game, learner, grid={"tau": [0.1, 0.3]}, record=record, **options)

    run(steps=10_300, trials=2, checkpoint=path)
    for steps, trials, new_work in [
        (15_000, 2, 4 * 5000),
        (15_000, 3, 2 * 15_000),
        (15_001, 4, 6 + 2 * 15_001),
    ]:
        executor = examples.Inline()
        resumed = run(steps=steps, trials=trials, checkpoint=path, executor=executor)
        assert resumed.identical(run(steps=steps, trials=trials))
        assert executor.work == new_work


def test_steps_that_were_passed_over_are_run_again(tmp_path):
    path = tmp_path / "run.ckpt"
    jt.simulate(GAME, RULE, steps=3000, record=5, checkpoint=path)
    with pytest.warns(RuntimeWarning, match="passed over"):
        ds = jt.simulate(GAME, RULE, steps=9000, record=5, checkpoint=path)
    assert ds.identical(jt.simulate(GAME, RULE, steps=9000, record=5))


def test_a_version_1_checkpoint_goes_on_too(tmp_path):
    longer = jt.recipe(VERSION_1 / "dense.nc")
    longer.update(steps=20_000, trials=3, record=[*longer["record"].steps, 20_000])
    path = shutil.copy(VERSION_1 / "dense.ckpt", tmp_path)
    executor = examples.Inline()
    ds = jt.simulate(**longer, checkpoint=path, executor=executor)
    # The file has the state of one unfinished trial, and of no finished one.
    assert executor.work == 6 * 20_000 - 1000
    np.testing.assert_allclose(ds["tng"], jt.simulate(**longer)["tng"], rtol=0.1)
