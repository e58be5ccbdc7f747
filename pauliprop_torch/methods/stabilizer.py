"""Stabilizer propagation, which follows one stabilizer state a sample."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pauliprop_torch.engines.sampler import Sampler
from pauliprop_torch.methods.base import Method, Patience, Prepared, Request, Size
from pauliprop_torch.methods.costs import MethodCost, Target
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.methods.samplers import PreparedSampling, is_worth_planning
from pauliprop_torch.runtime.budget import Budget, Rate

if TYPE_CHECKING:
    from pauliprop_torch.engines.tableau.plan import StabilizerPlan


class Stabilizer(Method):
    name = "stabilizer"
    default_samples, default_budget = 2**14, 2**22

    def version(self, optimize: bool) -> int:
        return 2 if optimize else 1

    def prepare(self, problem: Problem, request: Request, budget: Budget | None = None) -> Prepared:
        from pauliprop_torch.engines.tableau.plan import stabilizer_plan

        plan = stabilizer_plan(
            problem.circuit,
            problem.observable,
            optimize=request.optimize,
            budget=budget or Budget(),
        )
        return _PreparedStabilizer(self, request, plan)

    def seconds_each(self, size: Size) -> float:
        return Rate.TABLEAU_GATE * (size.gates + 1)

    def check(self, problem: Problem) -> None:
        from pauliprop_torch.engines.tableau.plan import check_supported

        check_supported(problem.circuit, problem.observable)

    def offer(self, problem: Problem, request: Request, patience: Patience) -> Prepared | None:
        walk = problem.backward
        each = _seconds_each(len(walk.steps) + len(walk.starts), walk.wires)
        planning = Rate.TABLEAU_STEP * len(walk.steps) + 64 * each
        if not is_worth_planning(problem, request, patience, planning, each):
            return None
        return self.prepare(problem, request, patience.planning)


def _seconds_each(moves: int, qubits: int) -> float:
    return Rate.TABLEAU_MOVE * moves * (1 + qubits / 100) ** 2


class _PreparedStabilizer(PreparedSampling):
    def __init__(self, method: Method, request: Request, plan: StabilizerPlan) -> None:
        super().__init__(method, request)
        self._plan = plan

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        from pauliprop_torch.engines.tableau.sampler import StabilizerSampler

        return StabilizerSampler(self._plan, task)

    @property
    def seconds_each(self) -> float:
        return _seconds_each(len(self._plan.moves) + len(self._plan.terms) + 1, self._plan.qubits)

    def cost(self, target: Target) -> MethodCost:
        plan = self._plan
        factors = plan.log_state, plan.log_channels, plan.log_observable
        return target.cost(*factors, plan.log_range, self.seconds_each)
