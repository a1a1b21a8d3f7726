"""A checkpoint's lock. test_signals.py has a rival that finds it held."""

import errno
import os

import pytest

import jteamfp as jt
from tests import examples
from tests.support.machines import linux_only

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)


@linux_only
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_only_warns(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.warns(RuntimeWarning, match="has no locks"):
        ds = jt.simulate(GAME, RULE, steps=1000, checkpoint=tmp_path / "run.ckpt")
    assert ds.identical(jt.simulate(GAME, RULE, steps=1000))
    assert os.listdir(tmp_path) == ["run.ckpt"]
