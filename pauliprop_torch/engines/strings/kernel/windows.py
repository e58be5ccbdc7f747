"""The syndromes of a window of lines, and the strings that they say a line acts on."""

from pauliprop_torch.engines.strings.kernel.columns import column, end_at, pad
from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.rows import KEY
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import (
    EIGHT,
    GROUP,
    append,
    counting_from,
    eight_from,
    eight_of,
    look_up_group,
    union_of,
    where,
)
from pauliprop_torch.runtime.jit.vectors import store

_GROUPS = 64 // GROUP  # in a word


@helper
def write_syndromes(shard: Shard, count: int, lines: Lines, window: int) -> None:
    """They are linear in the key, so each group of its bits is looked up on its own."""
    width, tables = shard.stride - KEY, shard.pattern_syndromes
    for group in range(_GROUPS * width):
        table, first_bit = group << GROUP, 64 * width * window + GROUP * group
        tables[table] = 0
        for bit in range(GROUP):
            own, size = lines.syndromes[first_bit + bit], 1 << bit
            for pattern in range(table, table + size, EIGHT):  # any excess is overwritten
                store(tables, pattern + size, eight_from(tables, pattern) ^ own)
    for place in range(0, count, EIGHT):
        syndromes = eight_of(0)
        for word in range(width):
            if lines.read_bits[window * width + word]:
                bits = eight_from(column(shard, KEY + word), place)
                for group in range(_GROUPS):
                    table = _GROUPS * word + group << GROUP
                    syndromes = syndromes ^ look_up_group(tables, table, bits >> GROUP * group)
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
    found, places, unlisted = 0, counting_from(0), 0 if reads else -1
    for place in range(0, count, EIGHT):
        is_odd = eight_from(shard.syndromes, place) & reads != unlisted
        is_listed = is_odd & (eight_from(shard.values, place) != 0.0)
        found, places = append(shard.listed, found, places, is_listed), places + EIGHT
    pad(shard.listed, found)
    return found
