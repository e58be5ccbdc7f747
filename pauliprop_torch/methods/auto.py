"""Chooses among the methods: exact, or else proved, or else unbiased, or else truncated."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace

from pauliprop_torch import limits
from pauliprop_torch.engines.sampling import Sampler
from pauliprop_torch.errors import InputError
from pauliprop_torch.methods.base import (
    DEFAULT_SECONDS,
    Forecast,
    Method,
    Patience,
    Prepared,
    Request,
    Size,
)
from pauliprop_torch.methods.costs import HOPELESS_SECONDS, Cost, MethodCost, Target
from pauliprop_torch.methods.exact import Exact, dense_seconds
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.statistics import Estimate, Stopping, Sums

_TRY_SECONDS = 2.0  # for the exact value, which cannot be foretold
_AS_GOOD_AS_EXACT = 1e-9  # of the observable's size
_QUICK_SHARE = 0.2  # of the time allowed: no other offer is worth planning
_NEAR = 3  # a goal missed by less than this factor still gets all the time
_COSTING_SECONDS = 3.0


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
        chosen = _Choice(self._exact, self._others, problem, request).best()
        return _Chosen(self, chosen, problem, 0 if request.samples else chosen.samples)

    def seconds_each(self, size: Size) -> float:
        return DEFAULT_SECONDS

    def seconds_for(self, size: Size, request: Request, samples: int) -> float:
        if dense_seconds(size) < _TRY_SECONDS:
            return self._exact.seconds_each(size)
        quickest = min(method.seconds_each(size) for method in self._others)
        return 2 * request.seconds if request.samples is None else _TRY_SECONDS + samples * quickest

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
        choice = _Choice(self._exact, self._others, problem, request, is_costing=True)
        costed = choice.costed(target, in_paper=not request.optimize)
        methods = {prepared.method.name: cost for prepared, cost in costed}
        return Cost(
            epsilon=target.epsilon,
            delta=target.delta,
            methods=methods,
            unavailable=choice.unavailable,
            auto=choice.best().method.name,
        )


class _Choice:
    def __init__(
        self,
        exact: Exact,
        others: Sequence[Method],
        problem: Problem,
        request: Request,
        is_costing: bool = False,
    ) -> None:
        self._exact, self._others, self._problem, self._request = exact, others, problem, request
        self._is_costing, self._left = is_costing, request.seconds
        self._offers: dict[Method, Prepared] = {}
        self.unavailable: dict[str, str] = {}

    def best(self) -> Prepared:
        problem, request = self._problem, self._request
        exact = self._exact.attempt(problem, request, min(_TRY_SECONDS, self._left / 2))
        if exact.seconds <= min(_TRY_SECONDS, self._left):
            return exact
        if request.samples or not request.optimize:
            return self._cheapest_of_the_paper()
        self._left = max(self._left - exact.spent, self._left / 2)
        stopping = request.stopping
        goal = stopping.epsilon if stopping else _AS_GOOD_AS_EXACT * problem.largest
        is_dense = exact.seconds <= request.seconds
        if is_dense and not stopping:
            return exact
        forecasts = self._unbiased(goal, exact.seconds if is_dense else math.inf)
        reaching = [each for each in forecasts if each.error(stopping) <= goal]
        quickest = min(reaching, key=lambda each: each.seconds, default=None)
        if is_dense and (not quickest or exact.seconds <= 2 * quickest.seconds):
            return exact
        if quickest:
            return quickest.prepared
        if stopping and min(each.error(stopping) for each in forecasts) > _NEAR * goal:
            self._left = min(self._left, DEFAULT_SECONDS)
            forecasts = self._unbiased(goal, math.inf)
        proved = min(forecasts, key=lambda each: each.bound)
        if proved.bound <= problem.useful:
            return proved.prepared
        unbiased = min(forecasts, key=lambda each: each.stderr)
        if unbiased.stderr <= problem.trusted:
            return unbiased.prepared
        biased = [method for method in self._others if method.is_biased]
        return next(self._forecasts(biased, goal, math.inf), proved).prepared

    def costed(self, target: Target, in_paper: bool) -> Iterator[tuple[Prepared, MethodCost]]:
        best = math.inf
        for method in sorted(self._others, key=lambda method: not method.is_in_paper):
            if (method.is_in_paper or not in_paper) and (
                prepared := self._offer(method, Patience(best, self._is_costing, True))
            ):
                cost = prepared.cost(target)
                best = min(best, cost.seconds)
                yield prepared, cost

    def _cheapest_of_the_paper(self) -> Prepared:
        """Where every bound is hopeless, the first method's variance is still often small."""
        stopping = self._request.stopping
        epsilon = stopping.epsilon if stopping else 0.01 * self._problem.largest
        costs = dict(self.costed(Target(epsilon, self._request.delta), True))
        best = min(costs, key=lambda prepared: costs[prepared].seconds)
        return best if costs[best].seconds <= HOPELESS_SECONDS else next(iter(costs))

    def _unbiased(self, goal: float, to_beat: float) -> list[Forecast]:
        methods = [method for method in self._others if not method.is_biased]
        return list(self._forecasts(methods, goal, to_beat))

    def _forecasts(
        self, methods: Sequence[Method], goal: float, to_beat: float
    ) -> Iterator[Forecast]:
        pilot_seconds = _COSTING_SECONDS if self._is_costing else to_beat / 4
        least = self._left / 2
        for method in methods:
            if not (prepared := self._offer(method, Patience(to_beat, False, False))):
                continue
            forecast = prepared.forecast(goal, self._left, pilot_seconds)
            self._left = max(self._left - forecast.planning, least)
            yield forecast
            if forecast.error(self._request.stopping) <= goal:
                to_beat = min(to_beat, forecast.seconds)
                if to_beat <= _QUICK_SHARE * min(self._request.seconds, DEFAULT_SECONDS):
                    return

    def _offer(self, method: Method, patience: Patience) -> Prepared | None:
        if method not in self._offers:
            try:
                if prepared := method.offer(self._problem, self._request, patience):
                    self._offers[method] = prepared
            except InputError as error:
                self.unavailable[method.name] = str(error)
        return self._offers.get(method)


class _Chosen(Prepared):
    """Marks its sums with the method, the samples that it wants, and the observable's range."""

    def __init__(self, auto: Auto, chosen: Prepared, problem: Problem, wanted: int) -> None:
        self.method, self.samples = auto, chosen.samples
        self._chosen, self._range, self._wanted = chosen, problem.range, wanted

    @property
    def running(self) -> Method:
        return self._chosen.method

    def cpu_seconds(self, samples: int) -> float:
        return self._chosen.cpu_seconds(samples)

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        sampler = self._chosen.sampler(task, device, threads)
        lowest, highest = self._range
        sampler.empty = replace(
            sampler.empty,
            method=self.running.name,
            wanted=self._wanted,
            lowest=lowest,
            highest=highest,
        )
        return sampler
