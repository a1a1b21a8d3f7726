"""A run that is killed or interrupted many times ends with the numbers of an unbroken one."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import jteamfp as jt
from tests import examples

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)
STEPS = 60_000_000

# A shell's background jobs ignore Ctrl-C, so the usual handler is put back first.
ENTRY = """
import runpy, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
runpy.run_module("jteamfp")
"""
ARGUMENTS = f"run random-zero-sum --param agents=2 --tau 0.2 --steps {STEPS} --trials 2"
EXIT_STATUS = {signal.SIGKILL: -9, signal.SIGTERM: 143, signal.SIGINT: 130}


def steps_saved(path):
    """Return the steps of all trials together that a checkpoint holds."""
    if not path.exists():
        return 0
    with np.load(path) as file:
        header = json.loads(file["header"].tobytes())
        steps = int(file["done"].sum()) * STEPS
    for _, start, stop, step in header["tiles"]:
        steps += (stop - start) * step
    return steps


def check_a_rival_is_refused_and_send(number, process, checkpoint):
    """Freeze the process, so that it surely holds the lock, and let it wake to a signal."""
    process.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(ValueError, match="in use by another run"):
            jt.simulate(GAME, RULE, steps=10, checkpoint=checkpoint)
    finally:
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)


@pytest.mark.slow
def test_the_command_survives_signals_and_a_rival(tmp_path):
    out = tmp_path / "run.nc"
    checkpoint = tmp_path / "run.nc.ckpt"
    command = [sys.executable, "-c", ENTRY, *ARGUMENTS.split()]
    command += ["--out", str(out), "--checkpoint-every", "0.05"]
    random = np.random.default_rng(0)

    for number in [signal.SIGKILL] * 3 + [signal.SIGTERM, signal.SIGINT]:
        before = steps_saved(checkpoint)
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while steps_saved(checkpoint) <= before and process.poll() is None:
                time.sleep(0.005)
            time.sleep(random.uniform(0, 0.05))
            check_a_rival_is_refused_and_send(number, process, checkpoint)
            _, said = process.communicate()
        assert process.returncode == EXIT_STATUS[number]
        assert "Traceback" not in said
        assert ("resuming" in said) == (before > 0)
        if number != signal.SIGKILL:
            assert "progress is saved" in said
        assert before < steps_saved(checkpoint) < 2 * STEPS

    subprocess.run(command, check=True, capture_output=True)
    assert xr.load_dataset(out).equals(jt.simulate(GAME, RULE, steps=STEPS, trials=2))
    assert list(tmp_path.iterdir()) == [out]
