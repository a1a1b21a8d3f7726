"""The limits of cgroups and of SLURM jobs, on a pretended machine."""

import pytest

from jteamfp.sweep import resources
from tests.support.machines import CGROUP_V2

ALL_CORES = 64
ALL_MEMORY = 2**40

# A container of version 1, which mounts only its own branch of each controller.
CGROUP_V1 = {
    "cgroup": "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n0::/",
    "mountinfo": (
        "1 0 0:1 /docker/a HERE/m rw - cgroup cgroup rw,memory\n"
        "2 0 0:2 /docker/a HERE/c rw - cgroup cgroup rw,cpu,cpuacct"
    ),
    "c/cpu.cfs_period_us": "100000",
}


def limits():
    return resources.cores(), resources.memory()


def test_without_cgroups_the_machine_is_the_limit(machine):
    assert limits() == (ALL_CORES, ALL_MEMORY)


@pytest.mark.parametrize(
    ("files", "cores", "memory"),
    [
        ({"job/step/cpu.max": "150000 100000", "job/step/memory.max": "5000"}, 2, 5000),
        ({"job/step/cpu.max": "max 100000", "job/step/memory.max": "max"}, ALL_CORES, ALL_MEMORY),
        ({"job/step/memory.max": "9000", "job/memory.high": "7000", "cpu.max": "1 100"}, 1, 7000),
        (
            {"other/memory.max": "1", "job/cpu.max": "nonsense", "job/memory.max": ""},
            ALL_CORES,
            ALL_MEMORY,
        ),
    ],
    ids=["its own", "none", "its ancestors'", "another's, or unreadable"],
)
def test_the_limits_of_cgroups_of_version_2(machine, files, cores, memory):
    machine.write(CGROUP_V2)
    machine.write({f"v 2/{name}": text for name, text in files.items()})
    assert limits() == (cores, memory)


@pytest.mark.parametrize(
    ("quota", "limit", "cores", "memory"),
    [("300000", "6000", 3, 6000), ("-1", "9223372036854771712", ALL_CORES, ALL_MEMORY)],
)
def test_the_limits_of_cgroups_of_version_1(machine, quota, limit, cores, memory):
    machine.write({**CGROUP_V1, "c/cpu.cfs_quota_us": quota, "m/memory.limit_in_bytes": limit})
    assert limits() == (cores, memory)


@pytest.mark.parametrize(
    ("job", "cores", "megabytes"),
    [
        ({"CPUS_ON_NODE": 8, "CPUS_PER_TASK": 2, "MEM_PER_CPU": 100}, 8, 800),
        ({"CPUS_ON_NODE": 8, "CPUS_PER_TASK": 2, "STEP_ID": 0, "MEM_PER_NODE": 300}, 2, 300),
        # The affinity is tighter than the job's cores, and 0 is the whole node's memory.
        ({"CPUS_ON_NODE": 128, "MEM_PER_NODE": 0}, ALL_CORES, 2**20),
        ({"CPUS_ON_NODE": "", "MEM_PER_NODE": "lots"}, ALL_CORES, 2**20),
    ],
)
def test_a_slurm_job_limits_cores_and_memory(machine, monkeypatch, job, cores, megabytes):
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert limits() == (cores, megabytes * 2**20)
