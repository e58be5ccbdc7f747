"""The proved error bounds, and stopping at one of them."""

import math
from dataclasses import dataclass, replace

from pauliprop_torch.statistics.sums import Sums

FEW_NONZERO = 100
FIRST_LOOK = 2**12
STOP_RULES = ("bound", "stderr")
_POWERS = range(-20, 44)
_NEAR_THE_RATE = {0.5: 0.15, 1.0: 0.45, 2.0: 0.3}  # multiples of a foretold λ: their shares of δ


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
        if self.rule == "bound" or sums.nonzero < FEW_NONZERO:
            return proved_bound(sums, self.spent(sums.count, delta), True) <= self.epsilon
        return sums.stderr <= self.epsilon
