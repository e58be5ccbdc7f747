"""The limits of a container or a Slurm job, from Linux's control groups of either version.

A group is bound by the limits of all its parents too.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_OWN_GROUPS, _ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The limit, the usage, and the prefix of the statistics that include a group's children.
_MEMORY_NAMES = {
    1: ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    2: ("memory.max", "memory.current", ""),
}
_QUOTA_NAMES = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}


def bytes_left() -> float:
    """Cached files count as free, since the kernel drops them to make room."""
    left = math.inf
    for version, group in _groups("memory"):
        limit_file, usage_file, prefix = _MEMORY_NAMES[version]
        with suppress(OSError, ValueError):  # no limit is set here
            limit, used = int((group / limit_file).read_text()), 0
            with suppress(OSError):
                used = int((group / usage_file).read_text())
                sizes = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
                used -= sum(int(sizes.get(f"{prefix}{k}_file", 0)) for k in ("active", "inactive"))
            left = min(left, limit, max(0, limit - used))
    return left


def core_quota() -> float:
    """How many cores' time may be used, on any of the cores."""
    cores = math.inf
    for version, group in _groups("cpu"):
        with suppress(OSError, ValueError):  # no limit is set here
            text = " ".join((group / name).read_text() for name in _QUOTA_NAMES[version])
            quota, period = map(int, text.split())
            if quota > 0:
                cores = min(cores, quota / period)
    return cores


def _groups(controller: str) -> Iterator[tuple[int, Path]]:
    """The version and folder of this process's group, and of each parent."""
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                for group in own, *own.parents:
                    yield 1 if controllers else 2, _ROOT / controllers / group
