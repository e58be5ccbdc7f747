"""What one line does to the strings of a shard. New strings go after the others.

Each loop does one thing, so that nearly all branches go the same way.
"""

from pauliprop_torch.engines.strings.kernel import partners
from pauliprop_torch.engines.strings.kernel.line import Line, sign_of_turn, table_row, write_branch
from pauliprop_torch.engines.strings.kernel.rounding import rescued_share, round_new, without_zeros
from pauliprop_torch.engines.strings.kernel.shard import NO_ROOM, Shard
from pauliprop_torch.engines.strings.rows import write_product
from pauliprop_torch.runtime.jit.compiler import helper

CANCELLED = 1e-15  # a sum this small beside its parts is rounding error
_CORRECTED_WORK = 1.3  # of a rotation whose dropped strings are valued


@helper
def rotate(shard: Shard, count: int, line: Line) -> int:
    """A string σ that anticommutes with the axis P becomes cos·σ − i sin·Pσ. Returns the count."""
    values, cos, sin = shard.values, line.cos, line.sin
    found = partners.list_odd(shard, count, line.first_bit, 1)
    shard.tally.work += found * ((_CORRECTED_WORK if shard.rule.corrects else 1) if sin else 0.2)
    if not sin:
        for place in range(found):
            values[shard.listed[place]] *= cos
        return count
    if count + found > shard.room:
        return NO_ROOM
    paired = partners.pair_up(shard, found, line)
    for pair in range(0, paired, 2):
        row, other = shard.pairs[pair], shard.pairs[pair + 1]
        turn, value = sin * sign_of_turn(shard, row, line), values[row]
        values[row] = _sum(cos * value, -turn * values[other])
        values[other] = _sum(cos * values[other], turn * value)
    stop = split(shard, count, found - paired, line, cos, sin)
    if shard.rule.corrects:
        give_signs(shard, count, stop, line)
    if shard.tally.threshold:
        stop = round_new(shard, count, stop, line.number, rescued_share(shard.rule, sin))
    if not shard.rule.corrects:  # then only the survivors need theirs
        give_signs(shard, count, stop, line)
    return stop


@helper
def split(shard: Shard, count: int, alone: int, line: Line, cos: float, sin: float) -> int:
    """Give each listed row its partner, still without a sign. Returns the end of those."""
    for place in range(alone):
        row, new = shard.listed[place], (count + place) * shard.stride
        shard.values[new], shard.values[row] = sin * shard.values[row], cos * shard.values[row]
        write_product(shard.rows, row, line.factors, line.axis, shard.stride, new)
    return count + alone


@helper
def give_signs(shard: Shard, first: int, stop: int, line: Line) -> None:
    for new in range(first * shard.stride, stop * shard.stride, shard.stride):
        shard.values[new] *= -sign_of_turn(shard, new, line)


@helper
def transfer(shard: Shard, count: int, line: Line) -> int:
    """Each string's reads choose a row of the line's table. Returns the count."""
    found, stop, bits = partners.list_changed(shard, count, line), count, 0
    shard.tally.work += 0.3 * found
    if line.tables.firsts[line.table] < line.tables.firsts[line.table + (1 << line.reads)]:
        stop, bits = _branch(shard, count, found, line)
    if stop == NO_ROOM:
        return stop
    for place in range(found):
        row = shard.listed[place]
        shard.values[row] *= line.tables.kept[table_row(shard, row, line)]
    if stop == count:
        return count
    _merge_into_old(shard, count, bits)
    if shard.tally.threshold:
        return round_new(shard, count, stop, line.number, 1.0)
    return without_zeros(shard, count, stop)


@helper
def _branch(shard: Shard, count: int, found: int, line: Line) -> tuple[int, int]:
    """Add the products of the listed rows, merged with one another.

    Returns their end, and the bits of the buckets that hold them.
    """
    values, firsts, made = shard.values, line.tables.firsts, 0
    for place in range(found):
        source = table_row(shard, shard.listed[place], line)
        made += firsts[source + 1] - firsts[source]
    shard.tally.work += made
    bits, stop = partners.clear_buckets(shard, min(2 * made, shard.room)), count
    for place in range(found):
        row = shard.listed[place]
        source = table_row(shard, row, line)
        for entry in range(firsts[source], firsts[source + 1] if values[row] else 0):
            new = stop * shard.stride
            value = write_branch(shard, row, line, entry, new)
            bucket = partners.find_bucket(shard, new, bits)
            if shard.buckets[bucket] != partners.EMPTY:
                values[shard.buckets[bucket]] = _sum(values[shard.buckets[bucket]], value)
            elif stop == shard.room:
                return NO_ROOM, bits
            else:
                shard.buckets[bucket], values[new], stop = new, value, stop + 1
    return stop, bits


@helper
def _merge_into_old(shard: Shard, count: int, bits: int) -> None:
    """A new string that equals an old one is added to it, and left as zero."""
    shard.tally.work += 0.15 * count
    for row in range(0, count * shard.stride, shard.stride):
        new = partners.equal_of(shard, row, bits)
        if new != partners.EMPTY:
            shard.values[row] = _sum(shard.values[row], shard.values[new])
            shard.values[new] = 0.0


@helper
def _sum(first: float, second: float) -> float:
    total = first + second
    return total if abs(total) > CANCELLED * abs(first) else 0.0
