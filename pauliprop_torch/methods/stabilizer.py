"""Stabilizer propagation, which follows one stabilizer state a sample."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pauliprop_torch.engines.sampling import Sampler
from pauliprop_torch.methods.base import Method, Patience, Prepared, Request, Size
from pauliprop_torch.methods.costs import MethodCost, Target
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.methods.sampled import PreparedSampling, is_worth_planning

if TYPE_CHECKING:
    from pauliprop_torch.engines.tableau.plan import StabilizerPlan

_GATE_SECONDS, _MOVE_SECONDS = 2e-6, 5e-6
_SLOW_SECONDS = 10  # worth some linear programs to look for a better method
_MOST_PROGRAMS = 4


class Stabilizer(Method):
    name = "stabilizer"
    default_samples, default_budget = 2**14, 2**22

    def prepare(self, problem: Problem, request: Request, programs: float = math.inf) -> Prepared:
        from pauliprop_torch.engines.tableau.plan import stabilizer_plan

        plan = stabilizer_plan(
            problem.circuit, problem.observable, optimize=request.optimize, most_programs=programs
        )
        return _PreparedStabilizer(self, request, plan)

    def seconds_each(self, size: Size) -> float:
        return _GATE_SECONDS * (size.gates + 1)

    def check(self, problem: Problem) -> None:
        from pauliprop_torch.engines.tableau.plan import check_supported

        check_supported(problem.circuit, problem.observable)

    def offer(self, problem: Problem, request: Request, patience: Patience) -> Prepared | None:
        if not is_worth_planning(problem, patience):
            return None
        is_slow = patience.best_seconds > _SLOW_SECONDS
        return self.prepare(problem, request, _MOST_PROGRAMS if is_slow else patience.is_thorough)


class _PreparedStabilizer(PreparedSampling):
    def __init__(self, method: Method, request: Request, plan: StabilizerPlan) -> None:
        super().__init__(method, request, len(plan.moves))
        self._plan = plan

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        from pauliprop_torch.engines.tableau.sampler import StabilizerSampler

        return StabilizerSampler(self._plan, task)

    @property
    def seconds_each(self) -> float:
        plan = self._plan
        return _MOVE_SECONDS * (len(plan.moves) + len(plan.terms)) * (1 + plan.qubits / 100) ** 2

    def cost(self, target: Target) -> MethodCost:
        plan = self._plan
        factors = plan.log_state, plan.log_channels, plan.log_observable
        return target.cost(*factors, plan.log_range, self.seconds_each)
