"""A string's proved limit h on the size of its value, and its guide g, which is a guess at that."""

from pauliprop_torch.engines.strings.kernel.columns import column
from pauliprop_torch.engines.strings.kernel.shard import GUIDES, PATTERNS, Shard
from pauliprop_torch.engines.strings.plan.value_limit import FIELD, LEVELS, SINE_SHIFT, Limits
from pauliprop_torch.engines.strings.rows import KEY, X_BITS
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import (
    EIGHT,
    eight_from,
    eight_of,
    larger,
    look_up,
    smaller,
    where,
)
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.vectors import Vector, count_set, store


@helper
def _tabulate(shard: Shard, group: int) -> None:
    """The packed levels of every pattern of X and Y letters on four slots."""
    table, fields = PATTERNS * group, (1 << SINE_SHIFT) - 1
    shard.pattern_levels[table] = 0
    for bit in range(4):
        own, size = shard.slot_levels[4 * group + bit], 1 << bit
        for pattern in range(table, table + size):
            rest = shard.pattern_levels[pattern]
            shard.pattern_levels[pattern + size] = max(rest, own) & ~fields | (rest + own) & fields


@helper
def begin_weighing(shard: Shard, slot_levels: Integers) -> None:
    """Fill the tables from which h and g are read."""
    for slot in range(32 * (shard.stride - KEY)):
        shard.slot_levels[slot] = slot_levels[slot]
    for group in range(8 * (shard.stride - KEY)):
        _tabulate(shard, group)
    factor = shard.rule.shrinking
    for table in range(0, 2 * PATTERNS, PATTERNS):
        guide = 1.0
        for digit in range(PATTERNS):
            shard.guide_of_digits[table + digit], guide = guide, guide * factor
        factor = guide


@helper
def advance_limits(shard: Shard, limits: Limits, line: int) -> None:
    """To those that hold once this line has run."""
    shard.tally.scale = limits.scales[line + 1]
    for change in range(limits.first_changes[line], limits.first_changes[line + 1]):
        slot, levels = limits.changed_slots[change], limits.changed_levels[change]
        if shard.rule.applies and shard.slot_levels[slot] != levels:
            shard.slot_levels[slot] = levels
            _tabulate(shard, slot >> 2)
            shard.tally.overhead += 1


@helper
def weigh(shard: Shard, first: int, stop: int) -> None:
    """Work out h and g at these places."""
    scale, least = shard.tally.scale, shard.rule.least
    for place in range(first, stop, EIGHT):
        letters = total = largest = eight_of(0)
        for word in range(shard.stride - KEY):
            bits = eight_from(column(shard, KEY + word), place) & X_BITS
            letters = letters + count_set(bits)
            for group in range(8):
                table = PATTERNS * (8 * word + group)
                packed = look_up(shard.pattern_levels, table, bits >> 4 * group)
                total, largest = total + packed, larger(largest, packed)
        in_sets = larger(larger(total & FIELD, total >> 16 & FIELD), total >> 32 & FIELD)
        levels = larger(smaller(in_sets, LEVELS - 2), largest >> SINE_SHIFT)
        limits = _by_digits(shard.limit_of_digits, levels, 3) * scale
        limits = where(levels < LEVELS - 1, limits, 0.0)
        shares = _by_digits(shard.guide_of_digits, smaller(letters, GUIDES - 1), 2)
        store(shard.limits, place, limits)
        store(shard.guides, place, limits * larger(shares, least))


@helper
def _by_digits(factors: Pointer[float], numbers: Vector, digits: int) -> Vector:
    product = eight_of(1.0)
    for digit in range(digits):
        product = product * look_up(factors, PATTERNS * digit, numbers >> 4 * digit)
    return product
