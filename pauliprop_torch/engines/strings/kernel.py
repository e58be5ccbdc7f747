"""One shard of strings through one segment, in scratch memory that stays in cache.

A column of bits for each read lists the strings that it is odd on, so a line visits only those.
Both partners of a rotation are among them, and find each other in a small table made for that line.
"""

from typing import Any, NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.layout import COEFFICIENT, HASH, KEY, SYNDROME
from pauliprop_torch.engines.strings.limits import limit_of_levels
from pauliprop_torch.engines.strings.rounding import (
    COUNT,
    GAMMA,
    GUIDES,
    SCALE,
    STOP,
    THRESHOLD,
    WORK,
    X_BITS,
    mixed,
    round_rows,
    settle,
    tabulate,
    weigh,
    without_zeros,
)
from pauliprop_torch.engines.strings.tables import ROTATION
from pauliprop_torch.jit.compiling import helper, scalar_kernel
from pauliprop_torch.jit.scalars import (
    count_bits,
    float_pointer,
    lowest_bit,
    pointer,
    shift_down,
)

NO_ROOM, TOO_MANY = -1, -2  # in place of a count: in the scratch memory, and in the budget
_CANCELLED = 1e-15  # a sum this small beside its parts is rounding error


class Scratch(NamedTuple):
    rows: Any
    columns: Any
    listed: Any
    earlier: Any
    meetings: Any
    table: Any
    sizes: Any
    slots: Any
    patterns: Any
    levels: Any
    guides: Any

    @classmethod
    def of(cls, room: int, stride: int) -> "Scratch":
        words, indices = room // 64 + 1, np.int32
        return cls(
            np.empty((room + 1, stride), np.int64),
            np.empty((64, words | 1), np.int64),
            np.empty(room + 1, indices),
            np.empty(room + 1, indices),
            np.empty(room + 1, indices),
            np.empty(4 << room.bit_length(), indices),
            np.empty(2 * room),
            np.empty(32 * (stride - KEY), np.int64),
            np.empty(1024 * (stride - KEY), np.int64),
            limit_of_levels(),
            np.empty(GUIDES),
        )


class _Shard(NamedTuple):
    """Pointers. A row is named by its first word, and `values` is `rows` seen as floats."""

    rows: Any
    values: Any
    columns: Any
    listed: Any
    earlier: Any
    meetings: Any
    table: Any
    sizes: Any
    slots: Any
    patterns: Any
    levels: Any
    guides: Any
    record: Any
    stride: int
    width: int
    column_words: int
    room: int
    rule: Any
    may_round: bool


@helper
def _index(shard: Any, first: int, stop: int, read: int) -> None:
    """Enter these rows in the columns from `read` on."""
    for place in range(first, stop):
        if not place & 63:
            for column in range(read, 64):
                shard.columns[column * shard.column_words + (place >> 6)] = 0
        bits = shard.rows[place * shard.stride + SYNDROME] & (-1 << read) if read < 64 else 0
        while bits:
            shard.columns[lowest_bit(bits) * shard.column_words + (place >> 6)] |= 1 << (place & 63)
            bits &= bits - 1


@helper
def _listed(shard: Any, count: int, read: int, reads: int) -> int:
    """List the live rows on which any of these reads is odd."""
    found = 0
    for word in range((count + 63) >> 6):
        bits = 0
        for column in range(read, read + reads):
            bits |= shard.columns[column * shard.column_words + word]
        while bits:
            row = shard.listed[found] = (64 * word + lowest_bit(bits)) * shard.stride
            found, bits = found + (shard.values[row] != 0), bits & (bits - 1)
    return found


@helper
def _cleared_table(shard: Any, entries: int) -> int:
    """Returns the bits of an index into it."""
    bits = 2
    while 1 << bits < 3 * entries:
        bits += 1
    for place in range(1 << bits):
        shard.table[place] = -1
    return bits


