"""Holds merged strings on a device's tensors against the CPU's kernel."""

import math
import time
from dataclasses import dataclass, replace

from pauliprop_torch.engines.strings.pilots import ROUNDING
from pauliprop_torch.engines.strings.plan.layout import likely_layouts
from pauliprop_torch.engines.strings.sharing.job import Job
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.model.noise import with_noise
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.kicked_ising import kicked_ising_circuit
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.ranks import ALONE

_ROOM = 16  # times the strings, so that neither engine has to raise τ


@dataclass(frozen=True)
class StringsComparison:
    agrees: bool
    device_value: float
    cpu_value: float
    device_seconds: float
    cpu_seconds: float


def compare_strings(device: str, strings: int) -> StringsComparison:
    """At the τ that leaves about so many, where both should keep the very same strings."""
    noise = {"depolarizing": 0.001, "amplitude_damping": 0.002}
    circuit = with_noise(kicked_ising_circuit(0.7, 9), noise)
    (cone,) = Problem(Steps(circuit), Observable.paulis([(1, "Z", [62])])).plan().cones
    (layout,) = likely_layouts(cone, 1, Budget(0.05))
    threshold = Job(layout, strings, ROUNDING).run(ALONE, 1).threshold
    Job(layout, 100, ROUNDING, device=device).run(ALONE, 1)  # loads the device's code
    job, outcomes, seconds = Job(layout, _ROOM * strings, ROUNDING, threshold), [], []
    for each in replace(job, device=device), job:
        began = time.perf_counter()
        outcomes.append(each.run(ALONE, 1))
        seconds.append(time.perf_counter() - began)
    tried, trusted = outcomes
    agrees = math.isclose(tried.value, trusted.value, abs_tol=1e-10)
    agrees &= math.isclose(tried.variance, trusted.variance, rel_tol=1e-9)
    return StringsComparison(agrees, tried.value, trusted.value, *seconds)
