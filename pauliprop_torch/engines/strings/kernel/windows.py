"""The syndromes of a window of lines, and the strings that they say a line acts on."""

from pauliprop_torch.engines.strings.kernel.columns import column, end_at, pad
from pauliprop_torch.engines.strings.kernel.shard import PATTERNS, Shard
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.rows import KEY
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import (
    EIGHT,
    append,
    counting_from,
    eight_from,
    eight_of,
    look_up,
    union_of,
    where,
)
from pauliprop_torch.runtime.jit.vectors import store


@helper
def write_syndromes(shard: Shard, count: int, lines: Lines, window: int) -> None:
    """They are linear in the key, so every four bits of it are looked up on their own."""
    width, tables = shard.stride - KEY, shard.pattern_syndromes
    for group in range(16 * width):
        table, first_bit = PATTERNS * group, 64 * width * window + 4 * group
        tables[table] = 0
        for bit in range(4):
            for pattern in range(table, table + (1 << bit)):
                tables[pattern + (1 << bit)] = tables[pattern] ^ lines.syndromes[first_bit + bit]
    for place in range(0, count, EIGHT):
        syndromes = eight_of(0)
        for word in range(width):
            if lines.read_bits[window * width + word]:
                bits = eight_from(column(shard, KEY + word), place)
                for group in range(16):
                    table = PATTERNS * (16 * word + group)
                    syndromes = syndromes ^ look_up(tables, table, bits >> 4 * group)
        store(shard.syndromes, place, syndromes)
    shard.tally.work += count / 2


@helper
def odd_reads(shard: Shard, first: int, stop: int) -> int:
    """A bit for each read of the window that is odd on any of these strings."""
    union = eight_of(0)
    for place in range(first, stop, EIGHT):
        union = union | where(counting_from(place) < stop, eight_from(shard.syndromes, place), 0)
    return union_of(union)


@helper
def list_odd(shard: Shard, count: int, reads: int) -> int:
    """List the live strings on which any of these reads is odd, or all if there is no read.

    Returns their number.
    """
    end_at(shard, count)
    found = 0
    for place in range(0, count, EIGHT):
        is_odd = eight_from(shard.syndromes, place) & reads != 0
        is_listed = (is_odd | (not reads)) & (eight_from(shard.values, place) != 0.0)
        found = append(shard.listed, found, counting_from(place), is_listed)
    pad(shard.listed, found)
    return found
