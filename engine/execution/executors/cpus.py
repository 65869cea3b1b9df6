"""This module finds how many workers fit within a process's limits, as `os.cpu_count` counts the whole machine.

A worker is a process that computes. The limits come from CPU affinity, from the Slurm job scheduler, and from Linux
control groups (cgroups), with which containers cap CPU time and memory.
"""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

_BYTES_RESERVED = 300e6  # This is left for the parent process, and for the libraries that all processes share.


def usable_cpus(root: Path = Path("/")) -> int:
    """Return the number of CPUs that the process's affinity, its Slurm allocation and its cgroup quotas all allow.

    `root` is the root of the file system, which tests replace.
    """
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([affinity, *_slurm_cpus(), *_cpu_quotas(root)]))


def default_workers(bytes_each: float, root: Path = Path("/")) -> int:
    """Return one worker for each usable CPU, or as many as fit within the cgroup's memory limit, but at least one.

    `bytes_each` is the memory that one worker needs.
    """
    fitting = (int((limit - _BYTES_RESERVED) // bytes_each) for limit in _memory_limits(root))
    return max(1, min([usable_cpus(root), *fitting]))


def _slurm_cpus() -> list[int]:
    """Return a list with the number of CPUs that Slurm has allocated, or an empty list outside a Slurm job."""
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        if (count := os.environ.get(name, "")).isdecimal():
            return [int(count)]
    return []


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's cgroup and of all its ancestors, in both version 2 and version 1."""
    groups = {Path("/")}
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            controllers, _, path = line.partition(":")[2].partition(":")
            if not controllers or controller in controllers.split(","):
                groups |= {Path(path), *Path(path).parents}
    for group in groups:
        for mount in ("", controller):
            yield root / "sys/fs/cgroup" / mount / str(group).lstrip("/")


def _cpu_quotas(root: Path) -> Iterator[int]:
    """Yield each CPU quota of this process's cgroups, rounded up to a whole number of CPUs."""
    for folder in _cgroups(root, "cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):  # The word "max" means that there is no quota.
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)


def _memory_limits(root: Path) -> Iterator[int]:
    """Yield each limit in bytes. `memory.high` counts too, as the kernel throttles processes that exceed it."""
    for folder in _cgroups(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):  # The word "max" means that there is no limit.
                yield int((folder / name).read_text())
