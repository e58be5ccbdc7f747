"""Sums of samples, which add; the error bounds; and the estimate that users see."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace

FEW_NONZERO = 100
FIRST_LOOK = 2**12
STOP_RULES = ("bound", "stderr")


@dataclass(frozen=True, kw_only=True)
class Sums:
    """Each sample is `offset` plus a weight in [−B, B]; the sums are of the weights."""

    task: str
    log_range: float
    offset: float = 0.0
    count: int = 0
    nonzero: int = 0
    total: float = 0.0
    squares: float = 0.0
    seconds: float = 0.0

    def __add__(self, other: Sums) -> Sums:
        if self.task != other.task:
            raise ValueError(f"cannot add the sums of tasks {self.task!r} and {other.task!r}")
        return replace(
            self,
            log_range=max(self.log_range, other.log_range),
            count=self.count + other.count,
            nonzero=self.nonzero + other.nonzero,
            total=self.total + other.total,
            squares=self.squares + other.squares,
            seconds=self.seconds + other.seconds,
        )

    @property
    def variance(self) -> float:
        if self.count < 2 or not math.isfinite(self.squares):
            return math.inf
        spread = self.squares - self.total * (self.total / self.count)
        rounding = 16 * sys.float_info.epsilon * self.squares
        return spread / (self.count - 1) if spread > rounding else 0.0


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`hoeffding` and `bernstein` each hold with probability 1 − `delta`; `stderr` is no guarantee.

    `stopped` says what ended a run to a given epsilon: "bound", "stderr" or "budget".
    """

    value: float
    stderr: float
    hoeffding: float
    bernstein: float
    samples: int
    nonzero: int
    method: str
    delta: float
    seconds: float
    stopped: str | None = None
    notices: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.method == "exact":
            lines = [f"{self.value:.12g} (method: exact)"]
        else:
            stderr = f"{self.stderr:.2g}" if self.nonzero else "unknown"
            lines = [
                f"{self.value:.8g} ± {self.bernstein:.2g} with probability {1 - self.delta:g} "
                f"(method: {self.method}; Bernstein bound)",
                f"{self.samples:,} samples in {self.seconds:.2g} s; Hoeffding bound "
                f"{self.hoeffding:.2g}; standard error {stderr} (no guarantee)",
            ]
        return "\n".join([*lines, *(f"Note: {notice}" for notice in self.notices)])


def exp(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm < 709 else math.inf


def hoeffding(log_range: float, count: int, delta: float) -> float:
    return exp(log_range) * math.sqrt(2 * math.log(2 / delta) / count)


def bernstein(sums: Sums, delta: float) -> float:
    """Maurer and Pontil's empirical Bernstein bound, two-sided."""
    if sums.count < 2:
        return math.inf
    log_term = math.log(4 / delta)
    from_range = 14 * exp(sums.log_range) * log_term / (3 * (sums.count - 1))
    return math.sqrt(2 * sums.variance * log_term / sums.count) + from_range


def log_samples_needed(log_range: float, epsilon: float, delta: float) -> float:
    """The logarithm of the number of samples at which Hoeffding's bound is epsilon."""
    return max(0.0, math.log(2 * math.log(2 / delta)) + 2 * (log_range - math.log(epsilon)))


@dataclass(frozen=True)
class Stopping:
    """Sample until an error of `epsilon`, looking each time the count has doubled."""

    epsilon: float
    rule: str = "bound"

    @staticmethod
    def looks(budget: int) -> list[int]:
        doublings = (FIRST_LOOK << look for look in range(budget.bit_length()))
        return [*(count for count in doublings if count < budget), budget]

    @staticmethod
    def spent(count: int, delta: float) -> float:
        """Look k has δ/((k+1)(k+2)), which adds up to δ. Each of the two bounds gets half."""
        look = ((count - 1) // FIRST_LOOK).bit_length()
        return delta / (2 * (look + 1) * (look + 2))

    def reached(self, sums: Sums, delta: float) -> bool:
        share = self.spent(sums.count, delta)
        bound = min(hoeffding(sums.log_range, sums.count, share), bernstein(sums, share))
        if self.rule == "bound" or sums.nonzero < FEW_NONZERO:
            return bound <= self.epsilon
        return math.sqrt(sums.variance / sums.count) <= self.epsilon


def summarize(
    sums: Sums,
    method: str,
    delta: float,
    stopping: Stopping | None = None,
    largest: float = math.inf,
) -> Estimate:
    """`largest` bounds the true value; an error above it tells nothing."""
    share = stopping.spent(sums.count, delta) if stopping else delta
    stopped = None
    if stopping:
        stopped = stopping.rule if stopping.reached(sums, delta) else "budget"
    return Estimate(
        value=sums.offset + sums.total / sums.count,
        stderr=math.sqrt(sums.variance / sums.count),
        hoeffding=hoeffding(sums.log_range, sums.count, share),
        bernstein=bernstein(sums, share),
        samples=sums.count,
        nonzero=sums.nonzero,
        method=method,
        delta=delta,
        seconds=sums.seconds,
        stopped=stopped,
        notices=(*_stop_notices(stopped), *_trust_notices(sums, share, largest)),
    )


def _stop_notices(stopped: str | None) -> list[str]:
    if stopped == "budget":
        return ["the budget of samples ended before the error reached epsilon"]
    if stopped == "stderr":
        return ["stopped on the standard error, which is no guarantee"]
    return []


def _trust_notices(sums: Sums, delta: float, largest: float) -> list[str]:
    if sums.log_range == -math.inf:
        return ["every path provably ends at zero, so this value has no sampling error"]
    if not math.isfinite(sums.squares):
        return ["the weights overflow: this estimate is hopeless and says nothing"]
    vacuous = min(hoeffding(sums.log_range, sums.count, delta), bernstein(sums, delta)) > largest
    if sums.nonzero < FEW_NONZERO:
        return [
            f"only {sums.nonzero} of {sums.count:,} samples were non-zero, so the standard error "
            f"means nothing; all that is known is ± {bernstein(sums, delta):.2g}"
            + (", which is hopeless" if vacuous else "")
        ]
    if math.sqrt(sums.variance / sums.count) > largest:
        return [f"hopeless: even the standard error exceeds the observable's size, {largest:.3g}"]
    if vacuous:
        return [
            f"both bounds exceed the observable's size, {largest:.3g}, so they prove nothing; "
            "the standard error is blind to paths that were never drawn"
        ]
    return []
