"""The paper's two Pauli propagations, which follow one path a sample."""

import math
from functools import cached_property
from typing import cast

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.grouping import traced_groups
from pauliprop_torch.engines.bitsliced.compiler.program import FAIR, Plan
from pauliprop_torch.engines.bitsliced.planning import optimized_plan, plain_plan
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.methods.base import Method, Patience, Prepared, Request, Size
from pauliprop_torch.methods.costs import MethodCost, Target
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.methods.sampled import PreparedSampling, is_worth_planning
from pauliprop_torch.model.operations import Role
from pauliprop_torch.passes.walk import Walk
from pauliprop_torch.statistics import exp, least_bound

GATE_SECONDS = 1.5e-10
# Rough nanoseconds on one core, for a word of 64 samples.
_INSTRUCTION, _BIASED_COIN, _INPUT_WORD, _TABLE, _FIXED = 0.2, 8, 150, 20, 10


class _Paths(Method):
    uses_gpu = True

    def version(self, optimize: bool) -> int:
        return 3 if optimize else 1

    def least_bound(self, problem: Problem, request: Request, is_planned: bool) -> float:
        if not is_planned:
            log_range = self.guessed_log_range(problem)
        else:
            log_range = cast(_PreparedPaths, self.prepare(problem, request)).plan.log_range
        return least_bound(log_range, self.samples_for(request), request.delta)

    def guessed_log_range(self, problem: Problem) -> float:
        return math.inf

    def offer(self, problem: Problem, request: Request, patience: Patience) -> Prepared | None:
        return self.prepare(problem, request) if is_worth_planning(problem, patience) else None


class Heisenberg(_Paths):
    name = "heisenberg"

    def merges_strings(self, optimize: bool) -> bool:
        return optimize

    def prepare(self, problem: Problem, request: Request) -> Prepared:
        walk = problem.backward if request.optimize else problem.as_in_paper.adjoint()
        return _PreparedPaths(self, request, walk, 0.0)

    def seconds_each(self, size: Size) -> float:
        return GATE_SECONDS * (size.gates_per_sample + 4)

    def guessed_log_range(self, problem: Problem) -> float:
        size = sum(abs(coefficient) for coefficient, _ in problem.backward.starts)
        return problem.log_range + math.log(size or 1)

    def paper_bound(
        self, equations: int, degree: int, gamma: float, samples: int, delta: float
    ) -> float:
        norm = abs(math.cos(gamma)) + abs(math.sin(gamma))
        growth = exp((3 * (degree - 1) + 1) * math.log(norm))
        return equations * growth * math.sqrt(math.log(2 / delta) / (2 * samples))


class Schrodinger(_Paths):
    name = "schrodinger"

    def prepare(self, problem: Problem, request: Request) -> Prepared:
        walk = problem.forward if request.optimize else problem.as_in_paper
        return _PreparedPaths(self, request, walk, walk.wires * math.log(2))

    def seconds_each(self, size: Size) -> float:
        return GATE_SECONDS * (size.gates + 4)


class _PreparedPaths(PreparedSampling):
    """`log_shift` is what the walk moves from the observable's factor to the state's."""

    def __init__(self, method: Method, request: Request, walk: Walk, log_shift: float) -> None:
        super().__init__(method, request, len(walk.steps))
        self._walk, self._log_shift, self._optimize = walk, log_shift, request.optimize

    @cached_property
    def plan(self) -> Plan:
        return (
            optimized_plan(self._walk) if self._optimize else plain_plan(self._walk, self.samples)
        )

    @cached_property
    def seconds_each(self) -> float:
        return seconds_each(self.plan)

    def cpu_seconds(self, samples: int) -> float:
        return samples * self.seconds_each

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> BitSlicedSampler:
        return BitSlicedSampler(self.plan, task, device=device, threads=threads)

    def cost(self, target: Target) -> MethodCost:
        traces = [traced for _, traced in traced_groups(self._walk)]
        worst = max(traces, key=lambda traced: traced.log_range, default=None)
        steps = list(zip(worst.cone, worst.log_factors, strict=True)) if worst else []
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


def seconds_each(plan: Plan) -> float:
    nanoseconds = 0.0
    for stratum in plan.strata:
        program = stratum.program
        biased = int(np.count_nonzero(program.thresholds != FAIR))
        each = _FIXED + _INSTRUCTION * len(program.code) + _BIASED_COIN * biased
        each += _INPUT_WORD * program.input_words + _TABLE * len(program.tables)
        nanoseconds += each * stratum.weight / plan.weight
    return nanoseconds / 64e9
