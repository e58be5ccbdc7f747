"""The engine for merged strings: its scaling, its cores, and what its proved limits buy."""

import math
import statistics
import sys
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.field import CASES, chain
from benchmarks.measure import child, seconds
from pauliprop_torch import estimate
from pauliprop_torch.budget import Budget
from pauliprop_torch.engines.strings.layout import Layout, likely_layouts
from pauliprop_torch.engines.strings.limits import SINE_SHIFT
from pauliprop_torch.engines.strings.pilots import ROUNDING
from pauliprop_torch.engines.strings.running import propagate
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.statistics import martingale_bound

_SCRIPT = """
from benchmarks.field import CASES
from pauliprop_torch import estimate
case = CASES["kicked-9"]
estimate(case.circuit(), case.observable, method="truncated", strings={}, threads=1)
"""
LIMITS = {"h = 1": 0, "sin Θ": -1 << SINE_SHIFT, "with products": -1}


def best_layout(name: str) -> Layout:
    case = CASES[name]
    (cone,) = Problem(Steps(case.circuit()), parse_observable(case.observable)).plan().cones
    layouts = likely_layouts(cone, 6, Budget(0.06))
    return min(layouts, key=lambda layout: propagate(layout, 2**12, ROUNDING).variance)


def knowing(layout: Layout, mask: int) -> Layout:
    limits = layout.limits
    known = {name: getattr(limits, name) & mask for name in ("at_start", "changed_levels")}
    return replace(layout, limits=limits._replace(**known))


def run() -> Iterator[str]:
    child([sys.executable, "-c", _SCRIPT.format(1)])  # compiles the kernels
    idle, few, many = (
        child([sys.executable, "-c", _SCRIPT.format(n)]) for n in (1, 4 * 10**5, 4 * 10**6)
    )
    costs = [
        [figure - base for figure, base in zip(each, idle, strict=True)] for each in (few, many)
    ]
    yield f"400,000 → 4,000,000 strings: {costs[0][0]:.2g} → {costs[1][0]:.2g} s, {costs[0][1]:.0f} → {costs[1][1]:.0f} MB"

    for steps in 50, 500:
        case = chain(steps)
        circuit, options = case.circuit(), {"method": "population", "strings": 16, "samples": 1}
        took = seconds(lambda c=circuit, o=options: estimate(c, "Z50", **o), 2)
        yield f"planning and one small run of {len(case.turns):,} gates: {took:.2g} s"

    for name in "square-8", "tilted-16":
        layout = best_layout(name)
        size = 2**19 if name == "square-8" else 2**17
        rounds = [
            [
                seconds(lambda n=n, a=layout, s=size: propagate(a, s, ROUNDING, threads=n), 1)
                for n in (1, 2)
            ]
            for _ in range(3)
        ]
        one, two = map(min, zip(*rounds, strict=True))
        yield f"{name}, {size:,} strings: two cores {one / two:.2f} × one"

    for name, case in CASES.items():
        if case.method == "population":
            layout, figures = best_layout(name), []
            for label, mask in LIMITS.items():
                first = propagate(knowing(layout, mask), 2**13, ROUNDING)
                figures.append(
                    f"{label} {martingale_bound(first.variance, first.quantum, 0.01):.1e}"
                )
            values = [propagate(layout, 2**13, ROUNDING._replace(key=k)).value for k in range(16)]
            ratio = martingale_bound(first.variance, first.quantum, 0.01) / (
                statistics.stdev(values) or math.nan
            )
            yield f"{name}, bound of one run of 8,192 strings: {'; '.join(figures)}; {ratio:.0f} × its standard error"
