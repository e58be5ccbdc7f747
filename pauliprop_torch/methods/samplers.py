"""What the paper's three samplers share: when to offer, and what a pilot foretells."""

import copy
import math
from abc import abstractmethod
from dataclasses import replace

from pauliprop_torch.methods.base import Forecast, Patience, Prepared, Request
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.statistics.bounds import FEW_NONZERO, FIRST_LOOK
from pauliprop_torch.statistics.estimate import summarize
from pauliprop_torch.statistics.sums import Sums

_BEYOND_REPAIR = 60  # ln B; no optimization has been seen to gain a third of that
_PILOT_SHARE, _LONGEST_PILOT = 0.02, 0.05


def is_worth_planning(
    problem: Problem, request: Request, patience: Patience, planning: float, each: float
) -> bool:
    """For a sampler that takes about so many seconds to plan, and `each` for a sample."""
    if patience.seconds == math.inf:
        return True
    at_best = problem.largest * math.sqrt(each / max(patience.seconds, each))  # where B is 1
    if planning > patience.planning.left or at_best > min(problem.useful / 2, patience.best_bound):
        return False
    return problem.plan(request.seconds).hopeful_log_range <= _BEYOND_REPAIR


class PreparedSampling(Prepared):
    _pilot: Sums | None = None

    @property
    @abstractmethod
    def seconds_each(self) -> float: ...

    def forecast(self, goal: float, budget: Budget, pilot_seconds: float) -> Forecast:
        if not self._pilot:
            seconds = min(_LONGEST_PILOT, _PILOT_SHARE * budget.left)
            count = 2 ** int(math.log2(max(64, seconds / self.seconds_each)))
            self._pilot = self.sampler("pilot").sample(0, count)
            budget.charge(count * self.seconds_each)
        pilot, request, chosen = self._pilot, self.request, copy.copy(self)
        most = 2 ** int(math.log2(max(2, 1.2 * budget.left / self.seconds_each)))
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
            stderr = sums.stderr if is_told else math.inf
            forecast = Forecast(chosen, count * self.seconds_each, bound, stderr)
            if count >= most or forecast.error(request.stopping) <= goal:
                return forecast
            count *= 2
