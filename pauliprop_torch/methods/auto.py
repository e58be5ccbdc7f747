"""The method that lets another run in its name. choice.py has its rule."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace

from pauliprop_torch import limits
from pauliprop_torch.methods.base import DEFAULT_SECONDS, Method, Prepared, Request, Size
from pauliprop_torch.methods.choice import EXACT_SECONDS, Offers, choose
from pauliprop_torch.methods.costs import COSTING_SECONDS, Cost, Target
from pauliprop_torch.methods.exact import Exact, dense_seconds
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.statistics.bounds import Stopping
from pauliprop_torch.statistics.estimate import Estimate
from pauliprop_torch.statistics.sums import Sums


class Auto(Method):
    name = "auto"
    uses_gpu = True
    is_in_paper = False
    chooses = True
    default_samples = default_budget = limits.SAMPLES

    def __init__(self, exact: Exact, others: Sequence[Method]) -> None:
        self._exact, self._others = exact, others

    def settings(self, request: Request) -> list[object]:
        versions = [method.version(request.optimize) for method in (self._exact, *self._others)]
        goal = request.stopping and [*astuple(request.stopping), request.delta]
        return [versions, goal, request.seconds, request.strings, request.samples is None]

    def prepare(self, problem: Problem, request: Request) -> Prepared:
        chosen = choose(self._exact, Offers(self._others, problem, request, math.inf))
        chosen.marks = {
            "method": chosen.method.name,
            "wanted": 0 if request.samples else chosen.samples,
            "lowest": problem.range[0],
            "highest": problem.range[1],
        }
        return chosen

    def seconds_each(self, size: Size) -> float:
        return DEFAULT_SECONDS

    def seconds_for(self, size: Size, request: Request, samples: int) -> float:
        if dense_seconds(size) < EXACT_SECONDS:
            return self._exact.seconds_each(size)
        quickest = min(method.seconds_each(size) for method in self._others)
        return (
            2 * request.seconds if request.samples is None else EXACT_SECONDS + samples * quickest
        )

    def megabytes(self, size: Size) -> float:
        return self._exact.megabytes(size)

    def resolved(self, sums: Sums) -> Method:
        return next(each for each in (self._exact, *self._others) if each.name == sums.method)

    def summarize(
        self, sums: Sums, delta: float, stopping: Stopping | None, largest: float
    ) -> Estimate:
        result = self.resolved(sums).summarize(sums, delta, stopping, largest)
        inside = 0.0 if math.isnan(result.value) else result.value
        inside = max(sums.lowest, min(sums.highest, inside))
        if not abs(inside - result.value) <= 1e-9 * largest:
            notice = (
                f"the mean, {result.value:.6g}, was moved into the observable's range, which "
                "biases it but can only lower its error"
            )
            result = replace(result, notices=(*result.notices, notice))
        return replace(result, value=inside)

    def costs(self, problem: Problem, request: Request, target: Target) -> Cost:
        offers = Offers(self._others, problem, request, COSTING_SECONDS)
        costs = offers.costs(target, not request.optimize, 2 * COSTING_SECONDS)
        return Cost(
            epsilon=target.epsilon,
            delta=target.delta,
            methods={prepared.method.name: cost for prepared, cost in costs.items()},
            unavailable=offers.unavailable,
            auto=choose(self._exact, offers).method.name,
        )
