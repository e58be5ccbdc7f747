"""What a run gives, and how the tallies of all shards on all ranks add up to it."""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.strings.kernel.shard import Tally
from pauliprop_torch.engines.strings.rows import coefficients_of
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.ranks import Ranks

_ADDED = ("variance", "dropped", "dropped_squares", "correction", "work", "overhead")


@dataclass
class Outcome:
    """`rows` are the strings after `line` lines, which is fewer than all if it had to stop."""

    rows: Integers
    line: int = 0
    variance: float = 0.0  # V of the error bound
    quantum: float = 0.0  # b
    dropped: float = 0.0  # Σ |c|·h
    dropped_squares: float = 0.0  # Σ (c·h)²
    correction: float = 0.0  # the value of what was dropped, in the mean field
    threshold: float = 0.0  # τ
    seconds: float = 0.0  # of work
    overhead: float = 0.0  # the part of that which more strings would not add to

    @property
    def value(self) -> float:
        return math.fsum(coefficients_of(self.rows))

    def counted(self) -> dict[str, float]:
        return {name: each for name, each in vars(self).items() if name != "rows"}

    def add_errors(self, total: Tally) -> None:
        self.variance += total.variance
        self.quantum = max(self.quantum, total.quantum)
        self.dropped += total.dropped
        self.dropped_squares += total.dropped_squares
        self.correction += total.correction
        self.threshold = max(self.threshold, total.threshold)


def total_of(tallies: NDArray[np.void], weights: Real, shards: int, ranks: Ranks) -> Tally:
    """Of one pass on all ranks, from this rank's shards. Its count is negative if any failed.

    Its τ is their mean, by the `weights` that are their shares of all the strings.
    """
    terms = np.array([*(tallies[name] for name in _ADDED), tallies["threshold"] * weights])
    marks = np.array([tallies["quantum"], tallies["line"], tallies["count"] < 0])
    own = np.abs(np.concatenate([terms, marks])).max(axis=1, initial=0.0)
    largest = np.max(ranks.gathered(own), axis=0)
    if shards == 1:
        sums = ranks.gathered(terms.sum(axis=1))[0]
    else:
        sums = _in_any_order(terms, largest[: len(terms)], shards, ranks)
    quantum, line, has_failed = largest[len(terms) :].tolist()
    named = dict(zip((*_ADDED, "threshold"), sums.tolist(), strict=True))
    return SimpleNamespace(**named, quantum=quantum, line=int(line), count=-int(has_failed))


def _in_any_order(terms: Real, largest: Real, shards: int, ranks: Ranks) -> Real:
    """Each row's sum over all ranks. Whole numbers add alike in any order, and floats do not.

    Terms are rounded up to them, so that a bound stays one.
    """
    is_finite = np.isfinite(largest)
    powers = 62 - shards.bit_length() - np.frexp(np.where(is_finite, largest, 1))[1]
    scaled = np.ldexp(np.where(is_finite[:, None], terms, 0), powers[:, None])
    total = np.sum(ranks.gathered(np.ceil(scaled).astype(np.int64).sum(axis=1)), axis=0)
    with np.errstate(over="ignore"):
        return np.where(is_finite, np.ldexp(total.astype(float), -powers), largest)
