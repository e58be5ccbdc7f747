"""Time to a given true error on the field's circuits, beside monoprop and quimb. One core each."""

import json
import math
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.util import find_spec

from matplotlib.figure import Figure

from benchmarks.field import CASES, published
from benchmarks.measure import OUTPUT

SHALLOW = ("kicked-weight-10", "floquet-3", "maxcut-4")
ONE_CORE = dict.fromkeys(
    ["monoprop_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)
FLOOR = 1e-12  # errors are drawn no lower


@dataclass(frozen=True)
class Rung:
    seconds: float
    error: float  # the root of the mean square, over seeds
    bound: float


def attempts(tool: str, case: str) -> list[list[dict[str, float]]]:
    command = [sys.executable, "-m", "benchmarks.contenders", tool, case]
    try:
        output = subprocess.run(
            command, env=os.environ | ONE_CORE, capture_output=True, timeout=240
        )
    except subprocess.TimeoutExpired as late:
        output = late
    return [json.loads(line) for line in (output.stdout or b"").splitlines()]


def rungs(found: list[list[dict[str, float]]], truth: float) -> list[Rung]:
    return [
        Rung(
            statistics.median(run["seconds"] for run in runs),
            math.sqrt(statistics.fmean((run["value"] - truth) ** 2 for run in runs)),
            statistics.fmean(run.get("bound", math.nan) for run in runs),
        )
        for runs in found
    ]


def reached(ladder: list[Rung], target: float) -> float:
    """The time of the first rung from which all are within the target."""
    last_miss = max((k for k, rung in enumerate(ladder) if rung.error > target), default=-1)
    return ladder[last_miss + 1].seconds if last_miss + 1 < len(ladder) else math.inf


def race(name: str) -> tuple[list[Rung], list[Rung], float, list[Rung]] | None:
    """Our rungs, monoprop's, the truth's uncertainty, and quimb's."""
    own, truth = attempts("ours", name), published(name)
    best = statistics.fmean(run["value"] for run in own[-1]), own[-1][0]["bound"]
    if truth is None or best[1] < truth[1] / 10:  # our own proved value is the better truth
        truth = best[0], max(best[1], truth[1] if truth else 1e-12)
    if truth[1] > 0.01:
        return None
    theirs = attempts("monoprop", name) if find_spec("monoprop") else []
    network = attempts("quimb", name) if name in SHALLOW and find_spec("quimb") else []
    return rungs(own, truth[0]), rungs(theirs, truth[0]), truth[1], rungs(network, truth[0])


def run() -> Iterator[str]:
    figure, gains = Figure(figsize=(12, 8), layout="constrained"), []
    with ThreadPoolExecutor(min(2, os.cpu_count() or 1)) as pool:
        for ax, name, found in zip(
            figure.subplots(3, 4).flat, CASES, pool.map(race, CASES), strict=True
        ):
            if not found or not found[1]:
                yield f"{name}: left out, for want of {'monoprop' if found else 'PAULIPROP_REFERENCE'}"
                continue
            own, theirs, uncertainty, network = found
            target = max(uncertainty, *(rung.error for rung in theirs[-2:]))
            ours, peer = reached(own, target), reached(theirs, target)
            gains.append(peer / ours)
            yield (
                f"{name}: target {target:.1e}; monoprop {peer:.2g} s; {CASES[name].method} "
                f"{ours:.2g} s; {gains[-1]:.2g} × sooner"
                + "".join(f"; quimb {r.seconds:.2g} s, error {r.error:.0e}" for r in network)
            )
            for ladder, column, style, label in (
                (theirs, "error", "C1s-", "monoprop: error"),
                (own, "error", "C0o-", "pauliprop: error (root mean square)"),
                (own, "bound", "C0^--", "pauliprop: proved bound"),
                (network, "error", "C2D", "quimb: error"),
            ):
                errors = [max(FLOOR, getattr(rung, column)) for rung in ladder]
                ax.loglog(
                    [rung.seconds for rung in ladder], errors, style, ms=3.5, lw=1, label=label
                )
            ax.axhline(target, color="0.5", ls=":", label="target")
            ax.set(title=f"{name} ({CASES[name].method})", xlim=(0.02, 50))
    if gains:
        mean, missed = statistics.geometric_mean([g for g in gains if g] or [1]), gains.count(0)
        yield f"geometric mean {mean:.3g} × sooner, without {missed} case(s) that we never reached"
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(),
            loc="outside upper center",
            ncols=5,
            frameon=False,
        )
        figure.supxlabel("seconds on one core, planning included")
        figure.supylabel("error")
        figure.savefig(OUTPUT / "time-to-error.png", dpi=100)
