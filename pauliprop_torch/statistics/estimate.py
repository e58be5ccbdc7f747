"""The estimate that users see, and its notices."""

import math
from dataclasses import dataclass

from pauliprop_torch.statistics.bounds import (
    FEW_NONZERO,
    Stopping,
    bernstein,
    hoeffding,
    proved_bound,
)
from pauliprop_torch.statistics.sums import Sums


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
    bound = proved_bound(sums, delta, True)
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