@helper
def _sign(shard: Any, factors: Any, factor: int, row: int, power: int) -> int:
    """Of i^power · factor · string, as a multiple of the Pauli that their keys' XOR names."""
    word = KEY
    while word < shard.stride:
        left, right = factors[factor + word], shard.rows[row + word]
        both, word = left ^ right, word + 1
        power += count_bits(left & shift_down(left, 32)) + count_bits(right & shift_down(right, 32))
        power += 2 * count_bits(shift_down(left, 32) & right & X_BITS)
        power -= count_bits(both & shift_down(both, 32))
    return factors[factor + COEFFICIENT] * (1 - (power & 2))


@helper
def _multiply(shard: Any, factors: Any, factor: int, row: int, target: int) -> None:
    column = HASH
    while column < shard.stride:
        shard.rows[target + column] = shard.rows[row + column] ^ factors[factor + column]
        column += 1


@helper
def _are_equal(shard: Any, row: int, other: int) -> bool:
    column = HASH
    while column < shard.stride:
        if shard.rows[row + column] != shard.rows[other + column]:
            return False
        column += 1
    return True


@helper
def _is_product(shard: Any, factors: Any, factor: int, row: int, other: int) -> bool:
    column, differences = KEY, 0
    while column < shard.stride:
        differences |= (
            shard.rows[row + column] ^ shard.rows[other + column] ^ factors[factor + column]
        )
        column += 1
    return not differences


@helper
def _sum(first: float, second: float) -> float:
    total = first + second
    return total if abs(total) > _CANCELLED * abs(first) else 0.0


@helper
def _pair(shard: Any, found: int, factors: Any, factor: int, cos: float, sin: float) -> int:
    """Rotate the listed rows whose partners are held, and leave the others listed.

    Each loop does one thing, so that nearly all branches go the same way.
    """
    rows, values, listed, table = shard.rows, shard.values, shard.listed, shard.table
    earlier, meetings = shard.earlier, shard.meetings
    bits, change, met = _cleared_table(shard, found), factors[factor + HASH], 0
    for place in range(found):
        own = rows[listed[place] + HASH]
        at = shift_down(min(own, own ^ change) * GAMMA, 64 - bits)
        earlier[place], table[at], meetings[met] = table[at], place, place
        met += earlier[place] >= 0
    for meeting in range(met):
        place = meetings[meeting]
        row, before = listed[place], earlier[place]
        while before >= 0:
            other = listed[before]
            if other >= 0 and _is_product(shard, factors, factor, row, other):
                turn, value = sin * _sign(shard, factors, factor, row, 3), values[row]
                values[row] = _sum(cos * value, -turn * values[other])
                values[other] = _sum(cos * values[other], turn * value)
                listed[place] = listed[before] = -1
                break
            before = earlier[before]
    alone = 0
    for place in range(found):
        listed[alone] = listed[place]
        alone += listed[place] >= 0
    return alone


@helper
def _rotate(
    shard: Any, count: int, read: int, factors: Any, factor: int, cos: float, sin: float, salt: int
) -> int:
    values, listed, stride = shard.values, shard.listed, shard.stride
    found = _listed(shard, count, read, 1)
    shard.record[WORK] += found * (1 if sin else 0.2)
    if not sin:
        for place in range(found):
            values[listed[place]] *= cos
        return count
    if count + found > shard.room:
        return NO_ROOM
    stop = count + _pair(shard, found, factors, factor, cos, sin)
    for place in range(stop - count):
        row, new = listed[place], (count + place) * stride
        values[new], values[row] = sin * values[row], cos * values[row]
        _multiply(shard, factors, factor, row, new)
    if shard.record[THRESHOLD]:
        weigh(shard, count, stop)
        stop = round_rows(shard, count, stop, 1.0, salt)
    for new in range(count * stride, stop * stride, stride):
        values[new] *= -_sign(shard, factors, factor, new, 3)  # as that of the way back, negated
    return stop


