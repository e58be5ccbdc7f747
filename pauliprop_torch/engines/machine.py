"""The cores and the memory that this process may use."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self, TypeVar

Item = TypeVar("Item")


class Workers:
    """Threads that are started only if there is work for more than one."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    @property
    def batches(self) -> int:
        """Into which to cut uneven work, so that no thread waits long for the others."""
        return 1 if self._threads == 1 else 4 * self._threads

    def each(self, work: Callable[[Item], None], items: Sequence[Item]) -> None:
        if self._threads == 1 or len(items) == 1:
            for item in items:
                work(item)
            return
        self._pool = self._pool or ThreadPoolExecutor(self._threads)
        list(self._pool.map(work, items))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_bytes() -> int:
    """Free memory, within the limit of a container or a Slurm job if there is one."""
    import psutil

    limits = [psutil.virtual_memory().available]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controllers)
            group = Path("/sys/fs/cgroup", controllers, path.lstrip("/"))
            for folder in (group, *group.parents) if name else ():
                with suppress(OSError, ValueError):
                    limits.append(int((folder / str(name)).read_text()))
    return min(limits)
