"""What the two methods on merged strings share: choosing how many strings to hold."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING

from pauliprop_torch.engines.strings import OWN_BYTES, bytes_each
from pauliprop_torch.methods.base import Method, Patience, Prepared, Request, Size
from pauliprop_torch.methods.costs import COSTING_SECONDS, MethodCost, Target
from pauliprop_torch.methods.problem import THOROUGH, Problem
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.statistics.bounds import Stopping
from pauliprop_torch.statistics.estimate import Estimate, summarize
from pauliprop_torch.statistics.sums import Sums

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.kernel.shard import Rule
    from pauliprop_torch.engines.strings.pilots import Run
    from pauliprop_torch.engines.strings.plan.layout import Layout
    from pauliprop_torch.passes.cones import Cone

_FIRST_PILOT, _LEAST_PILOT = 2**9, 2**3
_MANY_ORDERS = 2**13  # strings from which a pilot tells orders apart
_MARGIN = 0.8  # a run aims at this share of the error that it has to reach
_PILOT_SHARE = 0.2  # of a run, that the last pilots take
_ORDERS, _SEARCH_WORK = 6, 40  # the second for each string of a run


class Merging(Method):
    can_optimize = False
    is_in_paper = False
    default_strings: int
    prepared: type[PreparedMerging]

    def version(self, optimize: bool) -> int:
        return 4

    def settings(self, request: Request) -> list[object]:
        if request.strings or not request.stopping:
            return [request.strings or self.default_strings]
        return [request.stopping.epsilon, request.delta, request.seconds]

    def seconds_each(self, size: Size) -> float:
        strings = size.strings or self.default_strings
        return 0.01 + Rate.STRING * strings * (20 + 0.2 * size.gates_per_sample)

    def seconds_for(self, size: Size, request: Request, samples: int) -> float:
        if request.stopping and not request.strings:
            return 2 * request.seconds
        return (samples + 1) * self.seconds_each(size)  # the pilots take less than a run

    def megabytes(self, size: Size) -> float:
        return (size.strings * bytes_each(size.qubits) if size.strings else OWN_BYTES) / 1e6

    def prepare(self, problem: Problem, request: Request) -> PreparedMerging:
        return self.prepared(self, problem, request, THOROUGH, Budget())

    def offer(self, problem: Problem, request: Request, patience: Patience) -> Prepared:
        return self.prepared(self, problem, request, request.seconds, patience.planning)

    def looks(self, budget: int) -> range:
        return range(1, budget + 1)

    def with_bound(
        self, bound: float, sums: Sums, delta: float, stopping: Stopping | None
    ) -> Estimate:
        """Runs have no range, so their own bound stands for Hoeffding's and Bernstein's too."""
        stopped = ("bound" if bound <= stopping.epsilon else "budget") if stopping else None
        mean = replace(summarize(sums, self.name, delta), strings=sums.strings, stopped=stopped)
        return replace(mean, hoeffding=bound, bernstein=bound, bound=bound)


class PreparedMerging(Prepared):
    """Without `strings`, pilots choose them for epsilon and the time allowed."""

    least_chunk = 1
    run_cost = 1.0  # of all that follows the pilots, in runs

    def __init__(
        self, method: Merging, problem: Problem, request: Request, seconds: float, planning: Budget
    ) -> None:
        """On the cones for a call of so many seconds."""
        from pauliprop_torch.engines.strings.pilots import ROUNDING, TRUNCATION, Pilots

        super().__init__(method, request)
        self._problem = problem
        self.strings = request.strings or (0 if request.stopping else method.default_strings)
        plan, rule = problem.plan(seconds), TRUNCATION if method.is_biased else ROUNDING
        cones = plan.cones if rule.is_random else plan.joined_cones
        layouts = _layouts(cones, rule, request.strings or 2**16, planning)
        self.pilots = Pilots(layouts, problem.largest, rule, request.resources, request.progress)

    @abstractmethod
    def bound(self, run: Run, runs: int = 1) -> float: ...

    def plan_run(self, *shares: int) -> None:
        """Fix the number of strings, after pilots at these fractions of it if none has run."""
        stopping, pilots = self.request.stopping, self.pilots
        if not self.strings:
            goal = stopping.epsilon if stopping else 0
            self.strings = self.sized(goal, Budget(self.request.seconds))
        pilots.check_fit(self.strings)
        for share in () if pilots.runs else shares:
            if pilots.climb(max(1, self.strings // share), Budget()).is_exact:
                break

    def sized(self, goal: float, budget: Budget, pilot_seconds: float = math.inf) -> int:
        """The fewest strings that reach the goal in one run, or else the most that fit the time."""
        pilots, trials = self.pilots, budget.part(most=pilot_seconds)
        most = self.request.strings or pilots.most_strings
        if not pilots.runs:
            fitting = min(budget.left / 50, trials.left / 2) / pilots.seconds_each
            pilots.climb(
                min(most, int(max(_LEAST_PILOT, min(_FIRST_PILOT, fitting)))), trials, False
            )
        while not (last := pilots.runs[-1]).is_exact:
            more = (budget.left / self.run_cost - last.seconds) / pilots.seconds_each
            strings = self._fewest(goal, int(min(most, last.strings + max(0.0, more))))
            following = pilots.foretold(min(most, 4 * last.strings))
            is_near = len(pilots.runs) > 1 and strings <= 16 * last.strings
            is_costly = following.seconds > min(trials.left, budget.left / 4)
            if is_near or is_costly or strings <= last.strings or self.is_hopeless():
                return strings
            can_compare = pilots.orders * following.seconds < budget.left / 4
            pilots.climb(
                following.strings, trials, can_compare and following.strings >= _MANY_ORDERS
            )
        return last.strings

    def foretold(self) -> tuple[float, bool]:
        stopping, pilots = self.request.stopping, self.pilots
        self.plan_run()
        for strings in () if pilots.runs else (_FIRST_PILOT, _MANY_ORDERS // 2):
            pilots.climb(min(strings, self.strings), Budget(), False)
        run = pilots.foretold(self.strings)
        runs = min(self.samples, self.runs_to(stopping.epsilon, run)) if stopping else self.samples
        return (runs + _PILOT_SHARE) * run.seconds, False

    def is_hopeless(self) -> bool:
        """Whether larger pilots are of no use."""
        return False

    def cost(self, target: Target) -> MethodCost:
        strings = self.sized(target.epsilon, Budget(), COSTING_SECONDS)
        run = self.pilots.foretold(strings)
        runs = self.runs_to(target.epsilon, run)
        return MethodCost(samples=runs, seconds=runs * run.seconds, strings=strings)

    def runs_to(self, goal: float, run: Run) -> float:
        return 1.0 if self.bound(run) <= goal else math.inf

    def _fewest(self, goal: float, most: int) -> int:
        strings = self.pilots.runs[-1].strings
        while strings < most and self.bound(self.pilots.foretold(strings)) > _MARGIN * goal:
            strings = math.ceil(1.1 * strings)
        return min(strings, most)


def _layouts(cones: list[Cone], rule: Rule, strings: int, planning: Budget) -> list[list[Layout]]:
    """As many orders, after as long a search, as a run of so many strings is worth."""
    from pauliprop_torch.engines.strings.plan.layout import likely_layouts

    once = sum(cone.layout_seconds for cone in cones) + Rate.CONE
    most = _ORDERS if rule.is_random else 1  # what is dropped depends little on the order
    orders = int(max(1, min(most, 1 + 2 * (strings >> 14), planning.left / 8 / once)))
    search = min(_SEARCH_WORK * Rate.STRING * strings, planning.left / 8 / (len(cones) or 1))
    return [
        likely_layouts(cone, orders, planning.part(most=search), guesses=not rule.is_random)
        for cone in cones
    ]
