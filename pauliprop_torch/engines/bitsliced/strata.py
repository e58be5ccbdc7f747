"""Which stratum each sample belongs to.

A sum does not care about the order of its samples. So the strata are drawn as counts for a whole
block of samples, and a stratum's samples then fill consecutive lanes. Part of a block gets the
counts of that part of a random shuffle, which makes any range of samples reproducible alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers, Real

FIRST_BLOCK, LARGEST_BLOCK = 2**12, 2**26


@dataclass(frozen=True)
class Allocation:
    key: int
    chances: Real
    stratified: bool

    def lanes(self, start: int, stop: int) -> Iterator[tuple[int, Integers, Integers]]:
        """For each block that the samples touch: its first sample, and each stratum's lanes."""
        while start < stop:
            size = min(LARGEST_BLOCK, max(FIRST_BLOCK, 1 << start.bit_length() >> 1))
            block = start - start % size
            end, counts = min(stop, block + size), self._counts(block, size)
            first, last = (self._prefix(counts, block, size, at) for at in (start, end))
            yield block, first, last
            start = end

    def _counts(self, block: int, size: int) -> Integers:
        key = splitmix.key_of(self.key, "counts", block)
        if not self.stratified:
            return splitmix.frozen_generator(key).multinomial(size, self.chances)
        # Sample i lands uniformly in [i, i + 1) on a line of length `size`.
        edges = np.minimum(np.cumsum(self.chances[:-1]), 1) * size
        whole = np.floor(edges).astype(np.int64)
        below = whole + (splitmix.uniforms(key, whole) < edges - whole)
        return np.diff(below, prepend=0, append=size)

    def _prefix(self, counts: Integers, first: int, size: int, stop: int) -> Integers:
        """The counts among the samples before `stop`, of `size` that begin at `first`."""
        if stop <= first or stop >= first + size:
            return counts * (stop > first)
        half = size // 2
        generator = splitmix.frozen_generator(splitmix.key_of(self.key, "shuffle", first, size))
        early = _without_replacement(generator, counts, half)
        return self._prefix(early, first, half, stop) + self._prefix(
            counts - early, first + half, half, stop
        )


def _without_replacement(
    generator: np.random.RandomState, counts: Integers, taken: int
) -> Integers:
    """A multivariate hypergeometric draw, by halving the list of counts."""
    padded = np.pad(counts, (0, (1 << (len(counts) - 1).bit_length()) - len(counts)))
    shares = np.array([taken])
    while len(shares) < len(padded):
        left, right = padded.reshape(len(shares), 2, -1).sum(axis=2).T
        to_left, some = np.zeros_like(shares), shares > 0
        to_left[some] = generator.hypergeometric(left[some], right[some], shares[some])
        shares = np.stack([to_left, shares - to_left], axis=1).ravel()
    return shares[: len(counts)]
