"""What the two methods on merged strings share: choosing how many strings to hold."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

from pauliprop_torch.engines.sampling import STRING_SECONDS
from pauliprop_torch.engines.strings import OWN_BYTES, bytes_each
from pauliprop_torch.methods.base import Method, Patience, Prepared, Request, Size
from pauliprop_torch.methods.costs import MethodCost, Target
from pauliprop_torch.methods.problem import Problem

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.pilots import Pilots, Run
    from pauliprop_torch.engines.strings.rounding import Rule

FIRST_PILOT = 2**9
_MANY_ORDERS = 2**13  # strings from which a pilot tells orders apart
_MARGIN = 0.8  # a run aims at this share of the error that it has to reach
_COSTING_SECONDS = 3.0


class Merging(Method):
    can_optimize = False
    is_in_paper = False
    default_strings: int

    def version(self, optimize: bool) -> int:
        return 2

    def settings(self, request: Request) -> list[object]:
        if request.strings or not request.stopping:
            return [request.strings or self.default_strings]
        return [request.stopping.epsilon, request.delta, request.seconds]

    def seconds_each(self, size: Size) -> float:
        strings = size.strings or self.default_strings
        return 0.01 + STRING_SECONDS * strings * (20 + 0.2 * size.gates_per_sample)

    def seconds_for(self, size: Size, request: Request, samples: int) -> float:
        if request.stopping and not request.strings:
            return 2 * request.seconds
        return (samples + 1) * self.seconds_each(size)  # the pilots take less than a run

    def megabytes(self, size: Size) -> float:
        return (size.strings * bytes_each(size.qubits) if size.strings else OWN_BYTES) / 1e6

    def offer(self, problem: Problem, request: Request, patience: Patience) -> Prepared:
        return self.prepare(problem, request)

    def looks(self, budget: int) -> range:
        return range(1, budget + 1)


class PreparedMerging(Prepared):
    """Without `strings`, pilots choose them for epsilon and the time allowed."""

    least_chunk = 1
    run_cost = 1.0  # of all that follows the pilots, in runs

    def __init__(self, method: Merging, problem: Problem, request: Request, rule: Rule) -> None:
        super().__init__(method, request)
        self._problem, self._request, self._rule = problem, request, rule
        self.strings = request.strings or (0 if request.stopping else method.default_strings)

    @abstractmethod
    def bound(self, run: Run, runs: int = 1) -> float: ...

    @cached_property
    def pilots(self) -> Pilots:
        from pauliprop_torch.engines.strings.pilots import Pilots

        cones, request = self._problem.cones(self._problem.backward.starts), self._request
        size = request.strings or 2**16
        return Pilots(
            cones, self._problem.largest, self._rule, size, request.threads, request.progress
        )

    def plan_run(self, *shares: int) -> None:
        """Fix the number of strings, after pilots at these fractions of it if none has run."""
        stopping, pilots = self._request.stopping, self.pilots
        if not self.strings:
            self.strings = self.sized(stopping.epsilon if stopping else 0, self._request.seconds)
        pilots.check_fit(self.strings)
        for share in () if pilots.runs else shares:
            if pilots.climb(max(1, self.strings // share)).is_exact:
                break

    def sized(self, goal: float, seconds: float, pilot_seconds: float = math.inf) -> int:
        """The fewest strings that reach the goal in one run, or else the most that fit the time."""
        pilots, size = self.pilots, FIRST_PILOT
        most = self._request.strings or pilots.most_strings
        while True:
            if not pilots.runs or pilots.runs[-1].strings < size:
                pilots.climb(min(size, most), compares=size >= _MANY_ORDERS)
            last, spent = pilots.runs[-1], STRING_SECONDS * pilots.work
            if last.is_exact:
                return last.strings
            spare = max(seconds - spent, seconds / 2) / self.run_cost - self.seconds(last)
            more = spare / (STRING_SECONDS * pilots.work_each)
            strings = int(min(most, last.strings + max(0.0, more)))
            strings = self._fewest(goal, strings)
            is_near = len(pilots.runs) > 1 and strings <= 16 * last.strings
            if (
                is_near
                or self.is_hopeless()
                or strings <= last.strings
                or spent + 4 * self.seconds(last) > pilot_seconds
            ):
                return strings
            size = 4 * last.strings

    def is_hopeless(self) -> bool:
        """Whether larger pilots are of no use."""
        return False

    def seconds(self, run: Run) -> float:
        return STRING_SECONDS * run.work + 1e-6

    def cost(self, target: Target) -> MethodCost:
        strings = self.sized(target.epsilon, math.inf, _COSTING_SECONDS)
        run = self.pilots.foretold(strings)
        runs = self.runs_to(target.epsilon, run)
        return MethodCost(samples=runs, seconds=runs * self.seconds(run), strings=strings)

    def runs_to(self, goal: float, run: Run) -> float:
        return 1.0 if self.bound(run) <= goal else math.inf

    def _fewest(self, goal: float, most: int) -> int:
        strings = self.pilots.runs[-1].strings
        while strings < most and self.bound(self.pilots.foretold(strings)) > _MARGIN * goal:
            strings = math.ceil(1.1 * strings)
        return min(strings, most)
