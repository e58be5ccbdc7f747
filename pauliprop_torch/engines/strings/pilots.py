"""Short runs that choose the order of the steps, and foretell a larger run.

Pilots depend on no seed, so every job of a task plans alike. Their values are never counted.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from pauliprop_torch.engines.sampler import Progress
from pauliprop_torch.engines.strings.kernel.shard import Rule
from pauliprop_torch.engines.strings.memory import check_fit, most_strings
from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.engines.strings.plan.mean_field import NO_MEAN_FIELD
from pauliprop_torch.engines.strings.rows import coefficients_of
from pauliprop_torch.engines.strings.sharing.job import Job
from pauliprop_torch.engines.strings.sharing.jobs import run_jobs
from pauliprop_torch.engines.strings.sharing.outcome import Outcome
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.runtime.resources import Resources

# A guide that falls with each X or Y letter follows the true values better than h does. When
# rounding, its floor keeps q·h within the reach of the bound. When truncating, it keeps the strings
# that owe their letters to the frame: past a kick of π/4, those are all that matter.
ROUNDING = Rule(0, True, 0.7, 2.0**-10)
TRUNCATION = Rule(0, False, 0.4, 0.01)
_PILOTS = "pilots"
_ACTED_ON = 0.15  # a guess at the share of the strings that a line acts on


@dataclass(frozen=True)
class Run:
    """All cones together. Foretold runs have the last pilot's value.

    V, b and τ are in units of the observable's size, so that its scale cannot make them underflow.
    """

    strings: int
    value: float
    variance: float
    quantum: float
    dropped: float
    lost: float  # what the cones that ended without a string may have been worth
    faded: float  # each cone's size, times the share of its strings' squared norm that was dropped
    threshold: float
    seconds: float
    overhead: float  # the part of those that more strings would not add to

    @property
    def is_exact(self) -> bool:
        return not (self.quantum or self.dropped)


class Pilots:
    """`layouts` has some for each cone, the likeliest first. `size` is the observable's."""

    def __init__(
        self,
        layouts: list[list[Layout]],
        size: float,
        rule: Rule,
        resources: Resources,
        progress: Progress,
    ) -> None:
        self._size = size or 1.0
        self._layouts = [[layout.in_units(self._size) for layout in own] for own in layouts]
        self._rule, self._resources, self._progress = rule, resources, progress
        self.runs: list[Run] = []

    @property
    def best(self) -> list[Layout]:
        return [layouts[0] for layouts in self._layouts]

    @property
    def orders(self) -> float:
        """That are left to compare, for each cone."""
        return sum(map(len, self._layouts)) / max(1, len(self._layouts))

    @property
    def most_strings(self) -> int:
        """Random runs add up only if they are of one size, wherever each is drawn."""
        return most_strings(self.best, None if self._rule.is_random else self._resources.gpu)

    @property
    def seconds_each(self) -> float:
        """Of one more string in each cone."""
        if not self.runs:
            return Rate.STRING * _ACTED_ON * (1 + sum(layout.length for layout in self.best))
        last = self.runs[-1]
        return max(last.seconds - last.overhead, last.seconds / 8, Rate.STRING) / last.strings

    def climb(self, strings: int, budget: Budget, compares: bool = True) -> Run:
        """A pilot of this size. If it `compares` the orders that are left, a third of them stay."""
        key, chosen = splitmix.key_of("pilot", strings), []
        firsts = self._outcomes(self._jobs(strings, 0.0, key), _PILOTS)
        others = [
            (cone, self._job(layout, cone, strings, 0.0, key))
            for cone, layouts in enumerate(self._layouts)
            for layout in (layouts[1:] if compares and _loss(firsts[cone]) else ())
        ]
        tried = [[first] for first in firsts]
        outcomes = self._outcomes([job for _, job in others], _PILOTS)
        for (cone, _), outcome in zip(others, outcomes, strict=True):
            tried[cone].append(outcome)
        for cone, own in enumerate(tried):
            budget.charge(sum(outcome.seconds for outcome in own))
            ranked = sorted(range(len(own)), key=lambda place: _loss(own[place]))
            if compares:
                layouts = self._layouts[cone]
                self._layouts[cone] = [layouts[k] for k in ranked[: (len(ranked) + 2) // 3]]
            chosen.append(own[ranked[0]])
        self.runs.append(self._together(chosen, strings))
        return self.runs[-1]

    def again(self, strings: int, count: int, budget: Budget) -> list[Run]:
        """Pilots with other random numbers, to see how values scatter."""
        keys = [splitmix.key_of("pilot", strings, number) for number in range(count)]
        runs = self.run(strings, keys, _PILOTS)
        budget.charge(sum(run.seconds for run in runs))
        return runs

    def run(self, strings: int, keys: Sequence[int], label: str) -> list[Run]:
        """One for each key."""
        floor, cones = self._floor(strings), len(self._layouts)
        jobs = [job for key in keys for job in self._jobs(strings, floor, key)]
        outcomes = self._outcomes(jobs, label)
        return [
            self._together(outcomes[place * cones : (place + 1) * cones], strings)
            for place in range(len(keys))
        ]

    def check_fit(self, strings: int) -> None:
        check_fit(self.best, strings, self._resources)

    def foretold(self, strings: int) -> Run:
        """By the power laws of the last two pilots. Errors mostly fall faster than that."""
        before, last = self.runs[-2:] if len(self.runs) > 1 else self.runs * 2
        if last.is_exact and strings >= last.strings:
            return replace(last, strings=strings, threshold=0.0)

        def scaled(old: float, new: float, least: float, most: float) -> float:
            power = most
            if 0 < old < math.inf and 0 < new < math.inf and last.strings != before.strings:
                power = math.log(new / old) / math.log(last.strings / before.strings)
            return new * (strings / last.strings) ** min(most, max(least, power))

        return replace(
            last,
            strings=strings,
            variance=scaled(before.variance, last.variance, -8, 0),
            quantum=scaled(before.quantum, last.quantum, -4, 0),
            dropped=scaled(before.dropped, last.dropped, -4, 0),
            threshold=scaled(before.threshold, last.threshold, -4, -1),
            seconds=last.seconds + (strings - last.strings) * self.seconds_each,
        )

    def _floor(self, strings: int) -> float:
        """A τ to start from, since strings far below the final one would only cost time.

        Where τ falls steeply, it is foretold too high, and the strings would go unused.
        """
        if len(self.runs) < 2:
            return 0.0
        if not self._rule.is_random:
            return self.foretold(3 * strings // 2).threshold
        floor = self.foretold(3 * strings).threshold
        return floor if 6 * floor > self.foretold(strings).threshold else 0.0

    def _jobs(self, strings: int, threshold: float, key: int) -> list[Job]:
        return [self._job(each, k, strings, threshold, key) for k, each in enumerate(self.best)]

    def _job(self, layout: Layout, cone: int, strings: int, threshold: float, key: int) -> Job:
        rule = _suited(self._rule, layout)._replace(key=splitmix.signed(splitmix.key_of(key, cone)))
        return Job(layout, strings, rule, threshold)

    def _outcomes(self, jobs: Sequence[Job], label: str) -> list[Outcome]:
        """Pilots of random runs decide the estimator, which may not depend on the device."""
        stays = label == _PILOTS and self._rule.is_random
        resources = self._resources.on_cpu if stays else self._resources
        return run_jobs(jobs, resources, partial(self._progress, label))

    def _together(self, outcomes: Sequence[Outcome], strings: int) -> Run:
        correction = math.fsum(outcome.correction for outcome in outcomes)
        return Run(
            strings=strings,
            value=self._size * (math.fsum(outcome.value for outcome in outcomes) + correction),
            variance=math.fsum(outcome.variance for outcome in outcomes),
            quantum=max((outcome.quantum for outcome in outcomes), default=0.0),
            dropped=self._size * (math.fsum(each.dropped for each in outcomes) + abs(correction)),
            lost=self._size * math.fsum(map(_lost, self.best, outcomes)),
            faded=self._size * math.fsum(map(_faded, self.best, outcomes)),
            threshold=max((outcome.threshold for outcome in outcomes), default=0.0),
            seconds=math.fsum(outcome.seconds for outcome in outcomes) + Rate.STRING,
            overhead=math.fsum(outcome.overhead for outcome in outcomes),
        )


def _suited(rule: Rule, layout: Layout) -> Rule:
    """Small angles leave strings with many X and Y letters a value, and large ones scramble it.

    The line was fitted on the seeds below 9 of benchmarks/families.py.
    """
    sines = layout.lines.sin[layout.lines.sin != 0]
    if rule.is_random or not len(sines):
        return rule
    typical = math.sqrt((sines * sines).mean())
    return rule._replace(
        shrinking=min(0.85, max(rule.shrinking, 1.25 - 1.5 * typical)),
        rescues=True,
        corrects=layout.mean_field is not NO_MEAN_FIELD,
    )


def _loss(outcome: Outcome) -> float:
    return (outcome.variance + outcome.dropped * outcome.dropped) * outcome.seconds


def _lost(layout: Layout, outcome: Outcome) -> float:
    """A cone that ends with no string says only that its value is within this of zero."""
    if outcome.value:
        return 0.0
    return min(layout.size, math.sqrt(outcome.variance) + outcome.dropped)


def _faded(layout: Layout, outcome: Outcome) -> float:
    if not outcome.dropped_squares:
        return 0.0
    norm = layout.limits.scales[0] * math.hypot(*coefficients_of(layout.starts))
    return layout.size * min(1.0, outcome.dropped_squares / norm / norm)
