"""What `optimize` buys on ⟨Z⟩ after seven kicked Ising steps at θ = π/8."""

import math
from collections.abc import Iterator

from benchmarks.measure import seconds
from pauliprop_torch.compiler.walk import backward_walk
from pauliprop_torch.engines.bitsliced.planning import optimized_plan, plain_plan
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.problems.kicked_ising import kicked_ising_circuit

SAMPLES = 2**29  # the plain estimator's variance comes from rare paths


def run() -> Iterator[str]:
    walk = backward_walk(kicked_ising_circuit(math.pi / 8, 7), parse_observable("Z62"))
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
