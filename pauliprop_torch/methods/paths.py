"""The paper's two Pauli propagations, which follow one path a sample."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.program import FAIR, Plan
from pauliprop_torch.engines.bitsliced.compiler.term_groups import traced_groups
from pauliprop_torch.engines.bitsliced.planner import (
    FULL_EFFORT,
    Effort,
    certain_plan,
    optimized_plan,
    plain_plan,
)
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.methods.base import DEFAULT_SECONDS, Method, Patience, Prepared, Request, Size
from pauliprop_torch.methods.costs import MethodCost, Target
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.methods.samplers import PreparedSampling, is_worth_planning
from pauliprop_torch.model.operations import Role
from pauliprop_torch.passes.walk import Walk
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.statistics.bounds import exp, least_bound

_EXPANSION_SHARE = 0.2  # of the time for planning an offer


def _effort(request: Request) -> Effort:
    """A plan is refused only if `max_seconds` was given, and never within the usual time."""
    longest = max(request.max_seconds or math.inf, DEFAULT_SECONDS)
    return replace(FULL_EFFORT, tracing=min(FULL_EFFORT.tracing, request.seconds), longest=longest)


class _Paths(Method):
    uses_gpu = True
    log_shift = (
        0.0  # for each wire, what its walk moves from the observable's factor to the state's
    )

    def version(self, optimize: bool) -> int:
        return 5 if optimize else 1

    def settings(self, request: Request) -> list[object]:
        return [_effort(request).tracing] if request.optimize else []

    def least_bound(self, problem: Problem, request: Request, is_planned: bool) -> float:
        plan = self.prepare(problem, request).plan if is_planned else None
        log_range = plan.log_range if plan else self.guessed_log_range(problem)
        return least_bound(log_range, self.samples_for(request), request.delta)

    def guessed_log_range(self, problem: Problem) -> float:
        return math.inf

    def prepare(self, problem: Problem, request: Request) -> PreparedPrograms:
        return self._planned(problem, request, _effort(request), Budget())

    def offer(self, problem: Problem, request: Request, patience: Patience) -> Prepared | None:
        if patience.seconds == math.inf:
            return self.prepare(problem, request)
        steps, cones = len(problem.backward.steps), problem.plan(request.seconds).cones
        traced = self.steps_traced(steps, [len(cone.members) for cone in cones])
        planning = Rate.FUSED_STEP * steps + Rate.TRACED_STEP * traced
        each = Rate.PATH_GATE * traced / len(cones)
        if not is_worth_planning(problem, request, patience, planning, each):
            return None
        effort = FULL_EFFORT.within(_EXPANSION_SHARE * patience.planning.left)
        return self._planned(problem, request, effort, patience.planning)

    def _planned(
        self, problem: Problem, request: Request, effort: Effort, budget: Budget
    ) -> PreparedPrograms:
        walk = self.walk(problem, request.optimize)
        if request.optimize:
            return _PreparedPaths(self, request, optimized_plan(walk, effort, budget), walk)
        return _PreparedPaths(self, request, plain_plan(walk, self.samples_for(request)), walk)

    @abstractmethod
    def walk(self, problem: Problem, optimize: bool) -> Walk: ...

    @abstractmethod
    def steps_traced(self, steps: int, cone_sizes: list[int]) -> int:
        """About so many go into its programs."""


class Heisenberg(_Paths):
    name = "heisenberg"

    def merges_strings(self, optimize: bool) -> bool:
        return optimize

    def prepare(self, problem: Problem, request: Request) -> PreparedPrograms:
        # Before fusing, which can hide that steps commute. `auto` has tried it before an offer.
        if request.optimize:
            value = problem.plan().by_strings(Budget(FULL_EFFORT.seconds), FULL_EFFORT.held)
            if value is not None:
                return _PreparedPaths(self, request, certain_plan(value), problem.backward)
        return super().prepare(problem, request)

    def walk(self, problem: Problem, optimize: bool) -> Walk:
        return problem.backward if optimize else problem.as_in_paper.adjoint()

    def steps_traced(self, steps: int, cone_sizes: list[int]) -> int:
        return sum(cone_sizes)

    def seconds_each(self, size: Size) -> float:
        return Rate.PATH_GATE * (size.gates_per_sample + 4)

    def guessed_log_range(self, problem: Problem) -> float:
        size = sum(abs(coefficient) for coefficient, _ in problem.backward.starts)
        return problem.plan().log_range + math.log(size or 1)

    def paper_bound(
        self, equations: int, degree: int, gamma: float, samples: int, delta: float
    ) -> float:
        norm = abs(math.cos(gamma)) + abs(math.sin(gamma))
        growth = exp((3 * (degree - 1) + 1) * math.log(norm))
        return equations * growth * math.sqrt(math.log(2 / delta) / (2 * samples))


class Schrodinger(_Paths):
    name = "schrodinger"
    log_shift = math.log(2)

    def walk(self, problem: Problem, optimize: bool) -> Walk:
        return problem.forward if optimize else problem.as_in_paper

    def steps_traced(self, steps: int, cone_sizes: list[int]) -> int:
        return steps

    def seconds_each(self, size: Size) -> float:
        return Rate.PATH_GATE * (size.gates + 4)


class PreparedPrograms(PreparedSampling):
    """A plan for the bit-sliced engine."""

    def __init__(self, method: Method, request: Request, plan: Plan) -> None:
        super().__init__(method, request)
        self.plan = plan

    @cached_property
    def seconds_each(self) -> float:
        seconds = 0.0
        for stratum in self.plan.strata:
            program = stratum.program
            biased = int(np.count_nonzero(program.thresholds != FAIR))
            each = Rate.PROGRAM + Rate.INSTRUCTION * len(program.code) + Rate.BIASED_COIN * biased
            each += Rate.INPUT_WORD * program.input_words + Rate.TABLE * len(program.tables)
            seconds += each * stratum.weight / self.plan.weight
        return seconds

    def cpu_seconds(self, samples: int) -> float:
        return samples * self.seconds_each

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> BitSlicedSampler:
        return BitSlicedSampler(self.plan, task, device=device, threads=threads)


class _PreparedPaths(PreparedPrograms):
    def __init__(self, method: _Paths, request: Request, plan: Plan, walk: Walk) -> None:
        super().__init__(method, request, plan)
        self._walk, self._log_shift = walk, walk.wires * method.log_shift

    def cost(self, target: Target) -> MethodCost:
        traces = [traced for _, traced in traced_groups(self._walk)]
        worst = max(traces, key=lambda traced: traced.log_range, default=None)
        steps = list(zip(worst.acting, worst.log_factors, strict=True)) if worst else []
        size = sum(abs(coefficient) for coefficient, _ in self._walk.starts)
        log_state = math.fsum(log for step, log in steps if step.role is Role.STATE)
        log_observable = math.fsum(log for step, log in steps if step.role is Role.OBSERVABLE)
        log_observable += worst.log_end + math.log(size) if worst else -math.inf
        return target.cost(
            log_state - self._log_shift,
            [pair for pair in steps if pair[0].role in (Role.GATE, Role.CHANNEL)],
            log_observable + self._log_shift,
            self.plan.log_range,
            self.seconds_each,
        )
