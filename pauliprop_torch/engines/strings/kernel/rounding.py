"""What happens to a string that is too small to keep: rounded at random, or dropped.

A string's quantum is q = τ/g. The guide g is a guess at the size of its value, and any guess is
unbiased. The limit h on that size is proved, and goes into the error bound.
"""

import math

from pauliprop_torch.engines.strings.kernel.correction import mean_of
from pauliprop_torch.engines.strings.kernel.shard import GUIDES, Rule, Shard
from pauliprop_torch.engines.strings.plan.value_limit import FIELD, LEVELS, SINE_SHIFT, Limits
from pauliprop_torch.engines.strings.rows import GAMMA, HASH, KEY, X_BITS, copy_row, mixed
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.scalars import count_bits, lowest_bit, shift_down

OLD_SHARE = 0.5  # of its quantum, to which a string may shrink before it is rounded again
LEAST_PARENT = 2.5  # in quanta of the new string
OVERFLOW = 1e250
_SAMPLED = 1024  # strings that are enough to choose τ


@helper
def salt_of(key: int, line: int, rounding: int) -> int:
    """Each rounding of a run has its own. With a string's hash it gives a random number."""
    return mixed(key + (line << 20 | rounding) * GAMMA)


@helper
def _tabulate(shard: Shard, byte: int) -> None:
    """The packed levels of every pattern of X and Y letters on eight slots."""
    table, fields = 256 * byte, (1 << SINE_SHIFT) - 1
    shard.pattern_levels[table] = 0
    for bit in range(8):
        own, size = shard.slot_levels[8 * byte + bit], 1 << bit
        for pattern in range(table, table + size):
            rest = shard.pattern_levels[pattern]
            shard.pattern_levels[pattern + size] = max(rest, own) & ~fields | (rest + own) & fields


@helper
def begin_rounding(shard: Shard, slot_levels: Integers) -> None:
    """Fill the tables from which h and g are read."""
    for slot in range(32 * (shard.stride - KEY)):
        shard.slot_levels[slot] = slot_levels[slot]
    if shard.rule.applies:
        for byte in range(4 * (shard.stride - KEY)):
            _tabulate(shard, byte)
        guide = 1.0
        for letters in range(GUIDES):
            shard.guide_of_letters[letters] = max(shard.rule.least, guide)
            guide *= shard.rule.shrinking


@helper
def advance_limits(shard: Shard, limits: Limits, line: int) -> None:
    """To those that hold once this line has run."""
    shard.tally.scale = limits.scales[line + 1]
    changed = 0  # a bit for each byte of slots, or for several in a very long key
    for change in range(limits.first_changes[line], limits.first_changes[line + 1]):
        slot, levels = limits.changed_slots[change], limits.changed_levels[change]
        changed |= (shard.slot_levels[slot] != levels) << (slot >> 3 & 63)
        shard.slot_levels[slot] = levels
    while changed and shard.rule.applies:
        for byte in range(lowest_bit(changed), 4 * (shard.stride - KEY), 64):
            _tabulate(shard, byte)
            shard.tally.overhead += 4
        changed &= changed - 1


@helper
def weigh(shard: Shard, first: int, stop: int) -> None:
    """Work out h and g at these places, without a branch that the processor could not predict."""
    scale = shard.tally.scale
    for place in range(first, stop):
        word = letters = total = largest = 0
        while word < shard.stride - KEY:
            bits = shard.rows[place * shard.stride + KEY + word]
            letters += count_bits(bits & X_BITS)
            for byte in range(4):
                packed = shard.pattern_levels[256 * (4 * word + byte) + (bits >> 8 * byte & 255)]
                total, largest = total + packed, max(largest, packed)
            word += 1
        level = min(LEVELS - 2, max(total & FIELD, total >> 16 & FIELD, total >> 32 & FIELD))
        limit = scale * shard.limit_of_level[max(level, largest >> SINE_SHIFT)]
        shard.limits[place] = limit
        shard.guides[place] = limit * shard.guide_of_letters[min(letters, GUIDES - 1)]


@helper
def rescued_share(rule: Rule, sin: float) -> float:
    """Of its quantum, from which a rotation's new string is rounded at random and not dropped.

    A small angle gives the same new string a little at every step, and dropping all of that is most
    of the bias. A rescued string is too small to be a parent itself, so the noise cannot grow.
    """
    return min(1.0, LEAST_PARENT * abs(sin)) if rule.rescues else 1.0


@helper
def round_new(shard: Shard, first: int, stop: int, line: int, rescued: float) -> int:
    """The strings that this line has made. Returns the end of those that are left."""
    weigh(shard, first, stop)
    return _round(shard, first, stop, 1.0, salt_of(shard.rule.key, line, 0), rescued)


