"""Finds the strings of a shard that a line acts on, and those that it makes equal.

A column of bits for each read lists the strings that it is odd on, so a line visits only those.
"""

from pauliprop_torch.engines.strings.kernel.line import Line
from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.rows import GAMMA, HASH, KEY, SYNDROME, are_equal, is_product
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.scalars import lowest_bit, shift_down

EMPTY = -1  # a bucket without a string, or a listed string that is dealt with


@helper
def index(
    shard: Shard, indexed: int, count: int, lines: Lines, line: int, first: int, stop: int
) -> None:
    """Bring the columns up to date for this line, of those from `first` to `stop`.

    Within a window, the places before `indexed` are in them already.
    """
    window = lines.windows[line]
    if line == first or not lines.first_bits[line]:
        _write_syndromes(shard, count, lines, window)
        shard.tally.work += count / 2
        indexed = 0
    stop_bit = lines.first_bits[stop] if window == lines.windows[stop] else 64
    _enter(shard, indexed, count, lines.first_bits[line], stop_bit)


@helper
def _write_syndromes(shard: Shard, count: int, lines: Lines, window: int) -> None:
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
def _enter(shard: Shard, first: int, stop: int, first_bit: int, stop_bit: int) -> None:
    """These places, in the columns of these bits."""
    mask = shift_down(-1, 64 - stop_bit) & (-1 << first_bit)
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
def list_changed(shard: Shard, count: int, line: Line) -> int:
    """List the rows that a channel may change. Returns their number."""
    kept, firsts, table = line.tables.kept, line.tables.firsts, line.table
    if kept[table] == 1 and firsts[table] == firsts[table + 1]:  # the identity stays as it is
        return list_odd(shard, count, line.first_bit, line.reads)
    for place in range(count):
        shard.listed[place] = place * shard.stride
    return count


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
def equal_of(shard: Shard, row: int, bits: int) -> int:
    """The row in the buckets that has this one's key. EMPTY if none has, or if this one is zero."""
    return shard.buckets[find_bucket(shard, row, bits)] if shard.values[row] else EMPTY


@helper
def pair_up(shard: Shard, found: int, line: Line) -> int:
    """Move the listed rows whose partners are held to `pairs`, and count them."""
    listed, paired, alone = shard.listed, 0, 0
    for meeting in range(_chain_pairs(shard, found, line.factors[line.axis + HASH])):
        place = shard.meetings[meeting]
        before = _partner_of(shard, place, line)
        if before != EMPTY:
            shard.pairs[paired], shard.pairs[paired + 1] = listed[place], listed[before]
            listed[place] = listed[before] = EMPTY
            paired += 2
    for place in range(found):
        listed[alone] = listed[place]
        alone += listed[place] != EMPTY
    return paired


@helper
def _chain_pairs(shard: Shard, found: int, change: int) -> int:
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
def _partner_of(shard: Shard, place: int, line: Line) -> int:
    """The earlier place in the list whose string is this one's times the axis, or EMPTY."""
    rows, row, before = shard.rows, shard.listed[place], shard.earlier[place]
    while before != EMPTY:
        other = shard.listed[before]
        if other != EMPTY and is_product(rows, row, line.factors, line.axis, shard.stride, other):
            break
        before = shard.earlier[before]
    return before
