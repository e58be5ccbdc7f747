"""What the paper's three samplers share: when to offer, and what a pilot foretells."""

import copy
import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

from pauliprop_torch.methods.base import Forecast, Method, Patience, Prepared, Request
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.model.operations import Mixture, Role, Rotation, Step
from pauliprop_torch.statistics import FEW_NONZERO, FIRST_LOOK, Sums, summarize

_BEYOND_REPAIR = 60  # ln B; no optimization has been seen to gain a third of that
_PILOT_SECONDS = 0.05
_STEP_SECONDS = 1e-4  # of planning


def is_worth_planning(problem: Problem, patience: Patience) -> bool:
    """Noise can lower the range by any amount once it is fused, so only planning tells then."""
    if patience.is_needed or not all(map(_is_noiseless, problem.backward.steps)):
        return True
    return problem.log_range <= _BEYOND_REPAIR


def _is_noiseless(step: Step) -> bool:
    if isinstance(step, Rotation):
        return abs(math.hypot(step.cos, step.sin) - 1) < 1e-12
    if step.role in (Role.STATE, Role.OBSERVABLE):
        return True
    return not isinstance(step, Mixture) and abs((step.ptm**2).sum() - len(step.ptm)) < 1e-9


class PreparedSampling(Prepared):
    def __init__(self, method: Method, request: Request, steps: int) -> None:
        super().__init__(method, request)
        self._request, self._planning = request, _STEP_SECONDS * steps

    @property
    @abstractmethod
    def seconds_each(self) -> float: ...

    @cached_property
    def _pilot(self) -> Sums:
        count = 2 ** int(math.log2(max(64, _PILOT_SECONDS / self.seconds_each)))
        return self.sampler("pilot").sample(0, count)

    def forecast(self, goal: float, seconds: float, pilot_seconds: float) -> Forecast:
        pilot, request, chosen = self._pilot, self._request, copy.copy(self)
        most = 2 ** round(math.log2(max(2, seconds / self.seconds_each)))
        count = min(most, FIRST_LOOK)
        while True:
            grown = count / pilot.count
            sums = replace(
                pilot, count=count, total=grown * pilot.total, squares=grown * pilot.squares
            )
            bound = summarize(sums, "", request.delta, request.stopping).bound
            # Rare paths carry the value where few samples count, or the range is far beyond reach.
            is_told = pilot.nonzero >= 10 * FEW_NONZERO and pilot.log_range < math.log(count) + 10
            chosen.samples = most if request.stopping else count
            forecast = Forecast(
                chosen,
                count * self.seconds_each,
                self._planning,
                bound,
                sums.stderr if is_told else math.inf,
            )
            if count >= most or forecast.error(request.stopping) <= goal:
                return forecast
            count *= 2
