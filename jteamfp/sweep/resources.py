"""The cores and memory that this process may use.

Each is the least that the machine, the process's cgroups and a SLURM job allow.
"""

import functools
import math
import os
import re
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
_UNKNOWN_MEMORY = 8 * 10**9  # assumed where the system doesn't tell
_MEGABYTE = 2**20  # SLURM's unit
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")  # the last is version 1's

# A line of /proc/self/cgroup is "number:controllers:path". Version 2 names no controller.
_MEMBERSHIP = re.compile(r"^\d+:([^:\n]*):(.*)$", re.MULTILINE)
# A line of /proc/self/mountinfo is "id parent device root folder ... - kind source options".
_MOUNT = re.compile(r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", re.MULTILINE)


def cores() -> int:
    """Return the cores that this process may use. A share of a core counts as one."""
    limits = [_own_cores(), _slurm("CPUS_ON_NODE")]
    if "SLURM_STEP_ID" in os.environ:
        # Under srun, the job's other tasks have their own shares of the node.
        limits.append(_slurm("CPUS_PER_TASK"))
    for group in _cgroups("cpu"):
        limits.append(_cores_of_cgroup(group))
    return math.ceil(min(limits))


def memory() -> int:
    """Return the bytes of memory that this process may use."""
    limits = [
        _physical_memory(),
        _slurm("MEM_PER_NODE") * _MEGABYTE,
        _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE") * _MEGABYTE,
    ]
    for group in _cgroups("memory"):
        for name in _MEMORY_FILES:
            limits.extend(_limit(word) for word in _words(group / name))
    return int(min(limits))


def memory_limit() -> int:
    """Return the most bytes that a result may take: half of what this process may use."""
    return memory() // 2


def _own_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _cores_of_cgroup(group: Path) -> float:
    """Return a cgroup's quota of processor time, over the period that the quota is for."""
    words = _words(group / "cpu.max")
    if not words:  # version 1 has a file for each number
        words = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
    if len(words) != 2:
        return math.inf
    quota = _limit(words[0])
    period = _limit(words[1])
    if period == math.inf:
        return math.inf
    return quota / period


def _physical_memory() -> int:
    try:
        pages = os.sysconf("SC_PHYS_PAGES")
        page_size = os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return _UNKNOWN_MEMORY
    if pages <= 0:
        return _UNKNOWN_MEMORY
    return pages * page_size


def _limit(word: str) -> float:
    """Return the positive whole number that a word holds.

    Anything else, such as a cgroup's "max" or -1, or SLURM's 0, is no limit, and gives infinity.
    """
    if word.isdecimal() and int(word) > 0:
        return int(word)
    return math.inf


def _slurm(name: str) -> float:
    return _limit(os.environ.get(f"SLURM_{name}", ""))


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _cgroups(controller: str) -> tuple[Path, ...]:
    """Return the folders of this process's cgroups, and of their ancestors, which bind it too."""
    return _cgroups_in(controller, _text(_PROCESS / "cgroup"), _text(_PROCESS / "mountinfo"))


@functools.lru_cache(maxsize=8)  # parsing the two texts would take a tenth of a short run
def _cgroups_in(controller: str, memberships: str, mounts: str) -> tuple[Path, ...]:
    paths = {}
    for controllers, membership in _MEMBERSHIP.findall(memberships):
        for name in controllers.split(","):
            paths[name] = PurePosixPath(membership)

    folders = []
    for root, folder, kind, options in _MOUNT.findall(mounts):
        if kind == "cgroup2":
            path = paths.get("")
        elif controller in options.split(","):
            path = paths.get(controller)
        else:
            continue
        # A container mounts only its own branch, so a cgroup outside of that can't be seen.
        root = _unescaped(root)
        if path is None or not path.is_relative_to(root) or ".." in path.parts:
            continue
        inner = path.relative_to(root)
        for level in (inner, *inner.parents):
            folders.append(Path(_unescaped(folder), level))
    return tuple(folders)


def _unescaped(path: str) -> str:
    """Return a path from `mountinfo`, where spaces and backslashes are written in octal."""
    return re.sub(r"\\([0-7]{3})", _character, path)


def _character(octal: re.Match[str]) -> str:
    return chr(int(octal[1], 8))