@helper
def _find(shard: Any, row: int, bits: int) -> int:
    """The place in the table that has this row's key, or that is free for it."""
    at = shift_down(shard.rows[row + HASH] * GAMMA, 64 - bits)
    while shard.table[at] >= 0 and not _are_equal(shard, row, shard.table[at]):
        at = (at + 1) & ((1 << bits) - 1)
    return at


@helper
def _transfer(
    shard: Any,
    count: int,
    read: int,
    reads: int,
    factors: Any,
    first_factor: int,
    tables: Any,
    base: int,
    salt: int,
) -> int:
    rows, values, listed, stride = shard.rows, shard.values, shard.listed, shard.stride
    kept, firsts, factor_of, powers, weights = tables
    if kept[base] == 1 and firsts[base] == firsts[base + 1]:
        found = _listed(shard, count, read, reads)
    else:
        found = count
        for place in range(count):
            listed[place] = place * stride
    made, mask = 0, (1 << reads) - 1
    for place in range(found if firsts[base] < firsts[base + mask + 1] else 0):
        source = base + (shift_down(rows[listed[place] + SYNDROME], read) & mask)
        made += firsts[source + 1] - firsts[source]
    shard.record[WORK] += 0.3 * found + made + (0.15 * count if made else 0)
    bits, stop = _cleared_table(shard, min(2 * made, shard.room)), count
    for place in range(found):
        row = listed[place]
        own, source = values[row], base + (shift_down(rows[row + SYNDROME], read) & mask)
        values[row] = own * kept[source]
        for entry in range(firsts[source], firsts[source + 1] if own else 0):
            factor, spare = first_factor + factor_of[entry] * stride, stop * stride
            _multiply(shard, factors, factor, row, spare)
            value = own * weights[entry] * _sign(shard, factors, factor, row, powers[entry])
            at = _find(shard, spare, bits)
            if shard.table[at] >= 0:
                values[shard.table[at]] = _sum(values[shard.table[at]], value)
            elif stop == shard.room:
                return NO_ROOM
            else:
                shard.table[at], values[spare], stop = spare, value, stop + 1
    for row in range(0, count * stride if stop > count else 0, stride):
        if values[row]:
            new = shard.table[_find(shard, row, bits)]
            if new >= 0:
                values[row], values[new] = _sum(values[row], values[new]), 0.0
    if shard.record[THRESHOLD]:
        weigh(shard, count, stop)
        return round_rows(shard, count, stop, 1.0, salt)
    return without_zeros(shard, count, stop)


@helper
def _load(shard: Any, source: Any, offsets: Any, number: int, segment: Any) -> int:
    """Each earlier shard left its strings sorted by the shard that they now belong to."""
    rows, stride, count = shard.rows, shard.stride, 0
    read_bits, syndromes = pointer(segment.read_bits), pointer(segment.syndromes)
    for part in range(len(offsets)):
        for place in range(offsets[part, number], offsets[part, number + 1]):
            row, origin, syndrome, word = count * stride, place * stride, 0, 0
            rows[row], rows[row + HASH] = source[origin], source[origin + HASH]
            while word < shard.width:
                key = rows[row + KEY + word] = source[origin + KEY + word]
                bits = key & read_bits[word]
                while bits:
                    syndrome ^= syndromes[64 * word + lowest_bit(bits)]
                    bits &= bits - 1
                word += 1
            rows[row + SYNDROME], count = syndrome, count + 1
    shard.record[WORK] += count / 2
    return count


