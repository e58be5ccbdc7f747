"""Finds the strings of a shard that a line acts on, and those that it makes equal.

A column of bits for each read lists the strings that it is odd on, so a line visits only those.
"""

from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.rows import GAMMA, HASH, KEY, SYNDROME, are_equal, is_product
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.scalars import lowest_bit, shift_down

EMPTY = -1  # a bucket without a string, or a listed string that is dealt with


@helper
def write_syndromes(shard: Shard, count: int, lines: Lines, window: int) -> None:
    rows, width = shard.rows, shard.stride - KEY
    first = window * width
    for row in range(0, count * shard.stride, shard.stride):
        syndrome = word = 0
        while word < width:
            bits = rows[row + KEY + word] & lines.read_bits[first + word]
            while bits:
                syndrome ^= lines.syndromes[64 * (first + word) + lowest_bit(bits)]
                bits &= bits - 1
            word += 1
        rows[row + SYNDROME] = syndrome


@helper
def index(shard: Shard, first: int, stop: int, first_bit: int, stop_bit: int) -> None:
    """Enter these places in the columns of these bits."""
    mask = shift_down(-1, 64 - stop_bit) & (-1 << first_bit) if first_bit < stop_bit else 0
    for place in range(first, stop):
        if not place & 63:
            for column in range(first_bit, stop_bit):
                shard.columns[column * shard.column_words + (place >> 6)] = 0
        bits = shard.rows[place * shard.stride + SYNDROME] & mask
        while bits:
            shard.columns[lowest_bit(bits) * shard.column_words + (place >> 6)] |= 1 << (place & 63)
            bits &= bits - 1


@helper
def list_odd(shard: Shard, count: int, first_bit: int, reads: int) -> int:
    """List the live rows on which any of these reads is odd. Returns their number."""
    found = 0
    for word in range((count + 63) >> 6):
        bits = 0
        for column in range(first_bit, first_bit + reads):
            bits |= shard.columns[column * shard.column_words + word]
        while bits:
            row = shard.listed[found] = (64 * word + lowest_bit(bits)) * shard.stride
            found, bits = found + (shard.values[row] != 0), bits & (bits - 1)
    return found


@helper
def clear_buckets(shard: Shard, entries: int) -> int:
    """Returns the bits of a bucket's number."""
    bits = 2
    while 1 << bits < 3 * entries:
        bits += 1
    for bucket in range(1 << bits):
        shard.buckets[bucket] = EMPTY
    return bits


@helper
def find_bucket(shard: Shard, row: int, bits: int) -> int:
    """The one that has this row's key, or that is free for it."""
    bucket = shift_down(shard.rows[row + HASH] * GAMMA, 64 - bits)
    while shard.buckets[bucket] != EMPTY and not are_equal(
        shard.rows, row, shard.buckets[bucket], shard.stride
    ):
        bucket = (bucket + 1) & ((1 << bits) - 1)
    return bucket


@helper
def chain_pairs(shard: Shard, found: int, change: int) -> int:
    """Chain the listed rows by the bucket of their pair, whose hashes differ by `change`.

    Returns the number of `meetings`: the rows that may have their partner earlier in their chain.
    """
    bits, met = clear_buckets(shard, found), 0
    for place in range(found):
        own = shard.rows[shard.listed[place] + HASH]
        bucket = shift_down(min(own, own ^ change) * GAMMA, 64 - bits)
        shard.earlier[place], shard.buckets[bucket] = shard.buckets[bucket], place
        shard.meetings[met] = place
        met += shard.earlier[place] >= 0
    return met


@helper
def partner_of(shard: Shard, place: int, factors: Pointer[int], axis: int) -> int:
    """The earlier place in the list whose string is this one's times the axis, or EMPTY."""
    row, before = shard.listed[place], shard.earlier[place]
    while before != EMPTY:
        other = shard.listed[before]
        if other != EMPTY and is_product(shard.rows, row, factors, axis, shard.stride, other):
            break
        before = shard.earlier[before]
    return before


@helper
def keep_unpaired(shard: Shard, found: int) -> int:
    """Close the gaps in the list. Returns its length."""
    alone = 0
    for place in range(found):
        shard.listed[alone] = shard.listed[place]
        alone += shard.listed[place] != EMPTY
    return alone
