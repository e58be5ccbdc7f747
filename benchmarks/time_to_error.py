"""Time to the error that monoprop keeps, over families of circuits. One core each.

PAULIPROP_SEEDS names the first of three seeds. Those below 30 were used for tuning.
"""

import csv
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from benchmarks.contenders import Run
from benchmarks.families import FAMILIES
from benchmarks.measure import OUTPUT

ONE_CORE = dict.fromkeys(
    ["monoprop_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)
FLOOR = 1e-9  # no smaller error is asked for


@dataclass(frozen=True)
class Race:
    name: str
    target: float
    uncertainty: float  # of the truth
    theirs: float  # seconds
    ours: float

    @property
    def gain(self) -> float:
        return self.theirs / self.ours

    def __str__(self) -> str:
        return (
            f"{self.name}: target {self.target:.1e}, with the truth known to {self.uncertainty:.0e}; "
            f"monoprop {self.theirs:.2g} s; ours {self.ours:.2g} s; {self.gain:.2g} × sooner"
        )


def attempts(tool: str, case: str, module: str = "benchmarks.contenders") -> Iterator[Any]:
    command, options = [sys.executable, "-m", module, tool, case], {"env": os.environ | ONE_CORE}
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as child:
        try:
            yield from map(json.loads, child.stdout)
        except GeneratorExit:
            child.kill()
            raise
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)


def kept(runs: list[Run], truth: float) -> float:
    """Errors change sign as the effort grows, so one run alone may be right by chance."""
    return max(abs(run["value"] - truth) for run in runs[-2:])


def reached(runs: list[Run], truth: float, target: float) -> float:
    """The time of the first run from which all are within the target; else twice the last one's."""
    misses = [k for k, run in enumerate(runs) if abs(run["value"] - truth) > target]
    first = max(misses, default=-1) + 1
    return runs[first]["seconds"] if first < len(runs) else 2 * runs[-1]["seconds"]


def published_su2() -> tuple[float, float]:
    with Path(os.environ["PAULIPROP_REFERENCE"], "wider/values.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["case"] == "su2-vacuum")
    return float(row["value"]), float(row["uncertainty"])


def race(name: str) -> Race:
    """Our runs grow until their last three agree far better than monoprop does with them."""
    theirs, ours = list(attempts("monoprop", name)), list[Run]()
    with closing(attempts("ours", name)) as runs:
        for run in runs:
            ours.append(run)
            truth, uncertainty = (
                run["value"],
                run["spread"] and kept(ours[-3:-1] or ours, run["value"]),
            )
            if run["seconds"] > 2 and uncertainty < max(FLOOR, kept(theirs, truth)) / 4:
                break
    if name.startswith("su2"):
        truth, uncertainty = published_su2()
    target = max(FLOOR, uncertainty, kept(theirs, truth))
    return Race(name, target, uncertainty, *(reached(own, truth, target) for own in (theirs, ours)))


def draw(gains: dict[str, list[float]]) -> None:
    figure = Figure(figsize=(6, 3), layout="constrained")
    ax = figure.subplots()
    for family, own in gains.items():
        ax.semilogx(own, [family] * len(own), "C0o", alpha=0.6)
        ax.semilogx(statistics.geometric_mean(own), family, "k|", ms=16)
    ax.axvline(1, color="0.5", ls=":")
    ax.set(xlabel="times sooner than monoprop: instances, and their geometric mean")
    figure.savefig(OUTPUT / "time-to-error.png", dpi=120)


def run() -> Iterator[str]:
    if not find_spec("monoprop"):
        yield "left out, for want of monoprop"
        return
    first = int(os.environ.get("PAULIPROP_SEEDS", 300))
    names = [f"{family}-{seed}" for family in FAMILIES for seed in range(first, first + 3)]
    if os.environ.get("PAULIPROP_REFERENCE"):
        names.insert(0, "su2-0")
    else:
        yield "su2: left out, for want of PAULIPROP_REFERENCE"
    gains: dict[str, list[float]] = {}
    with ThreadPoolExecutor(min(2, os.cpu_count() or 1)) as pool:
        for found in pool.map(race, names):
            gains.setdefault(found.name.split("-")[0], []).append(found.gain)
            yield str(found)
    for family, own in gains.items():
        yield f"{family}: {statistics.geometric_mean(own):.2g} × sooner, and at worst {min(own):.2g} ×"
    everything = [gain for own in gains.values() for gain in own]
    yield f"geometric mean of all {len(everything)}: {statistics.geometric_mean(everything):.2g} ×"
    draw(gains)
