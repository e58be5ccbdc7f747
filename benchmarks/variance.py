"""What `optimize` buys on QAOA at depth 2, with 40 equations."""

import math
from collections.abc import Iterator

from benchmarks.measure import seconds
from pauliprop_torch.engines.bitsliced.planner import optimized_plan, plain_plan
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.problems.e3lin2 import random_instance
from pauliprop_torch.problems.qaoa import objective, qaoa_circuit

SAMPLES = 2**27  # the plain estimator's variance comes from rare paths


def run() -> Iterator[str]:
    instance = random_instance(32, 40, 4, "variance")
    walk = backward_walk(qaoa_circuit(instance, [0.4, 0.7], [-0.3, -0.2]), objective(instance))
    products = []
    for optimize, planned in (False, plain_plan), (True, optimized_plan):
        compiling = seconds(lambda planned=planned: planned(walk))
        sums = BitSlicedSampler(planned(walk), "benchmark").sample(0, SAMPLES)
        products.append(sums.deviation**2 * sums.seconds)
        yield (
            f"optimize={optimize}: deviation {sums.deviation:.4g}, B {math.exp(sums.log_range):.3g}, "
            f"{SAMPLES / sums.seconds / 1e6:.0f} M samples/s, compiled in {compiling:.2f} s"
        )
    yield f"variance × time: {products[0] / products[1]:.0f} × better"
