"""Pretended machines, and real processes and clusters on this one."""

import os
import subprocess
import sys
import threading
import time

import jax
import pytest

from jteamfp.sweep import devices, resources, task

# What `distributed.LocalCluster` needs to listen on this machine alone.
LOOPBACK = {
    "host": "127.0.0.1",
    "scheduler_port": 0,
    "dashboard_address": "127.0.0.1:0",
    "threads_per_worker": 1,
}
# The files of a process in the cgroup job/step, of version 2, mounted in a folder named "v 2".
CGROUP_V2 = {
    "cgroup": "0::/job/step",
    "mountinfo": r"1 0 0:1 / HERE/v\0402 rw shared:4 - cgroup2 cgroup2 rw",
}

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, flock and affinity")


def run_python(*args, cwd=None, timeout=120, **variables):
    """Run a new Python with these environment variables set, or unset where they are None."""
    environment = dict(os.environ)
    for name, value in variables.items():
        if value is None:
            environment.pop(name, None)
        else:
            environment[name] = str(value)
    command = [sys.executable, *map(str, args)]
    return subprocess.run(
        command, env=environment, cwd=cwd, capture_output=True, text=True, timeout=timeout
    )


def run_on_cpu_devices(count, script, *args, cwd):
    """Run a script in a new Python, in which the CPU appears as so many devices."""
    flags = f"--xla_force_host_platform_device_count={count}"
    done = run_python("-c", script, *args, cwd=cwd, timeout=None, XLA_FLAGS=flags)
    assert done.returncode == 0, done.stderr


def wait_until(condition):
    """Wait, for up to two minutes, until `condition()` holds."""
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("it never happened")


def tasks_done(client):
    """Return how many tasks each of a Dask client's workers has run."""
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return list(counts.values())


class PretendedMachine:
    """A machine of 64 cores and 2^40 bytes, whose /proc/self is a folder that a test fills."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        monkeypatch.setattr(resources, "_PROCESS", folder)
        monkeypatch.setattr(resources, "_physical_memory", lambda: 2**40)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
        for name in list(os.environ):
            if name.startswith("SLURM_"):
                monkeypatch.delenv(name)

    def write(self, files):
        """Write these files. In their text, HERE stands for the folder."""
        for name, text in files.items():
            path = self.folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text.replace("HERE", str(self.folder)) + "\n")


class PretendedGpu:
    """Makes the CPU stand in for a GPU.

    Attributes:
        memory: the bytes that it has for a tile, which a test may set.
        tasks: each task that it has run.
    """

    def __init__(self, monkeypatch):
        self.memory = 10**9
        self.tasks = []
        self._thread = threading.local()
        self._real_run = task.run
        monkeypatch.setattr(devices, "gpus", lambda: self._here("gpu"))
        monkeypatch.setattr(task, "here", self._here)
        monkeypatch.setattr(task, "is_wide", self._is_in_use)
        monkeypatch.setattr(task, "budget", self._budget)
        monkeypatch.setattr(task, "run", self._run)

    def _here(self, wanted):
        self._thread.in_use = wanted != "cpu"
        return tuple(jax.local_devices(backend="cpu")[:1])

    def _is_in_use(self):
        return getattr(self._thread, "in_use", False)

    def _budget(self, _):
        if self._is_in_use():
            return self.memory
        return None

    def _run(self, work):
        outcome = self._real_run(work)
        if not self._is_in_use():
            return outcome
        self.tasks.append(work)
        return outcome._replace(platform="gpu")
