"""Timing, and peak memory of a child process."""

import subprocess
import sys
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


# A child inherits its parent's peak memory, so a small process stands in between.
_WATCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def child(command: Sequence[str | Path]) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the command's largest process."""
    took, megabytes = subprocess.check_output([sys.executable, "-c", _WATCHER, *command]).split()
    return float(took), float(megabytes)
