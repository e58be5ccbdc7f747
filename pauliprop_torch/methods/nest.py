"""Van den Nest's estimator of depth-1 QAOA, which checks the others."""

import math

from pauliprop_torch.engines.bitsliced.nest import nest_plan
from pauliprop_torch.methods.base import Method, Prepared, Request, Size
from pauliprop_torch.methods.paths import PreparedPrograms
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.runtime.budget import Rate


class Nest(Method):
    name = "nest"
    uses_gpu = True
    can_optimize = False
    is_verifier = True

    def prepare(self, problem: Problem, request: Request) -> Prepared:
        assert problem.depth_one
        return PreparedPrograms(self, request, nest_plan(**problem.depth_one))

    def seconds_each(self, size: Size) -> float:
        return Rate.PATH_GATE * (size.gates_per_sample + 4)

    def paper_bound(
        self, equations: int, degree: int, gamma: float, samples: int, delta: float
    ) -> float:
        return equations * math.sqrt(math.log(2 / delta) / samples)
