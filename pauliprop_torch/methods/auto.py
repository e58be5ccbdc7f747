"""Chooses among the methods."""

import math
from collections.abc import Sequence
from contextlib import suppress

from pauliprop_torch.engines.light_cones import TooLarge
from pauliprop_torch.errors import InputError
from pauliprop_torch.methods.base import Method, Patience, Prepared, Problem, Request, Size
from pauliprop_torch.methods.costs import HOPELESS_SECONDS, Cost, MethodCost, Target
from pauliprop_torch.methods.exact import CHEAP, Exact


class Auto(Method):
    name = "auto"
    uses_gpu = True

    def __init__(self, methods: Sequence[Method]) -> None:
        self._methods = methods

    def prepare(self, problem: Problem, request: Request) -> Prepared:
        with suppress(TooLarge):
            return Exact().prepare(problem, request, CHEAP)
        epsilon = request.stopping.epsilon if request.stopping else 0.01 * problem.largest
        offers, _ = self._offers(problem, request, Target(epsilon, request.delta), False)
        return _cheapest(offers)

    def seconds_each(self, size: Size) -> float:
        return 10.0

    def costs(self, problem: Problem, request: Request, target: Target) -> Cost:
        offers, unavailable = self._offers(problem, request, target, True)
        chosen = _cheapest(offers)
        with suppress(TooLarge):
            chosen = Exact().prepare(problem, request, CHEAP)
        return Cost(
            epsilon=target.epsilon,
            delta=target.delta,
            methods={prepared.method.name: cost for prepared, cost in offers.items()},
            unavailable=unavailable,
            auto=chosen.method.name,
        )

    def _offers(
        self, problem: Problem, request: Request, target: Target, is_thorough: bool
    ) -> tuple[dict[Prepared, MethodCost], dict[str, str]]:
        offers, unavailable = dict[Prepared, MethodCost](), {}
        for method in self._methods:
            best = min((cost.seconds for cost in offers.values()), default=math.inf)
            try:
                if prepared := method.offer(problem, request, Patience(best, is_thorough)):
                    offers[prepared] = prepared.cost(target)
            except InputError as error:
                unavailable[method.name] = str(error)
        return offers, unavailable


def _cheapest(offers: dict[Prepared, MethodCost]) -> Prepared:
    """Where every bound is hopeless, the first method's variance is still often small."""
    best = min(offers, key=lambda prepared: offers[prepared].seconds)
    return best if offers[best].seconds <= HOPELESS_SECONDS else next(iter(offers))
