"""The exact value, where a light cone is narrow or its strings are few."""

import math
import time
from dataclasses import replace

from pauliprop_torch.engines.exact import Rest, Strings, TooLarge
from pauliprop_torch.engines.sampler import Sampler
from pauliprop_torch.engines.strings import OWN_BYTES, bytes_each
from pauliprop_torch.methods.base import Method, Prepared, Request, Size
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.statistics.bounds import Stopping
from pauliprop_torch.statistics.estimate import Estimate, summarize
from pauliprop_torch.statistics.sums import Sums

_USUAL_SHARE = 0.5  # of what a cone may spend, before it is found to be too large


class Exact(Method):
    name = "exact"
    can_optimize = False
    is_in_paper = False
    most_samples = default_samples = default_budget = 1

    def version(self, optimize: bool) -> int:
        return 3

    def prepare(self, problem: Problem, request: Request) -> Prepared:
        return self.attempt(problem, request, Budget(), math.inf)

    def attempt(
        self, problem: Problem, request: Request, budget: Budget, seconds: float
    ) -> "PreparedExact":
        """Strings get the budget. What they leave goes to dense arrays, if that takes `seconds`."""
        began = time.perf_counter()
        strings, rest = Strings(request.strings, request.resources, request.progress), None
        if request.is_one_call and not problem.free:
            rest = problem.plan(seconds).uncompiled(problem.binding, seconds)
        rest = rest or _attempt(problem, budget, strings, seconds)
        return PreparedExact(self, request, rest, time.perf_counter() - began)

    def seconds_each(self, size: Size) -> float:
        return min(2, dense_seconds(size)) + 1e-4 * size.gates

    def megabytes(self, size: Size) -> float:
        return max(OWN_BYTES, (size.strings or 0) * bytes_each(size.qubits)) / 1e6

    def summarize(
        self, sums: Sums, delta: float, stopping: Stopping | None, largest: float
    ) -> Estimate:
        return replace(summarize(sums, self.name, delta), samples=0, notices=())


def dense_seconds(size: Size) -> float:
    """At the most, for the whole circuit as one dense operator."""
    return Rate.COEFFICIENT * size.gates * 4.0 ** min(size.qubits, 30)


def exact_value(problem: Problem, seconds: float = math.inf) -> float:
    """Raises TooLarge rather than take much longer than `seconds`."""
    rest = _attempt(problem, Budget(seconds), Strings(), seconds)
    if seconds < rest.seconds < math.inf:
        raise TooLarge(f"the exact value would take about {rest.seconds:.0f} s")
    return rest.value()


def exact_seconds(problem: Problem, trial: float, seconds: float) -> float:
    """A guess at how long `exact_value` takes to succeed or give up, after a short trial."""
    budget = Budget(trial)
    rest = _attempt(problem, budget, Strings(), seconds)
    if rest.seconds <= seconds:
        return budget.spent + rest.seconds
    return _USUAL_SHARE * seconds * min(1, budget.spent / trial)


def _attempt(problem: Problem, budget: Budget, strings: Strings, seconds: float) -> Rest:
    """The plan for free angles is made once for a whole loop. Where it fails, the values at hand
    may still make gates cancel."""
    if problem.free:
        rest = problem.free.plan(seconds).attempt(budget, problem.binding, strings, seconds)
        if rest.seconds < seconds:
            return rest
    binding = replace(problem.binding, angles=None)
    return problem.plan(seconds).attempt(budget, binding, strings, seconds)


class PreparedExact(Prepared):
    """The value is stored as one sample that has no weight."""

    least_chunk = 1

    def __init__(self, method: Method, request: Request, rest: Rest, took: float) -> None:
        super().__init__(method, request)
        self.rest, self._took = rest, took

    def foretold(self) -> tuple[float, bool]:
        return self.rest.seconds if self.rest.seconds < math.inf else 0.0, True

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        began = time.perf_counter()
        value = self.rest.value(threads, self.request.progress)
        self.empty = Sums(task=task, log_range=-math.inf, offset=value)
        self._took += time.perf_counter() - began
        return self

    def sample(self, start: int, stop: int) -> Sums:
        return replace(self.empty, count=stop - start, seconds=self._took)
