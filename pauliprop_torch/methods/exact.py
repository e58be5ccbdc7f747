"""The exact value, where a light cone is narrow or its strings are few."""

import math
import time
from dataclasses import replace

from pauliprop_torch.engines.light_cones import LightCones, TooLarge
from pauliprop_torch.engines.sampling import Sampler
from pauliprop_torch.engines.strings import OWN_BYTES
from pauliprop_torch.methods.base import Method, Prepared, Request, Size
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.statistics import Estimate, Stopping, Sums, summarize


class Exact(Method):
    name = "exact"
    can_optimize = False
    is_in_paper = False
    most_samples = default_samples = default_budget = 1

    def version(self, optimize: bool) -> int:
        return 3

    def prepare(self, problem: Problem, request: Request) -> Prepared:
        return self.attempt(problem, request, math.inf)

    def attempt(self, problem: Problem, request: Request, seconds: float) -> "PreparedExact":
        """Gives the strings so long, and leaves the rest to dense arrays."""
        began, cones = time.perf_counter(), LightCones(problem.backward, problem.cones)
        cones.try_strings(seconds, request.strings, request.threads, request.progress)
        return PreparedExact(self, request, cones, time.perf_counter() - began)

    def seconds_each(self, size: Size) -> float:
        return min(2, dense_seconds(size)) + 1e-3 * size.gates

    def megabytes(self, size: Size) -> float:
        return OWN_BYTES / 1e6

    def summarize(
        self, sums: Sums, delta: float, stopping: Stopping | None, largest: float
    ) -> Estimate:
        return replace(summarize(sums, self.name, delta), samples=0, notices=())


def dense_seconds(size: Size) -> float:
    """At the most, for the whole circuit as one dense operator."""
    return 1e-8 * size.gates * 4.0 ** min(size.qubits, 30)


def exact_value(problem: Problem, seconds: float = math.inf) -> float:
    """Raises TooLarge rather than take much longer than `seconds`."""
    cones = LightCones(problem.backward, problem.cones)
    cones.try_strings(seconds)
    if seconds < cones.dense_seconds < math.inf:
        raise TooLarge(f"the exact value would take about {cones.dense_seconds:.0f} s")
    return cones.value()


class PreparedExact(Prepared):
    """The value is stored as one sample that has no weight."""

    least_chunk = 1

    def __init__(self, method: Method, request: Request, cones: LightCones, took: float) -> None:
        super().__init__(method, request)
        self._cones, self._took, self._progress = cones, took, request.progress
        self.seconds, self.spent = cones.dense_seconds, cones.spent

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        began = time.perf_counter()
        self.empty = Sums(task=task, log_range=-math.inf, offset=self._cones.value(self._progress))
        self._took += time.perf_counter() - began
        return self

    def sample(self, start: int, stop: int) -> Sums:
        return replace(self.empty, count=stop - start, seconds=self._took)
