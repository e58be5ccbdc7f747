"""What one line does to the strings of a shard.

Each loop does one thing, to eight strings at a time, and without a branch for any of them.
"""

from pauliprop_torch.engines.strings.kernel.columns import without_zeros
from pauliprop_torch.engines.strings.kernel.line import Line, changed_by
from pauliprop_torch.engines.strings.kernel.partners import pair_equals, pair_up
from pauliprop_torch.engines.strings.kernel.products import (
    give_signs,
    list_branches,
    reads_of,
    split,
    turned,
    write_branches,
)
from pauliprop_torch.engines.strings.kernel.rounding import rescued_share, round_new
from pauliprop_torch.engines.strings.kernel.shard import NO_ROOM, PATTERNS, Shard
from pauliprop_torch.engines.strings.kernel.windows import list_odd
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import (
    EIGHT,
    counting_from,
    eight_from,
    eight_of,
    gather,
    look_up,
    scatter,
    sizes_of,
    where,
)
from pauliprop_torch.runtime.jit.scalars import items_from
from pauliprop_torch.runtime.jit.vectors import Vector, store

CANCELLED = 1e-15  # a sum this small beside its parts is rounding error
_BATCH = 128  # new strings, which stay in the nearest cache until they are rounded
_SCALING_WORK = 0.03  # of a line that only scales a string, or leaves it alone
_CORRECTED_WORK = 1.3  # of a rotation whose dropped strings are valued


@helper
def rotate(shard: Shard, count: int, line: Line) -> int:
    """A string σ that anticommutes with the axis P becomes cos·σ − i sin·Pσ. Returns the count."""
    values, cos, sin = shard.values, line.cos, line.sin
    if not sin:
        scale_odd(shard, count, line)
        return count
    found = list_odd(shard, count, line.mask)
    shard.tally.work += found * (_CORRECTED_WORK if shard.rule.corrects else 1)
    if count + found > shard.room:
        return NO_ROOM
    pairs = pair_up(shard, found, items_from(line.factors, line.axis))
    for pair in range(0, pairs, EIGHT):
        places, partners = eight_from(shard.earlier, pair), eight_from(shard.later, pair)
        own, others = gather(values, places), gather(values, partners)
        turns = turned(shard, eight_of(sin), places, line)
        scatter(values, places, _sums(own * cos, turns * others * -1.0))
        scatter(values, partners, _sums(others * cos, turns * own))
    for first in range(0, found - 2 * pairs, _BATCH):
        parents = items_from(shard.listed, first)
        stop = split(shard, count, parents, min(_BATCH, found - 2 * pairs - first), line, cos, sin)
        if shard.rule.corrects:
            give_signs(shard, count, stop, line)
        if shard.tally.threshold:
            stop = round_new(shard, count, stop, line.number, rescued_share(shard.rule, sin))
        if not shard.rule.corrects:  # then only the survivors need theirs
            give_signs(shard, count, stop, line)
        count = stop
    return count


@helper
def scale_odd(shard: Shard, count: int, line: Line) -> None:
    """For a rotation without a sine, such as one generator of Pauli noise."""
    shard.tally.work += _SCALING_WORK * count
    for place in range(0, count, EIGHT):
        shares = where(eight_from(shard.syndromes, place) & line.mask != 0, line.cos, 1.0)
        store(shard.values, place, eight_from(shard.values, place) * shares)


@helper
def transfer(shard: Shard, count: int, line: Line) -> int:
    """Each string's reads choose a row of the line's table. Returns the count."""
    stop = branch(shard, count, line)
    if stop <= count:
        return stop
    for pair in range(pair_equals(shard, stop)):  # one by one, since several may equal one
        place, new = shard.earlier[pair], shard.later[pair]
        total = shard.values[place] + shard.values[new]
        shard.values[place] = total * (abs(total) > CANCELLED * abs(shard.values[place]))
        shard.values[new] = 0.0
    if shard.tally.threshold:
        return round_new(shard, count, stop, line.number, 1.0)
    return without_zeros(shard, count, stop)


@helper
def branch(shard: Shard, count: int, line: Line) -> int:
    """Add a channel's products, not yet merged, and scale their parents. Returns their end.

    The parents are left in `earlier`.
    """
    firsts, kept, stop = line.tables.firsts, items_from(line.tables.kept, line.table), count
    if firsts[line.table] < firsts[line.table + (1 << line.reads)]:
        found = list_odd(shard, count, changed_by(line))
        made = list_branches(shard, found, line, shard.room - count)
        if count + made > shard.room:
            return NO_ROOM
        stop = write_branches(shard, count, made, line)
    for place in range(0, count, EIGHT):
        reads = reads_of(eight_from(shard.syndromes, place), line)
        shares = look_up(kept, 0, reads) if 1 << line.reads <= PATTERNS else gather(kept, reads)
        shares = where(counting_from(place) < count, shares, 1.0)
        store(shard.values, place, eight_from(shard.values, place) * shares)
    shard.tally.work += _SCALING_WORK * count + stop - count
    return stop


@helper
def _sums(first: Vector, second: Vector) -> Vector:
    totals = first + second
    return where(sizes_of(totals) > sizes_of(first) * CANCELLED, totals, 0.0)
