"""What a run gives, and how the tallies of all shards on all ranks add up to it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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


@dataclass(frozen=True)
class Totals:
    """Of one pass. The first fields are a tally's."""

    variance: float
    dropped: float
    dropped_squares: float
    correction: float
    work: float
    overhead: float
    threshold: float  # the mean over the strings
    quantum: float
    line: int
    has_failed: bool

    @classmethod
    def of(cls, tallies: NDArray[np.void], weights: Real, shards: int, ranks: Ranks) -> "Totals":
        """From this rank's shards. `weights` has their shares of all the strings."""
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
        return cls(**named, quantum=quantum, line=int(line), has_failed=bool(has_failed))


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
