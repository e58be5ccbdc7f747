"""Run with TRITON_INTERPRET=1: the GPU kernel against the CPU's, on random circuits."""

import math
from dataclasses import replace

from pauliprop_torch.engines.bitsliced import gpu_executor, sampler
from pauliprop_torch.engines.bitsliced.device_check import check_plans
from pauliprop_torch.engines.bitsliced.planner import Effort, optimized_plan, plain_plan
from tests.oracle import Case
from tests.samplers import directed_walk


def plans(count):
    for seed in range(count):
        case = Case(seed, 2 + seed % 5, 3 + seed % 8)
        walk = directed_walk(case.circuit, case.observable, ["heisenberg", "schrodinger"][seed % 2])
        yield optimized_plan(walk, Effort(6, 60.0)) if seed % 3 == 2 else plain_plan(walk)
    yield from check_plans().values()


def compare(count):
    on_cpu, nonzero = gpu_executor.GpuExecutor, 0
    assert gpu_executor.fused_trouble("cpu") is None
    sampler._fused_on_gpu = lambda plan, _: on_cpu(plan.strata, "cpu")
    for plan in plans(count):
        plan = replace(plan, strata=plan.strata[:2])
        found, true = (
            sampler.BitSlicedSampler(plan, "a", device=device).sample(70, 2300)
            for device in ("cuda", "cpu")
        )
        assert found.nonzero == true.nonzero
        assert math.isclose(found.squares, true.squares, rel_tol=1e-12)
        assert abs(found.total - true.total) <= 1e-12 * math.sqrt(true.squares * true.count)
        nonzero += true.nonzero
    assert nonzero
    print("same sums")


if __name__ == "__main__":
    compare(24)
