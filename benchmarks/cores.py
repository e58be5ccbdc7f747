"""One run of merged strings on more threads and ranks, and with ever more strings.

`python -m` takes one measurement, alone or under mpiexec, and prints it as JSON.
PAULIPROP_MOST_STRINGS lowers the largest run, which needs 9 GB.
"""

import heapq
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.field import CASES, Case, kicked
from benchmarks.wider import WIDER
from pauliprop_torch.engines.strings.pilots import TRUNCATION
from pauliprop_torch.engines.strings.plan.layout import likely_layouts
from pauliprop_torch.engines.strings.sharing.job import Job
from pauliprop_torch.engines.strings.sharing.threaded_pass import Passes
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.machine import Workers
from pauliprop_torch.runtime.ranks import ALONE, MpiRanks, launched_world

CIRCUITS: dict[str, Case] = {
    "Hubbard": WIDER["hubbard-15"],
    "square": CASES["square-8"],
    "kicked": kicked(0.7, 9, "Z62", "truncated"),
}
CORES, ROUNDS = 64, 2


@dataclass
class Watch:
    """Counts each pass's work, and times what threads share."""

    work: list[np.ndarray] = field(default_factory=list)  # of each pass's shards, as they queue
    passed: int = 0  # strings, summed over the passes
    peak: int = 0
    kernel_seconds: float = 0.0
    shared_seconds: float = 0.0  # with the sorting
    stages: int = 0

    def install(self) -> None:
        run, each = Passes.run, Workers.each

        def watched_run(*arguments: Any) -> Any:
            before = self.shared_seconds
            tallies = run(*arguments)
            self.kernel_seconds += self.shared_seconds - before
            self.work.append(tallies["work"][np.argsort(-arguments[1].source.sizes)])
            self.passed += int(tallies["count"].sum())
            self.peak = max(self.peak, int(tallies["count"].sum()))
            return tallies

        def watched_each(*arguments: Any) -> Any:
            began = time.perf_counter()
            results = each(*arguments)
            self.shared_seconds += time.perf_counter() - began
            self.stages += 1
            return results

        Passes.run, Workers.each = watched_run, watched_each

    def modelled_seconds(self, seconds: float, threads: int) -> float:
        """On CORES cores, as quick as these, with no limit from their memory."""
        share = sum(map(_critical_work, self.work)) / sum(map(np.sum, self.work))
        kernel = threads * self.kernel_seconds * share
        sorting = threads * (self.shared_seconds - self.kernel_seconds) / CORES
        serial = seconds - self.shared_seconds + self.stages * CORES * _handing_out()
        return float(kernel + sorting + serial)


def _critical_work(shards: np.ndarray) -> float:
    """Of the core that ends last, when each takes the next shard as soon as it is free."""
    ends = [0.0] * CORES
    for work in shards.tolist():
        heapq.heapreplace(ends, ends[0] + work)
    return max(ends)


def _handing_out() -> float:
    """Seconds of Python for giving one thread its work, which no other thread can use."""
    with Workers(2) as workers:
        began = time.perf_counter()
        workers.each(abs, range(2000))
        return (time.perf_counter() - began) / 2000 + 1e-4  # and a kernel's call, at the most


def measure(name: str, strings: int, threads: int, has_ranks: bool) -> dict[str, Any]:
    case, ranks = CIRCUITS[name], MpiRanks(launched_world(), 1) if has_ranks else ALONE
    (cone,) = Problem(Steps(case.circuit()), parse_observable(case.observable)).plan().cones[:1]
    (layout,) = likely_layouts(cone, 1, Budget(0.05))
    Job(layout, 20_000, TRUNCATION).run(ranks, threads)  # loads the kernels
    idle, watch = _peak_bytes(), Watch()
    sent = getattr(ranks, "sent_bytes", 0)
    watch.install()
    began = time.perf_counter()
    value = Job(layout, strings, TRUNCATION).run(ranks, threads).value
    seconds, work = time.perf_counter() - began, sum(map(np.sum, watch.work))
    return {
        "seconds": seconds,
        "value": value,
        "bytes": max(ranks.gathered(_peak_bytes() - idle)),
        "sent": sum(ranks.gathered(getattr(ranks, "sent_bytes", 0) - sent)),
        "work": work,
        "passes": watch.passed / strings,
        "filled": watch.peak / strings,
        "row": layout.starts.itemsize * layout.starts.shape[1],
        "serial": 1 - watch.shared_seconds / seconds,
        "modelled": (seconds + (threads - 1) * watch.shared_seconds)
        / watch.modelled_seconds(seconds, threads),
        "is_first": not ranks.own,
    }