@helper
def _store(shard: Any, count: int, target: Any, offsets: Any, remainders: Any) -> None:
    """`offsets` comes with the first place in it, and zeros."""
    rows, stride, shards, first = shard.rows, shard.stride, len(offsets) - 1, offsets[0]
    for place in range(count):
        rest, word = 0, rows[place * stride + HASH]
        for byte in range(8 if shards > 1 else 0):
            rest ^= remainders[256 * byte + (word >> 8 * byte & 255)]
        shard.listed[place] = (shift_down(rest * GAMMA, 32) * shards) >> 32
        offsets[shard.listed[place] + 1] += 1
    for number in range(shards):
        first, offsets[number + 1] = first + offsets[number + 1], first
    for place in range(count):
        at, column = offsets[shard.listed[place] + 1] * stride, 0
        offsets[shard.listed[place] + 1] += 1
        while column < stride:
            target[at + column], column = rows[place * stride + column], column + 1


@helper
def _run(
    shard: Any, count: int, most: int, pause: int, segment: Any, code: Any, tables: Any
) -> int:
    first_reads, first_factors = pointer(code.first_reads), pointer(code.first_factors)
    factors, line = pointer(segment.factors), segment.first
    _index(shard, 0, count, 0)
    while line < segment.stop and count <= pause:
        for change in range(code.first_changes[line], code.first_changes[line + 1]):
            shard.slots[code.changed_slots[change]] = code.changed_limits[change]
            if shard.may_round:
                tabulate(shard, code.changed_slots[change] >> 3)
        shard.record[SCALE] = code.scales[line]
        read = first_reads[line] - first_reads[segment.first]
        reads, before = first_reads[line + 1] - first_reads[line], count
        factor = (first_factors[line] - first_factors[segment.first]) * shard.stride
        salt, base = mixed(shard.rule.key + (line + 1 << 20) * GAMMA), code.tables[line]
        if base == ROTATION:
            cos, sin = code.cos_sin[line, 0], code.cos_sin[line, 1]
            count = _rotate(shard, count, read, factors, factor, cos, sin, salt)
        else:
            count = _transfer(shard, count, read, reads, factors, factor, tables, base, salt)
        line += 1
        if count == NO_ROOM:
            return count
        if count > 1.5 * most:
            count, before = settle(shard, count, most, line), 0
            if count > most:
                return TOO_MANY
        _index(shard, before, count, read + reads)
    shard.record[STOP] = line
    count = settle(shard, count, most, line)
    return count if count <= most else TOO_MANY


@scalar_kernel
def run_shards(
    numbers: Any,
    source: Any,
    sources: Any,
    target: Any,
    targets: Any,
    shares: Any,
    records: Any,
    scratch: Any,
    segment: Any,
    remainders: Any,
    code: Any,
    tables: Any,
    limits: Any,
    rule: Any,
    may_round: bool,
    pause: int,
) -> None:
    """Each shard may leave its share of strings. One that passes `pause` stops after that line."""
    stride, room = source.shape[1], len(scratch.rows) - 1
    for letters in range(GUIDES):
        scratch.guides[letters] = max(rule.least, rule.shrinking ** float(letters))
    rows_of = (
        pointer(tables.kept),
        pointer(tables.firsts),
        pointer(tables.factors),
        pointer(tables.powers),
        pointer(tables.values),
    )
    for number in numbers:
        shard = _Shard(
            pointer(scratch.rows),
            float_pointer(scratch.rows),
            pointer(scratch.columns),
            pointer(scratch.listed),
            pointer(scratch.earlier),
            pointer(scratch.meetings),
            pointer(scratch.table),
            pointer(scratch.sizes),
            pointer(scratch.slots),
            pointer(scratch.patterns),
            pointer(scratch.levels),
            pointer(scratch.guides),
            pointer(records[number]),
            stride,
            stride - KEY,
            scratch.columns.shape[1],
            room,
            rule,
            may_round,
        )
        for slot in range(len(limits)):
            shard.slots[slot] = limits[slot]
        for byte in range(4 * shard.width if may_round else 0):
            tabulate(shard, byte)
        count = _load(shard, pointer(source), sources, number, segment)
        count = _run(shard, count, shares[number], pause, segment, code, rows_of)
        records[number, COUNT] = count
        if count >= 0:
            _store(shard, count, pointer(target), targets[number], pointer(remainders))