@helper
def _round(shard: Shard, first: int, stop: int, share: float, salt: int, rescued: float) -> int:
    """Round the weighed strings that lie below this share of their quanta, and close the gaps."""
    if shard.rule.is_random:
        return _round_at_random(shard, first, stop, share, salt)
    return _truncate(shard, first, stop, share, salt, rescued)


@helper
def _round_at_random(shard: Shard, first: int, stop: int, share: float, salt: int) -> int:
    rows, values, stride, tally = shard.rows, shard.values, shard.stride, shard.tally
    threshold, kept = tally.threshold, first
    variance = largest = 0.0
    for place in range(first, stop):
        row = place * stride
        value, limit, guide = values[row], shard.limits[place], shard.guides[place]
        size = abs(value)
        is_small = size * guide < share * threshold
        quantum = threshold / guide if guide else 0.0  # with no guide, the value is zero
        effect = limit * (is_small & (size > 0))
        variance += (size * effect) * ((quantum - size) * effect)  # c or h alone may be vast
        largest = max(largest, quantum * effect)
        rounded = math.copysign(quantum * (uniform(shard, row, salt) * quantum < size), value)
        value = rounded if is_small else value
        copy_row(rows, row, rows, kept * stride, stride)
        values[kept * stride], kept = value, kept + (value != 0)
    tally.variance += variance
    tally.quantum = max(tally.quantum, largest)
    return kept


@helper
def _truncate(shard: Shard, first: int, stop: int, share: float, salt: int, rescued: float) -> int:
    rows, values, stride, tally = shard.rows, shard.values, shard.stride, shard.tally
    threshold, kept = tally.threshold, first
    dropped = squares = correction = 0.0
    for place in range(first, stop):
        row = place * stride
        value, limit, guide = values[row], shard.limits[place], shard.guides[place]
        weight, left = abs(value) * guide, value
        is_large, may_stay = weight >= share * threshold, weight >= rescued * share * threshold
        stays = is_large
        if rescued < 1:
            stays = may_stay & (uniform(shard, row, salt) * threshold < weight)
        if stays:
            left = value if is_large else math.copysign(threshold / guide, value)
            copy_row(rows, row, rows, kept * stride, stride)
            values[kept * stride], kept = left, kept + 1
        taken = value - left * stays
        loss = abs(taken) * limit
        dropped, squares = dropped + loss, squares + loss * loss * (not may_stay)
        if shard.rule.corrects and loss:
            correction += taken * mean_of(shard, row)
    tally.dropped += dropped
    tally.dropped_squares += squares
    tally.correction += correction
    return kept


@helper
def uniform(shard: Shard, row: int, salt: int) -> float:
    return shift_down(mixed(shard.rows[row + HASH] ^ salt), 11) * 2.0**-53


@helper
def without_zeros(shard: Shard, first: int, stop: int) -> int:
    kept, stride = first, shard.stride
    for row in range(first * stride, stop * stride, stride):
        copy_row(shard.rows, row, shard.rows, kept * stride, stride)
        kept += shard.rows[row] << 1 != 0
    return kept


@helper
def settle(shard: Shard, count: int, most: int, line: int) -> int:
    """Leave at most so many strings, with a higher τ if need be. Returns their number."""
    tally, wanted, rounding = shard.tally, 0.9 * most, 0
    tally.work += count / 2
    if not tally.threshold:
        count = without_zeros(shard, 0, count)
        if count <= most or not shard.rule.applies:
            return count
    while True:
        weigh(shard, 0, count)
        share = OLD_SHARE
        if count > most:
            share, tally.threshold = 1.0, threshold_for(shard, count, wanted)
            tally.work += min(count, _SAMPLED) / 2
        if tally.threshold > OVERFLOW:  # the noise has outgrown floats, and the run says nothing
            tally.variance = tally.quantum = tally.dropped = math.inf
            return 0
        rounding += 1
        count = _round(shard, 0, count, share, salt_of(shard.rule.key, line, rounding), 1.0)
        if count <= most:
            return count
        wanted, tally.threshold = 0.9 * wanted, 1.05 * tally.threshold


@helper
def threshold_for(shard: Shard, count: int, wanted: float) -> float:
    low = high = max(shard.tally.threshold, 1e-290)
    growth = 2.0
    while _left_at(shard, count, high) > wanted and high <= OVERFLOW:
        low, high, growth = high, high * growth, min(growth * growth, 1e16)
    while high > 1.02 * low:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if _left_at(shard, count, middle) > wanted else (low, middle)
    return high


@helper
def _left_at(shard: Shard, count: int, threshold: float) -> float:
    """About how many strings this τ would leave."""
    gap, left, inverse = count // _SAMPLED + 1, 0.0, 1 / threshold
    for place in range(0, count, gap):
        chance = abs(shard.values[place * shard.stride]) * shard.guides[place] * inverse
        left += min(1.0, chance) if shard.rule.is_random else chance >= 1
    return left * gap
