"""The cores and the memory that this process may use."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_BETWEEN_LOOKS = 0.05  # seconds


class Workers:
    """Threads that are started only if there is work for more than one."""

    def __init__(self, threads: int) -> None:
        self.threads = max(1, threads)
        self.has_ended = False  # long work should look at it, and give up
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.has_ended = True
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    @property
    def batches(self) -> int:
        """Into which to cut uneven work, so that no thread waits long for the others."""
        return 1 if self.threads == 1 else 4 * self.threads

    def each(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        if self.threads == 1 or len(items) == 1:
            return [work(item) for item in items]
        self._pool = self._pool or ThreadPoolExecutor(self.threads)
        futures = [self._pool.submit(work, item) for item in items]
        for future in futures:
            while not wait([future], _BETWEEN_LOOKS).done:
                pass  # Python hears a signal that went to another thread only once this one wakes
            future.result()
        return [future.result() for future in futures]

    def tracker(
        self, count: int, progress: Callable[[float], None]
    ) -> Callable[[int, float], None]:
        """To be told how far each of so many items is. It stops them once the workers end."""
        shares, total, lock = [0.0] * count, 0.0, Lock()

        def tell(place: int, share: float) -> None:
            nonlocal total
            if self.has_ended:
                raise CancelledError
            with lock:
                shares[place], total = share, total + share - shares[place]
                progress(total / count)

        return tell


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
