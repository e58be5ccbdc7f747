"""The sampling methods by name, and runs that report progress or stop at an error."""

import math
from collections.abc import Iterator
from typing import Protocol

from pauliprop_torch.compiler.planning import optimized_plan, plain_plan
from pauliprop_torch.compiler.program import Plan
from pauliprop_torch.compiler.walk import Walk, forward_walk
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.statistics import Sums


class Sampler(Protocol):
    empty: Sums
    least_chunk: int  # fewer samples at once would be mostly overhead

    def sample(self, start: int, stop: int) -> Sums: ...


def directed_walk(circuit: Circuit, observable: Observable, method: str) -> Walk:
    walk = forward_walk(circuit, observable)
    return walk.adjoint() if method == "heisenberg" else walk


def pauli_plan(walk: Walk, optimize: bool) -> Plan:
    return optimized_plan(walk) if optimize else plain_plan(walk)


def make_sampler(
    circuit: Circuit,
    observable: Observable,
    method: str,
    task: str,
    *,
    optimize: bool,
    device: str = "cpu",
    threads: int = 1,
) -> Sampler:
    if method == "stabilizer":
        from pauliprop_torch.engines.tableau.plan import stabilizer_plan
        from pauliprop_torch.engines.tableau.sampler import StabilizerSampler

        return StabilizerSampler(stabilizer_plan(circuit, observable, optimize=optimize), task)
    plan = pauli_plan(directed_walk(circuit, observable, method), optimize)
    return BitSlicedSampler(plan, task, device=device, threads=threads)


class Chunks:
    """Cuts ranges into powers of two that take up to about `seconds`, learning as it goes."""

    def __init__(self, sampler: Sampler, seconds: float) -> None:
        self._sampler, self._seconds = sampler, seconds
        self._least = self._size = 1 << (sampler.least_chunk - 1).bit_length()

    def of(self, start: int, stop: int) -> Iterator[Sums]:
        while start < stop:
            end = min(stop, start - start % self._size + self._size)
            sums = self._sampler.sample(start, end)
            yield sums
            fitting = sums.count * self._seconds / max(sums.seconds, 1e-9)
            if fitting > self._size or sums.seconds > self._seconds:
                size = min(64 * self._size, 2 ** int(math.log2(fitting + 1)))
                self._size = max(self._least, size)
            start = end
