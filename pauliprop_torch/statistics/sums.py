"""Sums of samples, which add."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace

TINY_LOG = -230  # a range below this has weights whose squares may underflow


@dataclass(frozen=True, kw_only=True)
class Sums:
    """Each sample is `offset` plus a weight in [−B, B].

    `total` adds the weights, and `squares` adds (weight / `unit`)². Methods that merge `strings`
    have no B: rounding gives V and b, in units of the observable's size, and pilots foretell the
    `rate` λ that suits one run. Truncation gives `dropped`, `spread` and `drift`. In every one of
    their runs, terms that may be worth `lost` ended without a string. `auto` adds the `method` that
    it chose, the samples that it `wanted`, and the observable's range.
    """

    task: str
    log_range: float
    offset: float = 0.0
    count: int = 0
    nonzero: int = 0
    total: float = 0.0
    squares: float = 0.0
    seconds: float = 0.0
    strings: int = 0
    variance: float = 0.0
    quantum: float = 0.0
    dropped: float = 0.0
    spread: float = 0.0
    lost: float = 0.0
    rate: float = 0.0
    drift: float = 0.0
    method: str = ""
    wanted: int = 0
    lowest: float = -math.inf
    highest: float = math.inf

    def __add__(self, other: Sums) -> Sums:
        if self.task != other.task:
            raise ValueError(f"cannot add the sums of tasks {self.task!r} and {other.task!r}")
        is_near = math.isclose(self.offset, other.offset, rel_tol=1e-9, abs_tol=1e-12)
        if not is_near or (self.strings, self.method) != (other.strings, other.method):
            raise ValueError(f"the sums of task {self.task!r} come from different estimators")
        return replace(
            self,
            log_range=max(self.log_range, other.log_range),
            count=self.count + other.count,
            nonzero=self.nonzero + other.nonzero,
            total=self.total + other.total,
            squares=self.squares + other.squares,
            seconds=self.seconds + other.seconds,
            variance=self.variance + other.variance,
            quantum=max(self.quantum, other.quantum),
            dropped=self.dropped + other.dropped,
            spread=max(self.spread, other.spread),
            rate=max(self.rate, other.rate),
            drift=self.drift + other.drift,
            lost=min((each.lost for each in (self, other) if each.count), default=0.0),
        )

    @property
    def unit(self) -> float:
        """1, except for a range so small that squares need a scale of their own."""
        if not -math.inf < self.log_range < TINY_LOG:
            return 1.0
        return max(sys.float_info.min, math.exp(self.log_range))

    @property
    def deviation(self) -> float:
        """Of one sample."""
        if self.log_range == -math.inf:
            return 0.0
        if self.count < 2 or not math.isfinite(self.squares):
            return math.inf
        # A square that underflowed is counted as the most that it can have been.
        squares, total = self.squares + self.nonzero * sys.float_info.min, self.total / self.unit
        spread = squares - total * (total / self.count)
        if spread <= 16 * sys.float_info.epsilon * squares:
            return 0.0
        return math.sqrt(spread) / math.sqrt(self.count - 1) * self.unit

    @property
    def stderr(self) -> float:
        return self.deviation / math.sqrt(self.count)
