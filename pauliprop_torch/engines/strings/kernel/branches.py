"""What one line does to the strings of a shard. New strings go after the others.

Each loop does one thing, so that nearly all branches go the same way.
"""

from pauliprop_torch.engines.strings.kernel.partners import (
    EMPTY,
    chain_pairs,
    clear_buckets,
    find_bucket,
    keep_unpaired,
    list_odd,
    partner_of,
)
from pauliprop_torch.engines.strings.kernel.rounding import (
    rescued_share,
    round_rows,
    salt_of,
    weigh,
    without_zeros,
)
from pauliprop_torch.engines.strings.kernel.shard import NO_ROOM, Shard
from pauliprop_torch.engines.strings.plan.channel_tables import Tables
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.rows import (
    HASH,
    SYNDROME,
    product_sign,
    write_product,
)
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.scalars import shift_down

CANCELLED = 1e-15  # a sum this small beside its parts is rounding error
MINUS_I = 3  # as a power of i
_CORRECTED_WORK = 1.3  # of a rotation whose dropped strings are valued


@helper
def rotate(shard: Shard, count: int, lines: Lines, line: int) -> int:
    """A string σ that anticommutes with the axis P becomes cos·σ − i sin·Pσ. Returns the count."""
    rows, values, listed, stride = shard.rows, shard.values, shard.listed, shard.stride
    factors, axis = lines.factors, lines.first_factors[line] * stride
    cos, sin = lines.cos[line], lines.sin[line]
    found = list_odd(shard, count, lines.first_bits[line], 1)
    shard.tally.work += found * ((_CORRECTED_WORK if shard.rule.corrects else 1) if sin else 0.2)
    if not sin:
        for place in range(found):
            values[listed[place]] *= cos
        return count
    if count + found > shard.room:
        return NO_ROOM
    stop = count + _rotate_pairs(shard, found, factors, axis, cos, sin)
    for place in range(stop - count):
        row, new = listed[place], (count + place) * stride
        values[new], values[row] = sin * values[row], cos * values[row]
        write_product(rows, row, factors, axis, stride, new)
    if shard.rule.corrects:
        _give_signs(shard, count, stop, factors, axis)
    if shard.tally.threshold:
        weigh(shard, count, stop)
        salt = salt_of(shard.rule.key, line, 0)
        stop = round_rows(shard, count, stop, 1.0, salt, rescued_share(shard.rule, sin))
    if not shard.rule.corrects:  # then only the survivors need theirs
        _give_signs(shard, count, stop, factors, axis)
    return stop


@helper
def _give_signs(shard: Shard, first: int, stop: int, factors: Pointer[int], axis: int) -> None:
    for new in range(first * shard.stride, stop * shard.stride, shard.stride):
        shard.values[new] *= -product_sign(shard.rows, new, factors, axis, shard.stride, MINUS_I)


@helper
def _rotate_pairs(
    shard: Shard, found: int, factors: Pointer[int], axis: int, cos: float, sin: float
) -> int:
    """Rotate the listed rows whose partners are held. Leave the others listed, and count them."""
    rows, values, listed, stride = shard.rows, shard.values, shard.listed, shard.stride
    for meeting in range(chain_pairs(shard, found, factors[axis + HASH])):
        place = shard.meetings[meeting]
        before = partner_of(shard, place, factors, axis)
        if before != EMPTY:
            row, other = listed[place], listed[before]
            turn, value = sin * product_sign(rows, row, factors, axis, stride, MINUS_I), values[row]
            values[row] = _sum(cos * value, -turn * values[other])
            values[other] = _sum(cos * values[other], turn * value)
            listed[place] = listed[before] = EMPTY
    return keep_unpaired(shard, found)


@helper
def transfer(shard: Shard, count: int, lines: Lines, line: int, tables: Tables) -> int:
    """Each string's reads choose a row of the line's table. Returns the count."""
    table, first_bit, mask = (
        lines.tables[line],
        lines.first_bits[line],
        (1 << lines.reads[line]) - 1,
    )
    kept, firsts = tables.kept, tables.firsts
    if kept[table] == 1 and firsts[table] == firsts[table + 1]:  # the identity stays as it is
        found = list_odd(shard, count, first_bit, lines.reads[line])
    else:
        found = count
        for place in range(count):
            shard.listed[place] = place * shard.stride
    shard.tally.work += 0.3 * found

    stop, bits = count, 0
    if firsts[table] < firsts[table + mask + 1]:
        stop, bits = _branch(shard, count, found, lines, line, tables)
    if stop == NO_ROOM:
        return stop
    for place in range(found):
        row = shard.listed[place]
        shard.values[row] *= kept[
            table + (shift_down(shard.rows[row + SYNDROME], first_bit) & mask)
        ]
    if stop == count:
        return count
    _merge_into_old(shard, count, bits)
    if shard.tally.threshold:
        weigh(shard, count, stop)
        return round_rows(shard, count, stop, 1.0, salt_of(shard.rule.key, line, 0), 1.0)
    return without_zeros(shard, count, stop)


@helper
def _branch(
    shard: Shard, count: int, found: int, lines: Lines, line: int, tables: Tables
) -> tuple[int, int]:
    """Add the products of the listed rows, merged with one another.

    Returns their end, and the bits of the buckets that hold them.
    """
    rows, values, stride, firsts = shard.rows, shard.values, shard.stride, tables.firsts
    table, first_bit, mask = (
        lines.tables[line],
        lines.first_bits[line],
        (1 << lines.reads[line]) - 1,
    )
    factors, made = lines.factors, 0
    for place in range(found):
        source = table + (shift_down(rows[shard.listed[place] + SYNDROME], first_bit) & mask)
        made += firsts[source + 1] - firsts[source]
    shard.tally.work += made
    bits, stop = clear_buckets(shard, min(2 * made, shard.room)), count
    for place in range(found):
        row = shard.listed[place]
        source = table + (shift_down(rows[row + SYNDROME], first_bit) & mask)
        for entry in range(firsts[source], firsts[source + 1] if values[row] else 0):
            factor, new = (
                (lines.first_factors[line] + tables.factors[entry]) * stride,
                stop * stride,
            )
            write_product(rows, row, factors, factor, stride, new)
            sign = product_sign(rows, row, factors, factor, stride, tables.powers[entry])
            value, bucket = values[row] * tables.values[entry] * sign, find_bucket(shard, new, bits)
            if shard.buckets[bucket] != EMPTY:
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
        if shard.values[row]:
            new = shard.buckets[find_bucket(shard, row, bits)]
            if new != EMPTY:
                shard.values[row], shard.values[new] = (
                    _sum(shard.values[row], shard.values[new]),
                    0.0,
                )


@helper
def _sum(first: float, second: float) -> float:
    total = first + second
    return total if abs(total) > CANCELLED * abs(first) else 0.0
