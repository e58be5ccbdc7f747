"""Merged strings without the small ones: biased, for circuits where nothing unbiased can work."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from pauliprop_torch.engines.sampler import Sampler
from pauliprop_torch.methods.base import Forecast
from pauliprop_torch.methods.merged_strings import Merging, PreparedMerging
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.statistics.bounds import Stopping
from pauliprop_torch.statistics.estimate import Estimate
from pauliprop_torch.statistics.sums import Sums

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.pilots import Run

_SHARES = (36, 6)  # of the budget, whose values give the spread
# These were chosen on the seeds below 30 of benchmarks/spreads.py, and are judged on others.
_SETTLING = 0.5  # of the change before, below which a value's last change is no drift
_IF_SETTLING, _IF_DRIFTING = 1.5, 3.0  # times the largest change that was seen
_FADED_SHARE = 0.6


class _PreparedTruncation(PreparedMerging):
    run_cost = 1.25

    def bound(self, run: Run, runs: int = 1) -> float:
        return run.dropped

    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        self.plan_run()
        lowest, highest = self._problem.range
        drawing = copy.copy(self)
        drawing.empty = Sums(
            task=task, log_range=math.inf, strings=self.strings, lowest=lowest, highest=highest
        )
        return drawing

    def sample(self, start: int, stop: int) -> Sums:
        began, pilots = time.perf_counter(), self.pilots
        sizes = [max(1, self.strings // share) for share in _SHARES]
        if [run.strings for run in pilots.runs[-2:]] != sizes:  # a repeat has them already
            for size in sizes:
                pilots.climb(size, Budget())
        (run,) = pilots.run(self.strings, [0], "truncating")
        first, second, last = values = [each.value for each in (*pilots.runs[-2:], run)]
        change, next_change = second - first, last - second
        is_drifting = bool(run.dropped and change) and next_change / change > _SETTLING
        seen = (max(values) - min(values)) * (_IF_DRIFTING if is_drifting else _IF_SETTLING)
        return replace(
            self.empty,
            count=1,
            total=run.value,
            dropped=run.dropped,
            spread=max(seen, _FADED_SHARE * run.faded, run.lost) if run.dropped else 0.0,
            drift=next_change * is_drifting,
            lost=run.lost,
            seconds=time.perf_counter() - began,
        )

    def forecast(self, goal: float, budget: Budget, pilot_seconds: float) -> Forecast:
        chosen = copy.copy(self)
        # Its own smaller runs go on from these pilots.
        chosen.strings = self.sized(goal, budget, min(pilot_seconds, budget.left / 10))
        run = self.pilots.foretold(chosen.strings)
        return Forecast(chosen, run.seconds, run.dropped, math.inf)


class Truncated(Merging):
    name = "truncated"
    is_biased = True
    most_samples = default_samples = default_budget = 1
    default_strings = 2**18
    prepared = _PreparedTruncation

    def has_reached(self, sums: Sums, delta: float, stopping: Stopping, largest: float) -> bool:
        return sums.dropped <= stopping.epsilon

    def summarize(
        self, sums: Sums, delta: float, stopping: Stopping | None, largest: float
    ) -> Estimate:
        value = max(sums.lowest, min(sums.highest, sums.total))
        bound = min(sums.dropped, max(sums.highest - value, value - sums.lowest))
        result = self.with_bound(bound, sums, delta, stopping)
        notices = list(_bias_notices(sums, bound))
        if result.stopped == "budget":
            notices.append("the bound did not reach epsilon")
        return replace(
            result,
            value=value,
            stderr=math.inf if sums.dropped else 0.0,
            biased=bool(sums.dropped),
            spread=sums.spread,
            nonzero=int(value != 0),
            notices=tuple(notices),
        )


def _bias_notices(sums: Sums, bound: float) -> Iterator[str]:
    if not sums.dropped:
        return
    proved = "which proves nothing" if bound < sums.dropped else "which is certain"
    yield (
        f"biased: small strings were dropped. The bound is {bound:.2g}, {proved}. The "
        f"error is likely below the spread of {sums.spread:.2g}, which is no guarantee"
    )
    if sums.drift:
        yield (
            f"the value is still drifting: it moved by {sums.drift:+.2g} with {_SHARES[-1]} times "
            "the strings, and more strings will likely move it further that way"
        )
    if not sums.total or 2 * sums.lost > sums.spread:
        yield (
            "the run lost all the strings of some or all terms, and counts them as 0, which says "
            "nothing of their value; try more strings"
        )
