"""A run of lines, and the shards of strings that go through it without ever meeting.

Two strings can merge only if their keys differ by a product of the lines' factors. So a shard is
chosen by what is left of a string's hash once the span of the factors' hashes is taken out.
"""

from typing import Any, NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.layout import HASH, KEY, SYNDROME, Code
from pauliprop_torch.jit.compiling import helper, scalar_kernel
from pauliprop_torch.jit.scalars import lowest_bit
from pauliprop_torch.model.paulis import Integers

MOST_RANK = 48  # leaves 16 bits of the hash to tell shards apart


class Segment(NamedTuple):
    """Bit k of a string's syndrome is its parity under the segment's read k."""

    first: int
    stop: int
    read_bits: Integers  # the bits of a key that any read has
    syndromes: Integers  # of each bit of a key
    factors: Integers  # as rows with their syndromes
    remainders: Integers  # of each value of each byte of a hash


def segment_from(code: Code, first: int, last: int, rank: int) -> Segment:
    """As many lines before `last` as have 64 reads, and factors of this rank. At least one."""
    arrays = code.first_reads, code.reads, code.first_factors, code.factors
    return Segment(first, *_segment(*arrays, first, last, rank))


@helper
def _reduced(word: int, basis: Any, rank: int) -> int:
    for row in basis[:rank]:
        if word & row & -row:
            word ^= row
    return word


@scalar_kernel
def _segment(
    first_reads: Any, reads: Any, first_factors: Any, rows: Any, first: int, last: int, most: int
) -> Any:
    basis, rank, stop = np.zeros(64, np.int64), 0, first
    while stop < last and first_reads[stop + 1] - first_reads[first] <= 64:
        grown = rank
        for factor in range(first_factors[stop], first_factors[stop + 1]):
            basis[grown] = _reduced(rows[factor, HASH], basis, grown)
            grown += basis[grown] != 0
        if grown > most and stop > first:
            break
        rank, stop = grown, stop + 1
    remainders = np.zeros(8 * 256, np.int64)
    for bit in range(64):
        rest, table, size = _reduced(1 << bit, basis, rank), 256 * (bit >> 3), 1 << (bit & 7)
        for value in range(size):
            remainders[table + size + value] = remainders[table + value] ^ rest

    width = reads.shape[1]
    read_bits, syndromes = np.zeros(width, np.int64), np.zeros(64 * width, np.int64)
    for read in range(first_reads[first], first_reads[stop]):
        for word in range(width):
            bits = reads[read, word]
            read_bits[word] |= bits
            while bits:
                syndromes[64 * word + lowest_bit(bits)] |= 1 << (read - first_reads[first])
                bits &= bits - 1
    factors = rows[first_factors[first] : first_factors[stop]].copy()
    for factor in range(len(factors)):
        for word in range(width):
            bits = factors[factor, KEY + word]
            while bits:
                factors[factor, SYNDROME] ^= syndromes[64 * word + lowest_bit(bits)]
                bits &= bits - 1
    return stop, read_bits, syndromes, factors, remainders
