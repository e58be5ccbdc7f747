"""Holds a device's sums against the CPU kernel's, on plans that use every instruction."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pauliprop_torch.engines.bitsliced.compiler.program import Plan
from pauliprop_torch.engines.bitsliced.nest import nest_plan
from pauliprop_torch.engines.bitsliced.planner import Effort, optimized_plan, plain_plan
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.model.noise import with_noise
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.problems.e3lin2 import random_instance
from pauliprop_torch.problems.kicked_ising import OBSERVABLES, kicked_ising_circuit
from pauliprop_torch.problems.qaoa import objective, qaoa_circuit


@dataclass(frozen=True)
class Comparison:
    case: str
    agrees: bool
    device_rate: float
    cpu_rate: float


def check_plans(samples: float = math.inf) -> dict[str, Plan]:
    instance = random_instance(32, 80, 8, "check")
    qaoa = qaoa_circuit(instance, [math.pi / 8], [math.pi / 4])
    noise = {"depolarizing": 0.01, "amplitude_damping": 0.02}
    ising = with_noise(kicked_ising_circuit(1.2, 5), noise)
    ising_walk = backward_walk(ising, OBSERVABLES["weight_10"])
    return {
        "QAOA, m = 80": plain_plan(backward_walk(qaoa, objective(instance)), samples),
        "van den Nest": nest_plan(instance, math.pi / 8, math.pi / 4),
        "noisy kicked Ising": optimized_plan(ising_walk, Effort(2**10, 0.06)),
    }


def compare_with_cpu(device: str, samples: int) -> Iterator[Comparison]:
    """For the device "cpu", plain PyTorch stands in."""
    for case, plan in check_plans().items():
        runs = []
        for where, fused in (device, device != "cpu"), ("cpu", True):
            sampler = BitSlicedSampler(plan, case, device=where, fused=fused)
            runs.append(sampler.sample(0, samples))
        tried, trusted = runs
        slack = 1e-14 * math.sqrt(trusted.squares)  # for a total that cancels to nearly zero
        agrees = (
            tried.nonzero == trusted.nonzero
            and math.isclose(tried.total, trusted.total, rel_tol=1e-12, abs_tol=slack)
            and math.isclose(tried.squares, trusted.squares, rel_tol=1e-12)
        )
        yield Comparison(case, agrees, samples / tried.seconds, samples / trusted.seconds)