def _peak_bytes() -> int:
    """getrusage would count the peak of the parent too."""
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def measured(name: str, strings: int, threads: int = 1, ranks: int = 0) -> dict[str, Any]:
    launcher = [Path(sys.executable).with_name("mpiexec"), "-n", str(ranks)] if ranks else []
    words = map(str, [name, strings, threads, ranks])
    return json.loads(subprocess.check_output([*launcher, sys.executable, "-m", __name__, *words]))


def copying_seconds() -> float:
    """For one byte, from memory to memory."""
    source, times = np.ones(2**25), []
    target = source.copy()
    for _ in range(3):
        began = time.perf_counter()
        np.copyto(target, source)
        times.append(time.perf_counter() - began)
    return min(times) / source.nbytes


def side_by_side(name: str, strings: int) -> dict[str, Any]:
    """The slower of two separate runs at once, which shows what this machine's second core gives."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(measured, [name] * 2, [strings] * 2), key=itemgetter("seconds"))


def two_cores() -> Iterator[str]:
    for name in CIRCUITS:
        ways = [partial(measured, name, 2**21, *own) for own in [(1, 0), (2, 0), (1, 2)]]
        ways.append(partial(side_by_side, name, 2**21))
        rounds = [[way() for way in ways] for _ in range(ROUNDS)]
        one, two, ranked, apart = (
            min(each, key=itemgetter("seconds")) for each in zip(*rounds, strict=True)
        )
        assert one["value"] == two["value"] == ranked["value"]
        gains = [one["seconds"] / each["seconds"] for each in (two, ranked, apart)]
        yield (
            f"{name}, 2^21 strings: {one['seconds']:.1f} s; two threads {gains[0]:.2f} × one, two ranks "
            f"{gains[1]:.2f} ×, and two separate runs {2 * gains[2]:.2f} ×; the ranks exchange {ranked['sent'] / 2**21:.0f} "
            f"bytes a string in {one['passes']:.0f} full passes of {one['row']}-byte rows"
        )
        copying = 3 * one["passes"] * 2**21 * one["row"] * copying_seconds()
        yield (
            f"{name}: {1e9 * one['seconds'] / one['work']:.0f} ns for a string that a rotation acts on; moving the "
            f"strings three times a pass, at the memory's limit, would be {1e9 * copying / one['work']:.1f} ns of that"
        )


def run() -> Iterator[str]:
    yield from two_cores()
    for name in CIRCUITS:
        found = measured(name, 2**24, 2)
        yield (
            f"{name}, 2^24 strings: {found['seconds']:.0f} s on two threads, {found['serial']:.2%} of it "
            f"serial; modelled, {CORES} cores give {found['modelled']:.0f} × one"
        )
    most = int(float(os.environ.get("PAULIPROP_MOST_STRINGS", 1e8)))
    for strings in most // 100, most // 10, most:
        found = measured("kicked", strings, 2)
        yield (
            f"kicked, {strings:,} strings ({found['filled']:.0%} in use at the peak): {found['seconds']:.3g} s on "
            f"two threads, and {found['bytes'] / strings:.0f} bytes a string"
        )
    one, four = measured("square", 2**23, 2), measured("square", 2**23, 1, 4)
    yield (
        f"square, 2^23 strings on up to 64 open wires: {one['bytes'] / 2**23:.0f} bytes a string; each of four "
        f"ranks holds {four['bytes'] / one['bytes']:.2f} of that"
    )


if __name__ == "__main__":
    own = measure(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4] != "0")
    if own.pop("is_first"):
        print(json.dumps(own))
