"""Timing, and peak memory of a child process."""

import os
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from pauliprop_torch.compiler.program import Plan
from pauliprop_torch.samplers.bitsliced import BitSlicedSampler

OUTPUT = Path("results/benchmarks")


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def rate(plan: Plan, *, threads: int = 1, fused: bool = True) -> float:
    """Samples a second, over runs of about half a second."""
    sampler, count = BitSlicedSampler(plan, "benchmark", threads=threads, fused=fused), 2**18
    count = max(count, 1 << sampler.least_chunk.bit_length() >> 1)
    while sampler.sample(count, 2 * count).seconds < 0.4:
        count *= 2
    return count / seconds(lambda: sampler.sample(count, 2 * count))


def child(command: Sequence[str | Path]) -> tuple[float, float, int]:
    """Seconds, the peak megabytes of its largest process, and its exit status."""
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    return time.perf_counter() - began, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status)
