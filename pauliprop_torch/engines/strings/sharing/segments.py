"""A run of lines, and the shards of strings that go through it without ever meeting.

Two strings can merge only if their keys differ by a product of the lines' factors. So a shard is
chosen by what is left of a string's hash once the span of the factors' hashes is taken out.
"""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.rows import GAMMA, HASH
from pauliprop_torch.runtime.arrays import IntegerRows, Integers
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import shift_down

MOST_RANK = 40  # leaves 24 bits of the hash to tell shards apart
_MOST_WINDOWS = 8
# The remainders of a segment without factors, by which only equal strings are sure to meet.
BY_WHOLE_HASH = (np.arange(256) << 8 * np.arange(8)[:, None]).ravel()


class Segment(NamedTuple):
    first: int
    stop: int
    remainders: Integers = BY_WHOLE_HASH  # of each value of each byte of a hash


def segment_from(
    lines: Lines, first: int, last: int, rank: int, sample: Integers, most_alike: int
) -> Segment:
    """As many lines before `last` as have factors of at most this rank. At least one.

    It is shorter if more than `most_alike` of a sample of hashes would have to share a shard.
    """
    factors = lines.first_factors, lines.factors, lines.windows
    stop, basis = _span(*factors, first, last, rank)
    if (even := _even_rank(basis, sample.copy(), most_alike)) < len(basis):
        stop, basis = _span(*factors, first, last, even)
    return Segment(first, stop, _remainders(basis))


@scalar_kernel
def _even_rank(basis: Integers, hashes: Integers, most_alike: int) -> int:
    """How many of the basis can be taken out of the hashes before too many are equal."""
    bits = 8
    while 1 << bits < 4 * len(hashes):
        bits += 1
    counts = np.empty(1 << bits, np.int32)
    for rank, factor in enumerate(basis):
        counts[:] = 0
        for place in range(len(hashes)):
            hashes[place] ^= factor * (hashes[place] & factor & -factor != 0)
            bucket = shift_down(hashes[place] * GAMMA, 64 - bits)
            counts[bucket] += 1
            if counts[bucket] > most_alike:
                return rank
    return len(basis)


@scalar_kernel
def _span(
    first_factors: Integers,
    factors: IntegerRows,
    windows: Integers,
    first: int,
    last: int,
    most: int,
) -> tuple[int, Integers]:
    """It ends with a window if it can, since each window costs a look at every string."""
    basis, rank, stop = np.zeros(128, np.int64), 0, first
    whole_stop = whole_rank = 0
    while stop < last and windows[stop] < windows[first] + _MOST_WINDOWS:
        grown = rank
        for factor in range(first_factors[stop], first_factors[stop + 1]):
            basis[grown] = _reduced(factors[factor, HASH], basis, grown)
            grown += basis[grown] != 0
        if grown > most and stop > first:
            break
        rank, stop = grown, stop + 1
        if windows[stop] > windows[stop - 1]:
            whole_stop, whole_rank = stop, rank
    if stop < last and 2 * whole_rank > rank:
        stop, rank = whole_stop, whole_rank
    return stop, basis[:rank]


@scalar_kernel
def _remainders(basis: Integers) -> Integers:
    remainders = np.zeros(8 * 256, np.int64)
    for bit in range(64):
        rest, table, size = _reduced(1 << bit, basis, len(basis)), 256 * (bit >> 3), 1 << (bit & 7)
        for value in range(size):
            remainders[table + size + value] = remainders[table + value] ^ rest
    return remainders


@helper
def _reduced(word: int, basis: Integers, rank: int) -> int:
    for place in range(rank):
        if word & basis[place] & -basis[place]:
            word ^= basis[place]
    return word
