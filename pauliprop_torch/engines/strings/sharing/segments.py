"""A run of lines, and the shards of strings that go through it without ever meeting.

Two strings can merge only if their keys differ by a product of the lines' factors. So a shard is
chosen by what is left of a string's hash once the span of the factors' hashes is taken out.
"""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.kernel.line import moves_identity
from pauliprop_torch.engines.strings.plan.channel_tables import Tables
from pauliprop_torch.engines.strings.plan.layout import Layout, Lines
from pauliprop_torch.engines.strings.rows import GAMMA, HASH, KEY
from pauliprop_torch.runtime.arrays import Integers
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


class Survey(NamedTuple):
    """What is known of the strings that are to be cut into shards."""

    union: Integers  # of all their rows
    sample: Integers  # of their hashes
    most_alike: int  # of those, that may have to share a shard


def segment_from(layout: Layout, first: int, last: int, rank: int, survey: Survey) -> Segment:
    """As many lines before `last` as have factors of at most this rank, and leave shards even.

    It has at least one line.
    """
    plan = layout.lines, layout.tables
    stop, basis = _span(*plan, survey.union.copy(), first, last, rank)
    if (even := _even_rank(basis, survey.sample.copy(), survey.most_alike)) < len(basis):
        stop, basis = _span(*plan, survey.union.copy(), first, last, even)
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
    lines: Lines, tables: Tables, possible: Integers, first: int, last: int, most: int
) -> tuple[int, Integers]:
    """It ends with a window if it can, since each window costs a look at every string.

    `possible` has the bits that any string can have. Where small strings are dropped, many lines
    read none of them, and their factors join no strings.
    """
    basis, rank, stop, windows = np.zeros(128, np.int64), 0, first, lines.windows
    whole_stop = whole_rank = 0
    while stop < last and windows[stop] < windows[first] + _MOST_WINDOWS:
        grown = rank
        if moves_identity(tables, lines.tables[stop]) or _reads_any(lines, stop, possible):
            for factor in range(lines.first_factors[stop], lines.first_factors[stop + 1]):
                basis[grown] = _reduced(lines.factors[factor, HASH], basis, grown)
                grown += basis[grown] != 0
                for field in range(KEY, len(possible)):
                    possible[field] |= lines.factors[factor, field]
        if grown > most and stop > first:
            break
        rank, stop = grown, stop + 1
        if windows[stop] > windows[stop - 1]:
            whole_stop, whole_rank = stop, rank
    if stop < last and 2 * whole_rank > rank:
        stop, rank = whole_stop, whole_rank
    return stop, basis[:rank]


@helper
def _reads_any(lines: Lines, line: int, bits: Integers) -> bool:
    odd = 0
    for bit in range(lines.syndromes.shape[1]):
        odd |= lines.syndromes[lines.windows[line], bit] * (
            bits[KEY + (bit >> 6)] >> (bit & 63) & 1
        )
    return shift_down(odd, lines.first_bits[line]) & (1 << lines.reads[line]) - 1 != 0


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
