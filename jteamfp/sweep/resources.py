"""The cores and memory that this process may use: the least that the machine, its cgroups and a SLURM job allow."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
_UNKNOWN_MEMORY = 8 * 10**9  # assumed where the system doesn't tell


def cores() -> int:
    """The cores that this process may use. A share of a core counts as one."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    in_step = (
        "SLURM_STEP_ID" in os.environ
    )  # under srun, the job's other tasks have their own shares of the node
    limits = [own, _slurm("CPUS_ON_NODE"), _slurm("CPUS_PER_TASK") if in_step else math.inf]
    for group in _cgroups("cpu"):
        version_1 = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        match [_limit(word) for word in _words(group / "cpu.max") or version_1]:
            case [quota, period] if period < math.inf:
                limits.append(quota / period)
    return math.ceil(min(limits))


def memory() -> int:
    """The bytes of memory that this process may use."""
    megabytes = min(_slurm("MEM_PER_NODE"), _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE"))
    limits = [_physical_memory(), megabytes * 2**20]
    for group in _cgroups("memory"):
        for name in (
            "memory.max",
            "memory.high",
            "memory.limit_in_bytes",
        ):  # the last is version 1's
            limits.extend(map(_limit, _words(group / name)))
    return int(min(limits))


def memory_limit() -> int:
    """The most that a result may take: half of the memory that this process may use."""
    return memory() // 2


def _physical_memory() -> int:
    try:
        pages = os.sysconf("SC_PHYS_PAGES")
        return pages * os.sysconf("SC_PAGE_SIZE") if pages > 0 else _UNKNOWN_MEMORY
    except (AttributeError, ValueError, OSError):
        return _UNKNOWN_MEMORY


def _limit(word: str) -> float:
    """A positive whole number. Anything else, such as a cgroup's "max" or -1, or SLURM's 0, is no limit."""
    return int(word) if word.isdecimal() and int(word) else math.inf


def _slurm(name: str) -> float:
    return _limit(os.environ.get(f"SLURM_{name}", ""))


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroups and of their visible ancestors, whose limits bind it too."""
    # A line of `cgroup` is "number:controllers:path". Version 2 names no controller.
    memberships = re.findall(r"^\d+:([^:\n]*):(.*)$", _text(_PROCESS / "cgroup"), re.MULTILINE)
    paths = {name: PurePosixPath(path) for names, path in memberships for name in names.split(",")}
    # A line of `mountinfo` is "id parent device root folder ... - kind source options".
    mount = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for root, folder, kind, options in re.findall(
        mount, _text(_PROCESS / "mountinfo"), re.MULTILINE
    ):
        if kind == "cgroup" and controller not in options.split(","):
            continue
        path, root = paths.get(controller if kind == "cgroup" else ""), _unescaped(root)
        if (
            path and path.is_relative_to(root) and ".." not in path.parts
        ):  # a container mounts only its own branch
            inner = path.relative_to(root)
            yield from (Path(_unescaped(folder), level) for level in (inner, *inner.parents))


def _unescaped(path: str) -> str:
    """A path from `mountinfo`, where spaces and backslashes are written in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)
