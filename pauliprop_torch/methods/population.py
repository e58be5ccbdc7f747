"""Merged strings, rounded at random when they outgrow their budget. One run is one sample."""

from __future__ import annotations

import copy
import math
import statistics
import time
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from pauliprop_torch.engines import words
from pauliprop_torch.engines.sampling import STRING_SECONDS, Sampler
from pauliprop_torch.methods.base import Forecast, Prepared, Request
from pauliprop_torch.methods.merged import Merging, PreparedMerging
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.statistics import (
    Estimate,
    Stopping,
    Sums,
    martingale_bound,
    stop_notices,
    vacuous_notices,
)

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.pilots import Run

_RUNS_FOR_A_STDERR = 8  # before it may end a run
_RUNS_WITHOUT_A_BOUND = 4
_MOST_GAIN = 300  # of √V over the true deviation; more has hardly been seen


class Population(Merging):
    name = "population"
    most_samples = 10**5
    default_samples, default_budget, default_strings = 8, 64, 2**16

    def prepare(self, problem: Problem, request: Request) -> Prepared:
        from pauliprop_torch.engines.strings.pilots import ROUNDING

        return _PreparedPopulation(self, problem, request, ROUNDING)

    def least_bound(self, problem: Problem, request: Request, is_planned: bool) -> float:
        if not is_planned:
            return math.inf
        prepared = cast(_PreparedPopulation, self.prepare(problem, request))
        strings = prepared.sized(problem.largest, request.seconds, pilot_seconds=0.5)
        return prepared.bound(prepared.pilots.foretold(strings), prepared.samples)

    def has_reached(self, sums: Sums, delta: float, stopping: Stopping, largest: float) -> bool:
        if stopping.rule == "stderr" and sums.count >= _RUNS_FOR_A_STDERR:
            return sums.stderr <= stopping.epsilon
        return _bound(sums, delta, largest) <= stopping.epsilon

    def summarize(
        self, sums: Sums, delta: float, stopping: Stopping | None, largest: float
    ) -> Estimate:
        bound, stopped = _bound(sums, delta, largest), None
        if stopping:
            has_reached = self.has_reached(sums, delta, stopping, largest)
            stopped = (
                "bound" if bound <= stopping.epsilon else "stderr" if has_reached else "budget"
            )
        stderr = 0.0 if not sums.quantum else sums.stderr if sums.variance < math.inf else math.inf
        return Estimate(
            value=sums.offset + sums.total / sums.count,
            stderr=stderr,
            hoeffding=bound,
            bernstein=bound,
            bound=bound,
            samples=sums.count,
            nonzero=sums.nonzero,
            method=self.name,
            delta=delta,
            seconds=sums.seconds,
            stopped=stopped,
            strings=sums.strings,
            notices=(*stop_notices(stopped), *vacuous_notices(bound, stderr, largest)),
        )


def _bound(sums: Sums, delta: float, largest: float) -> float:
    return largest * martingale_bound(sums.variance, sums.quantum, delta) / sums.count


class _PreparedPopulation(PreparedMerging):
    def bound(self, run: Run, runs: int = 1) -> float:
        variance, quantum = self._relative(run)
        total = martingale_bound(runs * variance, quantum, self._request.delta)
        return self._problem.largest * total / runs

    def runs_to(self, goal: float, run: Run) -> float:
        return max(1.0, math.ceil(min(1e150, self.bound(run) / goal) ** 2))

    def is_hopeless(self) -> bool:
        variances = [self._relative(run)[0] for run in self.pilots.runs[-3:]]
        return len(variances) == 3 and variances[-1] > max(1.0, variances[0] / 4)

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        self.plan_run(*((128, 16) if self.strings >= 2**12 else ()))
        # A pilot's value as the offset keeps the digits in which runs differ.
        largest, pilots = self._problem.largest, self.pilots.runs
        offset = max(-largest, min(largest, pilots[-1].value)) if pilots else 0.0
        drawing = copy.copy(self)
        drawing.empty = Sums(task=task, log_range=math.inf, offset=offset, strings=self.strings)
        return drawing

    def sample(self, start: int, stop: int) -> Sums:
        sums = self.empty
        for number in range(start, stop):
            began = time.perf_counter()
            run = self.pilots.run(
                self.strings, words.key_of(sums.task, number), f"run {number + 1}"
            )
            weight, (variance, quantum) = run.value - sums.offset, self._relative(run)
            sums += replace(
                self.empty,
                count=1,
                nonzero=int(run.value != 0),
                total=weight,
                squares=weight * weight,
                variance=variance,
                quantum=quantum,
                seconds=time.perf_counter() - began,
            )
        return sums

    def forecast(self, goal: float, seconds: float, pilot_seconds: float) -> Forecast:
        """Two runs give a standard error; with a goal, one that reaches it is enough."""
        stopping, pilots, before = self._request.stopping, self.pilots, self.pilots.work
        self.run_cost = 1.5 if stopping else 2
        strings = self.sized(goal, seconds, pilot_seconds)
        run = pilots.foretold(strings)
        fitting = max(1, round(seconds / self.seconds(run)))
        runs = int(min(fitting, self.runs_to(goal, run)))
        bound, stderr = self.bound(run, runs), math.inf
        wants_stderr = bound > self._problem.useful or (stopping and stopping.rule == "stderr")
        if (
            bound > goal
            and wants_stderr
            and run.variance < (_MOST_GAIN * self._problem.trusted) ** 2
        ):
            runs = _RUNS_FOR_A_STDERR if stopping else _RUNS_WITHOUT_A_BOUND
            runs = max(runs, fitting)
            strings = max(1, min(strings, strings * fitting // runs))
            strings, stderr = self._for_stderr(goal if stopping else 0, strings, runs)
            run, fitting = pilots.foretold(strings), runs
            bound = self.bound(run, runs)
        chosen = copy.copy(self)
        chosen.strings = strings
        chosen.samples = fitting if stopping else max(runs, 2 - run.is_exact)
        planning = STRING_SECONDS * (pilots.work - before)
        return Forecast(chosen, runs * self.seconds(run), planning, bound, stderr)

    def _for_stderr(self, goal: float, most: int, runs: int) -> tuple[int, float]:
        """The strings, and their standard error: that of a few pilots, scaled as √V is."""
        pilots = self.pilots
        small = pilots.runs[max(0, len(pilots.runs) - 2)]
        values = [pilots.again(small.strings, number).value for number in range(6)]
        ratio = statistics.stdev(values) / math.sqrt(small.variance * runs or 1)
        strings = min(most, small.strings)
        while (found := ratio * math.sqrt(pilots.foretold(strings).variance)) > goal / 2:
            if strings == most:
                break
            strings = min(most, 2 * strings)
        return strings, found

    def _relative(self, run: Run) -> tuple[float, float]:
        """V and b in units of the observable's size."""
        largest = self._problem.largest or 1.0
        return run.variance / largest / largest, run.quantum / largest
