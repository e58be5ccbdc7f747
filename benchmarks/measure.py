"""Timing, and peak memory of a child process."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from pauliprop_torch.engines.bitsliced.compiler.program import Plan

OUTPUT = Path("results/benchmarks")


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


Run = tuple[int, Callable[[], object]]  # a number of samples, and the work that draws them


def sampling(plan: Plan, *, threads: int = 1, fused: bool = True) -> Run:
    """A run of about half a second."""
    from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler

    sampler = BitSlicedSampler(plan, "benchmark", threads=threads, fused=fused)
    count = max(2**18, 1 << sampler.least_chunk.bit_length() >> 1)
    while sampler.sample(count, 2 * count).seconds < 0.4:
        count *= 2
    return count, lambda: sampler.sample(count, 2 * count)


def rates(*runs: Run, rounds: int = 7) -> list[float]:
    """Each run's best samples a second. They take turns, so that a busy spell hits all alike."""
    times = [[seconds(work, 1) for _, work in runs] for _ in range(rounds)]
    return [
        count / min(each) for (count, _), each in zip(runs, zip(*times, strict=True), strict=True)
    ]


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
