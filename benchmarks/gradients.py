"""Gradients beside monoprop, one core each; and what a batch, threads and a longer tape cost."""

import os
import statistics
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

from benchmarks.measure import seconds
from benchmarks.time_to_error import attempts
from benchmarks.trainers import FLOOR, OWN, PUBLISHED, Rung, ansatz, timed

BATCH = 64


def race(name: str) -> tuple[str, float, float]:
    """A line, and how many times sooner our first and each further gradient come."""
    default, *truncated = attempts("ours", name, "benchmarks.trainers")
    truth = np.array(default["derivatives"])

    def error(rung: Rung) -> float:
        distance = (
            rung["stderr"] if rung is default else np.linalg.norm(rung["derivatives"] - truth)
        )
        return max(FLOOR, float(distance / np.linalg.norm(truth)))

    def shown(rung: Rung) -> str:
        times = f"{rung['first']:.2g} s, then {rung['further']:.2g} s"
        return f"({rung['label']}) error {error(rung):.1e} in {times}"

    theirs = list(attempts("monoprop", name, "benchmarks.trainers"))
    target = error(theirs[-1])
    peer = next(rung for rung in theirs if error(rung) <= target)
    good = [rung for k, rung in enumerate(truncated) if max(map(error, truncated[k:])) <= target]
    own = min([default, *good], key=lambda rung: rung["first"])
    first, further = (peer[time] / own[time] for time in ("first", "further"))
    line = f"{name}, {len(truth)} angles: monoprop {shown(peer)}; ours {shown(own)}; "
    return (
        line + f"{first:.3g} × and {further:.3g} × sooner; default {shown(default)}",
        first,
        further,
    )


def batches() -> Iterator[str]:
    case, cores = ansatz("maxcut-3"), os.cpu_count() or 1
    sets = case.values + np.random.default_rng(0).normal(size=(BATCH, len(case.values)))
    alone, threaded = (case.expectation(method="exact", threads=count) for count in (1, cores))
    one, all_, shared = (
        seconds(lambda energy=energy, own=own: energy.value_and_gradient(own), 5)
        for energy, own in ((alone, sets[0]), (alone, sets), (threaded, sets))
    )
    yield (
        f"maxcut-3, {BATCH} sets of angles at once: {all_ / one:.1f} × the time of one; "
        f"{all_ / shared:.2f} × quicker on {cores} threads"
    )


def longer_tapes() -> Iterator[str]:
    case, found = ansatz("ising-ansatz-3"), []
    for strings in 1_600, 40_000:
        modules = []

        def prepare(strings: int = strings, modules: list = modules):
            modules.append(case.expectation(method="truncated", strings=strings))
            return lambda: modules[0].value_and_gradient(case.values)[1]

        rung = timed(prepare, "")
        (tape,) = modules[0]._objective._parts[0][0]._tapes.tapes
        found.append((tape.nodes, rung["first"], rung["further"]))
        nodes, first, further = np.divide(found[-1], found[0])
        yield (
            f"ising-ansatz-3, {strings:,} strings: {tape.nodes:,} nodes, {nodes:.1f} × the first "
            f"tape; the first gradient takes {first:.1f} ×, and each further one {further:.1f} ×"
        )


def run() -> Iterator[str]:
    if find_spec("monoprop"):
        gains = []
        for name in *PUBLISHED, *OWN:
            line, *own = race(name)
            gains.append(own)
            yield line
        first, further = map(statistics.geometric_mean, zip(*gains, strict=True))
        yield f"geometric mean: the first gradient {first:.3g} ×, each further {further:.3g} × sooner"
    else:
        yield "no race, for want of monoprop"
    yield from batches()
    yield from longer_tapes()
