"""The exact value, where a light cone is narrow or its strings are few."""

import math
import time
from dataclasses import replace

from pauliprop_torch.engines.light_cones import SECOND, exact_value
from pauliprop_torch.engines.sampling import Sampler
from pauliprop_torch.methods.base import Method, Prepared, Problem, Request, Size
from pauliprop_torch.statistics import Estimate, Stopping, Sums, summarize

CHEAP = 2 * SECOND  # the effort up to which `auto` is exact


class Exact(Method):
    name = "exact"
    can_optimize = False

    def prepare(self, problem: Problem, request: Request, effort: float = math.inf) -> Prepared:
        began = time.perf_counter()
        value = exact_value(problem.backward, effort)
        return Known(self, value, time.perf_counter() - began)

    def seconds_each(self, size: Size) -> float:
        return 2 + 1e-3 * size.gates

    def summarize(
        self, sums: Sums, delta: float, stopping: Stopping | None, largest: float
    ) -> Estimate:
        return replace(summarize(sums, self.name, delta), samples=0, notices=())


class Known(Prepared):
    """A value that is worked out already. It is stored as one sample that has no weight."""

    least_chunk = 1

    def __init__(self, method: Method, value: float, seconds: float) -> None:
        super().__init__(method, Request(samples=1))
        self._seconds = seconds
        self.empty = Sums(task="", log_range=-math.inf, offset=value)

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        self.empty = replace(self.empty, task=task)
        return self

    def sample(self, start: int, stop: int) -> Sums:
        return replace(self.empty, count=stop - start, seconds=self._seconds)
