"""Sums of samples, which add; the error bounds; and the estimate that users see."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace

FEW_NONZERO = 100
FIRST_LOOK = 2**12
STOP_RULES = ("bound", "stderr")
_POWERS = range(-20, 44)
_NEAR_THE_RATE = {0.5: 0.15, 1.0: 0.45, 2.0: 0.3}  # multiples of a foretold λ: their shares of δ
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


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The true value is within `bound` with probability 1 − `delta`.

    So it is within `hoeffding`, and within `bernstein`. `stderr` and `spread` are no guarantee.
    `stopped` says what ended a run to a given epsilon: "bound", "stderr" or "budget".
    `reason` says why `auto` chose the method.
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
    bound: float = math.inf
    biased: bool = False
    spread: float | None = None
    strings: int | None = None
    reason: str | None = None

    def __str__(self) -> str:
        notes = (f"Note: {notice}" for notice in self.notices)
        if not self.samples:
            return "\n".join([f"{self.value:.12g} (method: {self.method})", *notes])
        digits = (
            3 - math.log10(self.bound / abs(self.value)) if 0 < self.bound < abs(self.value) else 0
        )
        head = f"{self.value:.{min(15, max(8, round(digits)))}g} ± {self.bound:.2g}"
        if self.biased:
            lines = [
                f"{head} for certain (method: {self.method}; biased)",
                f"{self.strings:,} strings in {self.seconds:.2g} s",
            ]
        else:
            is_known = (self.nonzero and self.stderr < math.inf) or not self.bound
            stderr = f"{self.stderr:.2g}" if is_known else "unknown"
            drawn = f"run(s) of {self.strings:,} strings" if self.strings else "samples"
            lines = [
                f"{head} with probability {1 - self.delta:g} (method: {self.method})",
                f"{self.samples:,} {drawn} in {self.seconds:.2g} s; standard error {stderr} "
                "(no guarantee)",
            ]
        return "\n".join([*lines, *notes])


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


def proved_bound(sums: Sums, delta: float, has_both: bool) -> float:
    """The smaller bound if both hold together, or else the one that is chosen without the data."""
    first, second = hoeffding(sums.log_range, sums.count, delta), bernstein(sums, delta)
    if has_both:
        return min(first, second)
    return first if bernstein(replace(sums, squares=0.0, total=0.0), delta) >= first else second


def least_bound(log_range: float, count: int, delta: float) -> float:
    """What these samples would prove even if all of them were equal."""
    return proved_bound(Sums(task="", log_range=log_range, count=count), delta, True)


def martingale_bound(variance: float, quantum: float, delta: float, rate: float = 0.0) -> float:
    """On the sum of all runs' errors, at all times at once. All is in units of the observable.

    Bennett's inequality and Ville's, with a union over values of λ. Most of δ goes to those near
    `rate`, if there is one, which must not depend on the runs. docs/error-bounds.md has the proof.
    """
    if not quantum:
        return 0.0
    shares = [(rate * factor, share) for factor, share in _NEAR_THE_RATE.items() if rate]
    rest = (1 - sum(share for _, share in shares)) / len(_POWERS)
    shares += [(2.0**power, rest) for power in _POWERS]
    return min(_bennett(variance, quantum, delta * share, own) for own, share in shares)


def best_rate(variance: float, quantum: float, delta: float) -> float:
    """The λ that gives about the least bound, or 0 if V and b tell of none."""
    if not (0 < variance < math.inf and 0 < quantum < math.inf):
        return 0.0
    log_term = math.log(4 / delta)
    return math.log1p(quantum * math.sqrt(2 * log_term / variance)) / quantum


def _bennett(variance: float, quantum: float, delta: float, rate: float) -> float:
    if (jump := rate * quantum) >= 700:
        return math.inf
    growth = (math.expm1(jump) - jump) / jump**2 if jump > 1e-4 else 0.5 + jump
    return math.log(2 / delta) / rate + variance * rate * growth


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
        bound=proved_bound(sums, share, stopping is not None),
        samples=sums.count,
        nonzero=sums.nonzero,
        method=method,
        delta=delta,
        seconds=sums.seconds,
        stopped=stopped,
        notices=(*stop_notices(stopped), *_trust_notices(sums, share, largest)),
    )


def stop_notices(stopped: str | None) -> list[str]:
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
    bound = min(hoeffding(sums.log_range, sums.count, delta), bernstein(sums, delta))
    if sums.nonzero < FEW_NONZERO:
        return [
            f"only {sums.nonzero} of {sums.count:,} samples were non-zero, so the standard error "
            f"means nothing; all that is known is ± {bernstein(sums, delta):.2g}"
            + (", which is hopeless" if bound > largest else "")
        ]
    return vacuous_notices(bound, sums.stderr, largest)


def vacuous_notices(bound: float, stderr: float, largest: float) -> list[str]:
    if largest < stderr < math.inf:
        return [f"hopeless: even the standard error exceeds the observable's size, {largest:.3g}"]
    if not bound <= largest:
        return [
            f"the bound exceeds the observable's size, {largest:.3g}, so it proves nothing; "
            "the standard error is blind to what was never drawn"
        ]
    return []
