"""The cores and the memory that this process may use."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from threading import Lock
from typing import Self, TypeVar

from pauliprop_torch.runtime.cgroups import bytes_left, core_quota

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


def own_cores() -> set[int]:
    """Those that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def usable_cores(on_these_cores: int = 1, on_this_host: int = 1) -> int:
    """For each of so many processes. Those on one host share a container's quota of time."""
    return max(1, int(min(len(own_cores()) / on_these_cores, core_quota() / on_this_host)))


def usable_bytes() -> int:
    """Free memory, within what is left to a container or a Slurm job if there is one."""
    import psutil

    return int(min(psutil.virtual_memory().available, bytes_left()))
