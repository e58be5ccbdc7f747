"""Finds the listed strings of a shard that differ by one factor, or are equal.

Partners share a bucket of a hash table, in which each string is chained to the one before it. All
strings then take one step along their chains at a time. A `number` counts in the list.
"""

from pauliprop_torch.engines.strings.kernel.columns import column, pad
from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.engines.strings.kernel.windows import list_odd
from pauliprop_torch.engines.strings.rows import HASH, KEY
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import (
    EIGHT,
    append,
    counting_from,
    eight_from,
    eight_of,
    gather,
    smaller,
)
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.scalars import highest_bit, items_from
from pauliprop_torch.runtime.jit.vectors import store

_NONE = -1  # the end of a chain, or a listed string that has a partner


@helper
def pair_up(shard: Shard, found: int, factor: Pointer[int]) -> int:
    """Move the partners from the list to `earlier` and `later`. Returns the number of pairs."""
    waiting, pairs = _chain(shard, found, factor[HASH]), 0
    while waiting:
        waiting, pairs = _compare(shard, waiting, pairs, factor)
        waiting = _step(shard, waiting)
    for pair in range(pairs):
        numbers = shard.paired[pair]
        shard.listed[numbers >> 32] = shard.listed[numbers & 2**32 - 1] = _NONE
    alone = 0
    for number in range(0, found, EIGHT):
        places = eight_from(shard.listed, number)
        is_alone = (places != _NONE) & (counting_from(number) < found)
        alone = append(shard.listed, alone, places, is_alone)
    pad(shard.listed, alone)
    pad(shard.earlier, pairs)
    pad(shard.later, pairs)
    return pairs


@helper
def pair_equals(shard: Shard, count: int) -> int:
    """Each string that equals an earlier one, with the first of those. Returns their number."""
    shard.tally.work += 0.3 * count
    pairs, before = pair_up(shard, list_odd(shard, count, 0), shard.identity), shard.chains
    for pair in range(pairs):
        before[shard.earlier[pair]] = _NONE
    for pair in range(pairs):
        before[shard.later[pair]] = shard.earlier[pair]
    for pair in range(pairs):
        while before[shard.earlier[pair]] != _NONE:
            shard.earlier[pair] = before[shard.earlier[pair]]
    return pairs


@helper
def _chain(shard: Shard, found: int, change: int) -> int:
    """Those that have one before them are `waiting`, with it as their rival. Returns how many."""
    chains, buckets, waiting = shard.chains, 4 << highest_bit(found | 4), 0
    for bucket in range(buckets):
        shard.buckets[bucket] = _NONE
    for number in range(0, found, EIGHT):
        hashes = gather(shard.hashes, eight_from(shard.listed, number))
        store(chains, number, smaller(hashes, hashes ^ change) & buckets - 1)
    for number in range(found):
        bucket = chains[number]
        chains[number], shard.buckets[bucket] = shard.buckets[bucket], number
    store(chains, found, eight_of(_NONE))
    for number in range(0, found, EIGHT):
        rivals = eight_from(chains, number)
        append(shard.rivals, waiting, rivals, rivals != _NONE)
        waiting = append(shard.waiting, waiting, counting_from(number), rivals != _NONE)
    return waiting


@helper
def _compare(shard: Shard, waiting: int, pairs: int, factor: Pointer[int]) -> tuple[int, int]:
    """Each one's key with its rival's. Returns how many still wait, and the pairs so far."""
    pad(shard.waiting, waiting)
    pad(shard.rivals, waiting)
    earlier, later = items_from(shard.earlier, pairs), items_from(shard.later, pairs)
    differences, left = items_from(shard.paired, pairs), 0
    for first in range(0, waiting, EIGHT):
        store(earlier, first, gather(shard.listed, eight_from(shard.rivals, first)))
        store(later, first, gather(shard.listed, eight_from(shard.waiting, first)))
        store(differences, first, eight_of(0))
    for field in range(KEY, shard.stride):
        keys, change = column(shard, field), factor[field]
        for first in range(0, waiting, EIGHT):
            both = gather(keys, eight_from(earlier, first)) ^ gather(keys, eight_from(later, first))
            store(differences, first, eight_from(differences, first) | both ^ change)
    for first in range(0, waiting, EIGHT):
        own, rivals = eight_from(shard.waiting, first), eight_from(shard.rivals, first)
        is_inside = counting_from(first) < waiting
        is_pair = (eight_from(differences, first) == 0) & is_inside
        append(shard.earlier, pairs, eight_from(earlier, first), is_pair)
        append(shard.later, pairs, eight_from(later, first), is_pair)
        pairs = append(shard.paired, pairs, rivals << 32 | own, is_pair)
        append(shard.rivals, left, rivals, is_pair ^ is_inside)
        left = append(shard.waiting, left, own, is_pair ^ is_inside)
    return left, pairs


@helper
def _step(shard: Shard, waiting: int) -> int:
    """To the next rival of each one that has another."""
    pad(shard.rivals, waiting)
    left = 0
    for first in range(0, waiting, EIGHT):
        rivals = gather(shard.chains, eight_from(shard.rivals, first))
        goes_on = (rivals != _NONE) & (counting_from(first) < waiting)
        append(shard.rivals, left, rivals, goes_on)
        left = append(shard.waiting, left, eight_from(shard.waiting, first), goes_on)
    return left
