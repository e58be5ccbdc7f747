"""Sums of samples, which add; the error bounds; and the estimate that users see."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace

FEW_NONZERO = 100
FIRST_LOOK = 2**12
STOP_RULES = ("bound", "stderr")
TINY_LOG = -230  # a range below this has weights whose squares may underflow


@dataclass(frozen=True, kw_only=True)
class Sums:
    """Each sample is `offset` plus a weight in [−B, B].

    `total` adds the weights, and `squares` adds (weight / `unit`)².
    """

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
        if not math.isclose(self.offset, other.offset, rel_tol=1e-9, abs_tol=1e-12):
            raise ValueError(f"the sums of task {self.task!r} come from different estimators")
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
        if not self.samples:
            lines = [f"{self.value:.12g} (method: {self.method})"]
        else:
            stderr = f"{self.stderr:.2g}" if self.nonzero or not self.hoeffding else "unknown"
            lines = [
                f"{self.value:.8g} ± {self.bernstein:.2g} with probability {1 - self.delta:g} "
                f"(method: {self.method}; Bernstein bound)",
                f"{self.samples:,} samples in {self.seconds:.2g} s; Hoeffding bound "
                f"{self.hoeffding:.2g}; standard error {stderr} (no guarantee)",
            ]
        return "\n".join([*lines, *(f"Note: {notice}" for notice in self.notices)])


def exp(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm < 709 else math.inf


def _range(log_range: float) -> float:
    """B, rounded up where floats end, so that only a certain value has a bound of 0."""
    return 0.0 if log_range == -math.inf else max(1e-300, exp(log_range))


def hoeffding(log_range: float, count: int, delta: float) -> float:
    return _range(log_range) * math.sqrt(2 * math.log(2 / delta) / count)


def bernstein(sums: Sums, delta: float) -> float:
    """Maurer and Pontil's empirical Bernstein bound, two-sided.

    docs/error-bounds.md proves it for stratified samples, from 32 ln(4/δ) of them on. Below that
    it is never less than Hoeffding's bound, which holds for any number.
    """
    if sums.count < 2:
        return sums.deviation
    log_term = math.log(4 / delta)
    from_range = 14 * _range(sums.log_range) * log_term / (3 * (sums.count - 1))
    bound = sums.stderr * math.sqrt(2 * log_term) + from_range
    is_proved = sums.count >= 32 * log_term
    return bound if is_proved else max(bound, hoeffding(sums.log_range, sums.count, delta))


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
        return sums.stderr <= self.epsilon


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
        stderr=sums.stderr,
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
        return [
            "optimization left no branch to chance, so this value is exact and all samples are "
            "equal; turn it off for the paper's estimator"
        ]
    if not math.isfinite(sums.squares):
        return ["the weights overflow: this estimate is hopeless and says nothing"]
    vacuous = min(hoeffding(sums.log_range, sums.count, delta), bernstein(sums, delta)) > largest
    if sums.nonzero < FEW_NONZERO:
        return [
            f"only {sums.nonzero} of {sums.count:,} samples were non-zero, so the standard error "
            f"means nothing; all that is known is ± {bernstein(sums, delta):.2g}"
            + (", which is hopeless" if vacuous else "")
        ]
    if sums.stderr > largest:
        return [f"hopeless: even the standard error exceeds the observable's size, {largest:.3g}"]
    if vacuous:
        return [
            f"both bounds exceed the observable's size, {largest:.3g}, so they prove nothing; "
            "the standard error is blind to paths that were never drawn"
        ]
    return []
