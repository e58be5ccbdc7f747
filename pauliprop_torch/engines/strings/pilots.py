"""Short runs that choose the order of the steps, and foretell a larger run.

Pilots depend on no seed, so every shard of a task plans alike. Their values are never counted.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pauliprop_torch.engines import words
from pauliprop_torch.engines.sampling import Progress
from pauliprop_torch.engines.strings.cones import Cones
from pauliprop_torch.engines.strings.layout import Layout
from pauliprop_torch.engines.strings.memory import check_fit, most_strings
from pauliprop_torch.engines.strings.rounding import Rule
from pauliprop_torch.engines.strings.running import SEGMENT_WORK, Outcome, propagate

# A guide that falls with each X or Y letter follows the true values better than h does. When
# rounding, its floor keeps q·h within the reach of the bound. When truncating, it keeps the strings
# that owe their letters to the frame: past a kick of π/4, those are all that matter.
ROUNDING = Rule(0, True, 0.7, 2.0**-10)
TRUNCATION = Rule(0, False, 0.35, 0.01)
_ORDERS = 6
_STRING_WORK = 200  # a guess at a string's work in a whole run, before there is a pilot


@dataclass(frozen=True)
class Run:
    """All groups together. Foretold runs have the last pilot's value.

    V, b and τ are in units of the observable's size, so that its scale cannot make them underflow.
    """

    strings: int
    value: float
    variance: float
    quantum: float
    dropped: float
    lost: float  # what the groups that ended without a string may have been worth
    threshold: float
    work: float
    overhead: float

    @property
    def is_exact(self) -> bool:
        return not (self.quantum or self.dropped)


class Pilots:
    """`strings` is the size of run that the search for orders should be worth. `size` is the
    observable's."""

    def __init__(
        self, cones: Cones, size: float, rule: Rule, strings: int, threads: int, progress: Progress
    ) -> None:
        most = _ORDERS if rule.is_random else 2  # what is dropped depends little on the order
        orders = min(most, 1 + 2 * (strings >> 14))
        self._size = size or 1.0
        self._layouts = [
            [each.in_units(self._size) for each in cones.layouts(g, orders, _STRING_WORK * strings)]
            for g in cones.groups
        ]
        self._rule, self._threads, self._progress = rule, threads, progress
        self.runs: list[Run] = []
        self.work = 0.0

    @property
    def best(self) -> list[Layout]:
        return [layouts[0] for layouts in self._layouts]

    @property
    def most_strings(self) -> int:
        return most_strings(self.best)

    def climb(self, strings: int, compares: bool = True) -> Run:
        """A pilot of this size. If it `compares` the orders that are left, a third of them stay."""
        chosen = []
        for group, layouts in enumerate(self._layouts):
            tried = []
            for layout in layouts if compares else layouts[:1]:
                key = words.key_of("pilot", strings)
                tried.append(self._one(layout, group, strings, 0.0, key, "pilots"))
                if not _loss(tried[-1]):
                    break
            self.work += sum(outcome.work for outcome in tried)
            ranked = sorted(range(len(tried)), key=lambda place: _loss(tried[place]))
            if compares:
                self._layouts[group] = [layouts[k] for k in ranked[: (len(ranked) + 2) // 3]]
            chosen.append(tried[ranked[0]])
        self.runs.append(self._together(chosen, strings))
        return self.runs[-1]

    def again(self, strings: int, number: int) -> Run:
        """A pilot with other random numbers, to see how values scatter."""
        run = self.run(strings, words.key_of("pilot", strings, number), "pilots")
        self.work += run.work
        return run

    def run(self, strings: int, key: int, label: str) -> Run:
        # Strings far below the τ that the run will come to would only cost time.
        floor = self.foretold(strings).threshold / 3 if len(self.runs) > 1 else 0.0
        layouts = enumerate(self.best)
        outcomes = [self._one(each, k, strings, floor, key, label) for k, each in layouts]
        return self._together(outcomes, strings)

    def check_fit(self, strings: int) -> None:
        check_fit(self.best, strings)

    def foretold(self, strings: int) -> Run:
        """By the power laws of the last two pilots. Errors mostly fall faster than that."""
        before, last = self.runs[-2:] if len(self.runs) > 1 else self.runs * 2
        if last.is_exact and strings >= last.strings:
            return replace(last, strings=strings, threshold=0.0)

        def scaled(name: str, least: float, most: float) -> float:
            old, new = getattr(before, name), getattr(last, name)
            power = most
            if 0 < old < math.inf and 0 < new < math.inf and last.strings != before.strings:
                power = math.log(new / old) / math.log(last.strings / before.strings)
            return new * (strings / last.strings) ** min(most, max(least, power))

        return replace(
            last,
            strings=strings,
            variance=scaled("variance", -8, 0),
            quantum=scaled("quantum", -4, 0),
            dropped=scaled("dropped", -4, 0),
            threshold=scaled("threshold", -4, -1),
            work=last.work + (strings - last.strings) * self.work_each,
        )

    @property
    def work_each(self) -> float:
        """Of one more string. Part of a pilot's work is Python's, which does not grow."""
        last = self.runs[-1]
        return max(last.work - last.overhead, last.work / 4, 1.0) / last.strings

    def _one(
        self, layout: Layout, group: int, strings: int, threshold: float, key: int, label: str
    ) -> Outcome:
        return propagate(
            layout,
            strings,
            self._rule._replace(key=words.signed(words.key_of(key, group))),
            threshold=threshold,
            threads=self._threads,
            progress=lambda share: self._progress(label, (group + share) / len(self._layouts)),
        )

    def _together(self, outcomes: Sequence[Outcome], strings: int) -> Run:
        return Run(
            strings=strings,
            value=self._size * math.fsum(outcome.value for outcome in outcomes),
            variance=math.fsum(outcome.variance for outcome in outcomes),
            quantum=float(max((outcome.quantum for outcome in outcomes), default=0.0)),
            dropped=self._size * math.fsum(outcome.dropped for outcome in outcomes),
            lost=self._size * math.fsum(map(_lost, self.best, outcomes)),
            threshold=max((outcome.threshold for outcome in outcomes), default=0.0),
            work=math.fsum(outcome.work for outcome in outcomes),
            overhead=SEGMENT_WORK * sum(outcome.passes for outcome in outcomes),
        )


def _loss(outcome: Outcome) -> float:
    return (outcome.variance + outcome.dropped**2) * outcome.work


def _lost(layout: Layout, outcome: Outcome) -> float:
    """A group that ends with no string says only that its value is within this of zero."""
    if outcome.value:
        return 0.0
    return min(layout.size, math.sqrt(outcome.variance) + outcome.dropped)
