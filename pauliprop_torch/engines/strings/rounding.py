"""What happens to a string that is too small to keep: rounded at random, or dropped.

A string's quantum is q = τ/g. The guide g is a guess at the size of its value, and any guess is
unbiased. The limit h on that size is proved, and goes into the error bound.
"""

import math
from typing import Any, NamedTuple

from pauliprop_torch.engines import words
from pauliprop_torch.engines.strings.layout import HASH, KEY
from pauliprop_torch.engines.strings.limits import FIELD, LEVELS, SINE_SHIFT
from pauliprop_torch.jit.compiling import helper
from pauliprop_torch.jit.scalars import count_bits, shift_down

# Places in a shard's record.
THRESHOLD, SCALE, VARIANCE, QUANTUM, DROPPED, WORK, COUNT, STOP, PASSES = range(9)
RECORD = 9
GUIDES = 64  # one for each number of X and Y letters
X_BITS = 2**32 - 1
GAMMA = words.signed(words.GAMMA)
_FIRST, _SECOND = map(words.signed, words.MULTIPLIERS)
_SHIFTS = words.SHIFTS
_OVERFLOW = 1e250
_SAMPLED = 1024  # strings that are enough to choose τ


class Rule(NamedTuple):
    """g is h times `shrinking` for each X or Y letter, but never less than `least` times h."""

    key: int
    is_random: bool
    shrinking: float
    least: float


@helper
def mixed(state: int) -> int:
    state = (state ^ shift_down(state, _SHIFTS[0])) * _FIRST
    state = (state ^ shift_down(state, _SHIFTS[1])) * _SECOND
    return state ^ shift_down(state, _SHIFTS[2])


@helper
def tabulate(shard: Any, byte: int) -> None:
    """The packed limits of every pattern of X and Y letters on eight slots."""
    table, fields = 256 * byte, (1 << SINE_SHIFT) - 1
    shard.patterns[table] = 0
    for bit in range(8):
        own, size = shard.slots[8 * byte + bit], 1 << bit
        for pattern in range(table, table + size):
            rest = shard.patterns[pattern]
            shard.patterns[pattern + size] = max(rest, own) & ~fields | (rest + own) & fields


@helper
def limit_and_guide(shard: Any, row: int) -> tuple[float, float]:
    """Without a branch, which the processor could not predict."""
    word = letters = total = largest = 0
    while word < shard.width:
        bits = shard.rows[row + KEY + word]
        letters += count_bits(bits & X_BITS)
        for byte in range(4):
            packed = shard.patterns[256 * (4 * word + byte) + (bits >> 8 * byte & 255)]
            total, largest = total + packed, max(largest, packed)
        word += 1
    level = min(LEVELS - 2, max(total & FIELD, total >> 16 & FIELD, total >> 32 & FIELD))
    limit = shard.record[SCALE] * shard.levels[max(level, largest >> SINE_SHIFT)]
    return limit, limit * shard.guides[min(letters, GUIDES - 1)]


@helper
def round_rows(shard: Any, first: int, stop: int, share: float, salt: int) -> int:
    """Round the rows that lie below this share of their quanta, and close the gaps.

    `sizes` has their limits and guides. Returns the end of those that are left.
    """
    rows, values, stride, record = shard.rows, shard.values, shard.stride, shard.record
    threshold, variance, largest, dropped, kept = record[THRESHOLD], 0.0, 0.0, 0.0, first
    for place in range(first, stop):
        row = place * stride
        value, limit, guide = values[row], shard.sizes[2 * place], shard.sizes[2 * place + 1]
        size = abs(value)
        is_small = size * guide < share * threshold
        if shard.rule.is_random:
            quantum = threshold / guide if guide else 0.0  # with no guide, the value is zero
            effect = limit * (is_small & (size > 0))
            variance += (size * effect) * ((quantum - size) * effect)  # c or h alone may be vast
            largest = max(largest, quantum * effect)
            uniform = shift_down(mixed(rows[row + HASH] ^ salt), 11) * 2.0**-53
            rounded = math.copysign(quantum * (uniform * quantum < size), value)
        else:
            dropped, rounded = dropped + size * limit * is_small, 0.0
        value, column = rounded if is_small else value, HASH
        while column < stride:
            rows[kept * stride + column], column = rows[row + column], column + 1
        values[kept * stride], kept = value, kept + (value != 0)
    record[VARIANCE] += variance
    record[QUANTUM] = max(record[QUANTUM], largest)
    record[DROPPED] += dropped
    return kept


@helper
def weigh(shard: Any, first: int, stop: int) -> None:
    for place in range(first, stop):
        found = limit_and_guide(shard, place * shard.stride)
        shard.sizes[2 * place], shard.sizes[2 * place + 1] = found


@helper
def _left_at(shard: Any, count: int, threshold: float) -> float:
    """About how many strings this τ would leave."""
    gap, left, inverse = count // _SAMPLED + 1, 0.0, 1 / threshold
    for place in range(0, count, gap):
        chance = abs(shard.values[place * shard.stride]) * shard.sizes[2 * place + 1] * inverse
        left += min(1.0, chance) if shard.rule.is_random else chance >= 1
    return left * gap


@helper
def _threshold_for(shard: Any, count: int, wanted: float) -> float:
    low = high = max(shard.record[THRESHOLD], 1e-290)
    growth = 2.0
    while _left_at(shard, count, high) > wanted and high <= _OVERFLOW:
        low, high, growth = high, high * growth, min(growth * growth, 1e16)
    while high > 1.02 * low:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if _left_at(shard, count, middle) > wanted else (low, middle)
    return high


@helper
def without_zeros(shard: Any, first: int, stop: int) -> int:
    kept, stride = first, shard.stride
    for row in range(first * stride, stop * stride, stride):
        column = 0
        while column < stride:
            shard.rows[kept * stride + column], column = shard.rows[row + column], column + 1
        kept += shard.rows[row] << 1 != 0
    return kept


@helper
def settle(shard: Any, count: int, most: int, line: int) -> int:
    """Leave at most so many rows, with a higher τ if need be. Returns their number."""
    record, wanted = shard.record, 0.9 * most
    record[WORK] += count / 2
    if not record[THRESHOLD]:
        count = without_zeros(shard, 0, count)
        if count <= most or not shard.may_round:
            return count
    while True:
        weigh(shard, 0, count)
        share = 0.5  # so that a string is not rounded again for every small loss
        if count > most:
            share, record[THRESHOLD] = 1.0, _threshold_for(shard, count, wanted)
        if record[THRESHOLD] > _OVERFLOW:  # the noise has outgrown floats, and the run says nothing
            record[VARIANCE] = record[QUANTUM] = record[DROPPED] = math.inf
            return 0
        record[PASSES] += 1
        salt = mixed(shard.rule.key + (line << 20 | int(record[PASSES])) * GAMMA)
        count, wanted = round_rows(shard, 0, count, share, salt), 0.9 * wanted
        if count <= most:
            return count
        record[THRESHOLD] *= 1.05
