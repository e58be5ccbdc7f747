"""How often a truncated value's `spread` covers its true error, on deep and narrow circuits."""

import statistics
from collections.abc import Iterator

from benchmarks.families import FAMILIES, instance
from pauliprop_torch import estimate

SEEDS = range(100, 140)  # those below 30 were used for tuning


def ratio(family: str, seed: int) -> float:
    """Of the spread to the error. The truth comes from a state vector."""
    case = instance(family, seed, narrow=True)
    problem, strings = (case.circuit(), case.observable), 2 ** (9 + seed // 3 % 5)
    found = estimate(*problem, method="truncated", strings=strings)
    return found.spread / abs(found.value - estimate(*problem, method="exact").value)


def summary(ratios: list[float]) -> str:
    covered = sum(each >= 1 for each in ratios)
    return (
        f"the spread covers the error in {covered} of {len(ratios)} circuits, and is "
        f"{statistics.median(ratios):.1f} × the error at the median"
    )


def run() -> Iterator[str]:
    everything: list[float] = []
    for family in FAMILIES:
        everything += (ratios := [ratio(family, seed) for seed in SEEDS])
        yield f"{family}: {summary(ratios)}"
    yield f"in all, {summary(everything)}"
