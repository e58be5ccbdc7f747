"""The engine for merged strings: its planning, and what its proved limits buy."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.field import CASES, chain
from benchmarks.measure import seconds
from pauliprop_torch import estimate
from pauliprop_torch.engines.strings.pilots import ROUNDING
from pauliprop_torch.engines.strings.plan.layout import Layout, likely_layouts
from pauliprop_torch.engines.strings.plan.value_limit import SINE_SHIFT
from pauliprop_torch.engines.strings.sharing.job import propagate
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.statistics.bounds import martingale_bound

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
    for steps in 50, 500:
        case = chain(steps)
        circuit, options = case.circuit(), {"method": "population", "strings": 16, "samples": 1}
        took = seconds(lambda c=circuit, o=options: estimate(c, "Z50", **o), 2)
        yield f"planning and one small run of {len(case.turns):,} gates: {took:.2g} s"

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
