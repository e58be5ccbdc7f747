"""The choice of method by `auto`: exact, or else proved, or else unbiased, or else truncated."""

import math
from collections.abc import Iterator, Sequence

from pauliprop_torch.errors import InputError
from pauliprop_torch.methods.base import (
    DEFAULT_SECONDS,
    Forecast,
    Method,
    Patience,
    Prepared,
    Request,
)
from pauliprop_torch.methods.costs import HOPELESS_SECONDS, MethodCost, Target
from pauliprop_torch.methods.exact import Exact
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.runtime.budget import Budget

EXACT_SECONDS = 3.0  # the most for a try at the exact value, which cannot be foretold
_EXACT_SHARE, _OFFER_SHARE = 0.4, 0.5  # of the time left: for that try, and to plan the offers
_AS_GOOD_AS_EXACT = 1e-9  # of the observable's size
_QUICK_SHARE = 0.2  # of the time allowed: after an offer this quick, no other is worth planning
_NEAR = 3  # a goal missed by less than this factor still gets all the time


def choose(exact: Exact, offers: "Offers") -> Prepared:
    problem, request = offers.problem, offers.request
    budget, stopping = Budget(request.seconds), request.stopping
    tried = exact.attempt(
        problem, request, budget.part(_EXACT_SHARE, EXACT_SECONDS), request.seconds
    )
    if not tried.rest.jobs and not tried.rest.seconds:
        return tried.because("all the Pauli strings fit")
    dense = tried.rest.seconds if tried.rest.seconds <= budget.left else math.inf
    by_dense = tried.because(f"a dense array takes about {dense:.1g} s")
    if dense <= EXACT_SECONDS:
        return by_dense
    if request.samples or not request.optimize:
        return offers.cheapest_of_the_paper().because("it is the cheapest of the paper's samplers")
    if dense < math.inf and not stopping:
        return by_dense

    goal = stopping.epsilon if stopping else _AS_GOOD_AS_EXACT * problem.largest
    forecasts = list(offers.forecasts(goal, budget, dense))
    reaching = [each for each in forecasts if each.error(stopping) <= goal]
    quickest = min(reaching, key=lambda each: each.seconds, default=None)
    if dense < math.inf and (not quickest or dense <= 2 * quickest.seconds):
        return by_dense
    if quickest:
        return quickest.prepared.because(
            f"it reaches ±{goal:.2g} soonest, in about {quickest.seconds:.1g} s"
        )

    least = min((each.error(stopping) for each in forecasts), default=math.inf)
    if least > _NEAR * goal and budget.left > DEFAULT_SECONDS and stopping:
        budget = budget.part(most=DEFAULT_SECONDS)  # the goal is out of reach, so it sets no time
        forecasts = list(offers.forecasts(goal, budget, math.inf))
    proved = min(forecasts, key=lambda each: each.bound, default=None)
    if proved and proved.bound <= problem.useful:
        return proved.prepared.because(
            f"it proves the least bound in time, about {proved.bound:.1g}"
        )
    unbiased = min(forecasts, key=lambda each: each.stderr, default=None)
    if unbiased and unbiased.stderr <= problem.trusted:
        return unbiased.prepared.because(
            "no useful bound fits in time, but a small standard error does"
        )
    biased = next(offers.forecasts(goal, budget, math.inf, is_biased=True), proved)
    if biased is None:
        return offers.cheapest_of_the_paper().because("the circuit is too wide to merge strings")
    return biased.prepared.because("nothing unbiased gives a useful error in time")


class Offers:
    """The methods' plans, each made once and only when it is asked for."""

    def __init__(
        self, methods: Sequence[Method], problem: Problem, request: Request, pilot_seconds: float
    ) -> None:
        self._methods, self.problem, self.request = methods, problem, request
        self._pilot_seconds, self._made = pilot_seconds, dict[Method, Prepared]()
        self.unavailable: dict[str, str] = {}

    def forecasts(
        self, goal: float, budget: Budget, to_beat: float, is_biased: bool = False
    ) -> Iterator[Forecast]:
        """In the table's order, until one reaches the goal quickly."""
        best_bound, planning = math.inf, budget.part(_OFFER_SHARE)
        for method in (each for each in self._methods if each.is_biased == is_biased):
            patience = Patience(planning.part(most=to_beat), budget.left, best_bound)
            if not (prepared := self._offer(method, patience)):
                continue
            forecast = prepared.forecast(goal, budget, min(self._pilot_seconds, to_beat / 4))
            best_bound = min(best_bound, forecast.bound)
            yield forecast
            if forecast.error(self.request.stopping) <= goal:
                to_beat = min(to_beat, forecast.seconds)
                if to_beat <= _QUICK_SHARE * min(self.request.seconds, DEFAULT_SECONDS):
                    return

    def costs(self, target: Target, in_paper: bool, seconds: float) -> dict[Prepared, MethodCost]:
        """Of every method that applies. Planning gets `seconds`, or more if all so far are slow."""
        found: dict[Prepared, MethodCost] = {}
        for method in sorted(self._methods, key=lambda method: not method.is_in_paper):
            is_slow = all(cost.seconds > DEFAULT_SECONDS for cost in found.values())
            patience = Patience(Budget(2.4 * DEFAULT_SECONDS if is_slow else seconds))
            if (method.is_in_paper or not in_paper) and (prepared := self._offer(method, patience)):
                found[prepared] = prepared.cost(target)
        return found

    def cheapest_of_the_paper(self) -> Prepared:
        """Where every bound is hopeless, the first method's variance is still often small."""
        stopping = self.request.stopping
        epsilon = stopping.epsilon if stopping else 0.01 * self.problem.largest
        costs = self.costs(Target(epsilon, self.request.delta), True, EXACT_SECONDS)
        best = min(costs, key=lambda prepared: costs[prepared].seconds)
        return best if costs[best].seconds <= HOPELESS_SECONDS else next(iter(costs))

    def _offer(self, method: Method, patience: Patience) -> Prepared | None:
        if method not in self._made:
            try:
                if prepared := method.offer(self.problem, self.request, patience):
                    self._made[method] = prepared
            except InputError as error:
                self.unavailable[method.name] = str(error)
        return self._made.get(method)
