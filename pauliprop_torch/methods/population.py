"""Merged strings, rounded at random when they outgrow their budget. One run is one sample."""

from __future__ import annotations

import copy
import math
import statistics
import time
from dataclasses import replace
from typing import TYPE_CHECKING

from pauliprop_torch.engines.sampler import Sampler
from pauliprop_torch.methods.base import Forecast, Request
from pauliprop_torch.methods.merged_strings import Merging, PreparedMerging
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.statistics.bounds import Stopping, best_rate, martingale_bound
from pauliprop_torch.statistics.estimate import Estimate, stop_notices, vacuous_notices
from pauliprop_torch.statistics.sums import TINY_LOG, Sums

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.pilots import Run

_RUNS_FOR_A_STDERR = 8  # before it may end a run
_RUNS_WITHOUT_A_BOUND = 4
_USUAL_DELTA = 0.01  # for which λ is foretold, since stored sums serve any δ
_MOST_GAIN = 300  # of √V over the true deviation; more has hardly been seen
_DIED_OUT = (
    "every run lost all the strings of some or all terms, so the standard error is unknown and "
    "only the bound holds; try more strings"
)


class _PreparedPopulation(PreparedMerging):
    def bound(self, run: Run, runs: int = 1) -> float:
        known = runs * run.variance, run.quantum, self.request.delta
        total = martingale_bound(*known, best_rate(*known))
        return self._problem.largest * total / runs

    def runs_to(self, goal: float, run: Run) -> float:
        return max(1.0, math.ceil(min(1e150, self.bound(run) / goal) ** 2))

    def is_hopeless(self) -> bool:
        variances = [run.variance for run in self.pilots.runs[-3:]]
        return len(variances) == 3 and variances[-1] > max(1.0, variances[0] / 4)

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        from pauliprop_torch.engines.strings.sharing.jobs import runs_at_once

        self.plan_run(*((128, 16) if self.strings >= 2**12 else ()))
        # A pilot's value as the offset keeps the digits in which runs differ.
        largest, pilots = self._problem.largest, self.pilots.runs
        offset = max(-largest, min(largest, pilots[-1].value)) if pilots else 0.0
        drawing = copy.copy(self)
        drawing.least_chunk = runs_at_once(self.strings, self.request.resources)
        # Runs have no range. That of a tiny observable serves as the unit of their squares.
        is_tiny = 0 < largest < math.exp(TINY_LOG)
        log_range = math.log(largest) if is_tiny else math.inf
        drawing.empty = Sums(
            task=task, log_range=log_range, offset=offset, strings=self.strings, rate=self._rate()
        )
        return drawing

    def _rate(self) -> float:
        if len(self.pilots.runs) < 2:
            return 0.0
        run = self.pilots.foretold(self.strings)
        return best_rate(run.variance, run.quantum, _USUAL_DELTA)

    def sample(self, start: int, stop: int) -> Sums:
        sums = self.empty
        for first in range(start, stop, self.least_chunk):
            began, numbers = time.perf_counter(), range(first, min(stop, first + self.least_chunk))
            keys = [splitmix.key_of(sums.task, number) for number in numbers]
            for run in self.pilots.run(self.strings, keys, f"run {first + 1}"):
                weight = run.value - sums.offset
                sums += replace(
                    self.empty,
                    count=1,
                    nonzero=int(run.value != 0),
                    total=weight,
                    squares=(weight / sums.unit) * (weight / sums.unit),
                    variance=run.variance,
                    quantum=run.quantum,
                    lost=run.lost,
                )
            sums = replace(sums, seconds=sums.seconds + time.perf_counter() - began)
        return sums

    def forecast(self, goal: float, budget: Budget, pilot_seconds: float) -> Forecast:
        """Two runs give a standard error; with a goal, one that reaches it is enough."""
        stopping, pilots = self.request.stopping, self.pilots
        self.run_cost = 1.5 if stopping else 2
        strings = self.sized(goal, budget, pilot_seconds)
        run = pilots.foretold(strings)
        fitting = max(1, round(budget.left / run.seconds))
        runs = int(min(fitting, self.runs_to(goal, run), self.method.most_samples))
        bound, stderr = self.bound(run, runs), math.inf
        wants_stderr = bound > self._problem.useful or (stopping and stopping.rule == "stderr")
        if (
            bound > goal
            and wants_stderr
            and self._problem.largest * math.sqrt(run.variance) < _MOST_GAIN * self._problem.trusted
        ):
            runs = _RUNS_FOR_A_STDERR if stopping else _RUNS_WITHOUT_A_BOUND
            runs = max(runs, fitting)
            strings = max(1, min(strings, strings * fitting // runs))
            strings, stderr = self._for_stderr(goal if stopping else 0, strings, runs, budget)
            run, fitting = pilots.foretold(strings), runs
            bound = self.bound(run, runs)
        chosen = copy.copy(self)
        chosen.strings = strings
        chosen.samples = fitting if stopping else max(runs, 2 - run.is_exact)
        return Forecast(chosen, runs * run.seconds, bound, stderr)

    def _for_stderr(self, goal: float, most: int, runs: int, budget: Budget) -> tuple[int, float]:
        """The strings, and their standard error: that of a few pilots, scaled as √V is."""
        pilots = self.pilots
        small = pilots.runs[max(0, len(pilots.runs) - 2)]
        repeats = pilots.again(small.strings, 6, budget)
        lost = min(run.lost for run in repeats)
        deviation = max(statistics.stdev(run.value for run in repeats), lost)
        ratio = deviation / math.sqrt(small.variance * runs or 1)
        strings = min(most, small.strings)
        while (found := ratio * math.sqrt(pilots.foretold(strings).variance)) > goal / 2:
            if strings == most:
                break
            strings = min(most, 2 * strings)
        return strings, found


class Population(Merging):
    name = "population"
    most_samples = 10**5
    default_samples, default_budget, default_strings = 8, 64, 2**16
    prepared = _PreparedPopulation

    def least_bound(self, problem: Problem, request: Request, is_planned: bool) -> float:
        if not is_planned:
            return math.inf
        prepared = self.prepare(problem, request)
        strings = prepared.sized(problem.largest, Budget(request.seconds), pilot_seconds=0.5)
        return prepared.bound(prepared.pilots.foretold(strings), prepared.samples)

    def has_reached(self, sums: Sums, delta: float, stopping: Stopping, largest: float) -> bool:
        may_stop = stopping.rule == "stderr" and sums.count >= _RUNS_FOR_A_STDERR
        stderr = _stderr(sums) if may_stop else math.inf
        return min(stderr, _bound(sums, delta, stopping, largest)) <= stopping.epsilon

    def summarize(
        self, sums: Sums, delta: float, stopping: Stopping | None, largest: float
    ) -> Estimate:
        result = self.with_bound(_bound(sums, delta, stopping, largest), sums, delta, stopping)
        stderr, stopped = _stderr(sums), result.stopped
        if stopping and stopped == "budget" and self.has_reached(sums, delta, stopping, largest):
            stopped = "stderr"
        notices = [*stop_notices(stopped), *vacuous_notices(result.bound, stderr, largest)]
        if _has_died_out(sums):
            notices.append(_DIED_OUT)
        return replace(result, stderr=stderr, stopped=stopped, notices=tuple(notices))


def _has_died_out(sums: Sums) -> bool:
    """Runs that end without strings agree with one another, however wrong they are."""
    return bool(sums.quantum) and (not sums.nonzero or sums.lost > sums.stderr)


def _stderr(sums: Sums) -> float:
    if not sums.quantum:
        return 0.0
    is_known = sums.variance < math.inf and sums.stderr and not _has_died_out(sums)
    return sums.stderr if is_known else math.inf


def _bound(sums: Sums, delta: float, stopping: Stopping | None, largest: float) -> float:
    """λ may depend on the number of runs only if that was fixed beforehand."""
    rate = sums.rate / math.sqrt(sums.count)
    if stopping and rate:
        of_one_run = 2 * math.log(4 / _USUAL_DELTA) / sums.rate * largest
        rate = sums.rate * min(1.0, stopping.epsilon / of_one_run)
    return largest * martingale_bound(sums.variance, sums.quantum, delta, rate) / sums.count
