"""A string's proved limit h on the size of its value, and its guide g, which is a guess at that."""

from pauliprop_torch.engines.strings.kernel.columns import column
from pauliprop_torch.engines.strings.kernel.shard import GUIDES, Shard
from pauliprop_torch.engines.strings.plan.value_limit import FIELD, LEVELS, SINE_SHIFT, Limits
from pauliprop_torch.engines.strings.rows import KEY, X_BITS
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import (
    EIGHT,
    GROUP,
    eight_from,
    eight_of,
    halved,
    larger_quarters,
    look_up_32,
    look_up_group,
    smaller,
    where,
)
from pauliprop_torch.runtime.jit.vectors import count_set, store

_GROUPS = 32 // GROUP  # in a word


@helper
def _tabulate(shard: Shard, group: int) -> None:
    """The packed levels of every pattern of X and Y letters on a group of slots."""
    table, fields = group << GROUP, (1 << SINE_SHIFT) - 1
    shard.pattern_levels[table] = 0
    for bit in range(GROUP):
        own, size = shard.slot_levels[GROUP * group + bit], 1 << bit
        for pattern in range(table, table + size, EIGHT):  # any excess is overwritten
            rest = eight_from(shard.pattern_levels, pattern)
            both = larger_quarters(rest, eight_of(own)) & ~fields | rest + own & fields
            store(shard.pattern_levels, pattern + size, both)


@helper
def begin_weighing(shard: Shard, slot_levels: Integers) -> None:
    """Fill the tables from which h and g are read."""
    for slot in range(32 * (shard.stride - KEY)):
        shard.slot_levels[slot] = slot_levels[slot]
    for group in range(_GROUPS * (shard.stride - KEY)):
        _tabulate(shard, group)
    guide = 1.0
    for letters in range(GUIDES):
        shard.guide_of_letters[letters] = max(shard.rule.least, guide)
        guide *= shard.rule.shrinking


@helper
def advance_limits(shard: Shard, limits: Limits, line: int) -> None:
    """To those that hold once this line has run."""
    shard.tally.scale = limits.scales[line + 1]
    for change in range(limits.first_changes[line], limits.first_changes[line + 1]):
        slot, levels = limits.changed_slots[change], limits.changed_levels[change]
        if shard.rule.applies and shard.slot_levels[slot] != levels:
            shard.slot_levels[slot] = levels
            _tabulate(shard, slot // GROUP)
            shard.tally.overhead += 1


@helper
def weigh(shard: Shard, first: int, stop: int) -> None:
    """Work out h and g at these places."""
    scale = shard.tally.scale
    for place in range(first, stop, EIGHT):
        letters = total = largest = eight_of(0)
        for word in range(shard.stride - KEY):
            bits = eight_from(column(shard, KEY + word), place) & X_BITS
            letters = letters + count_set(bits)
            for group in range(_GROUPS):
                table = _GROUPS * word + group << GROUP
                packed = look_up_group(shard.pattern_levels, table, bits >> GROUP * group)
                total, largest = total + packed, larger_quarters(largest, packed)
        in_sets = larger_quarters(larger_quarters(total, total >> 16), total >> 32) & FIELD
        levels = larger_quarters(smaller(in_sets, LEVELS - 2), largest >> SINE_SHIFT)
        limits = halved(look_up_32(shard.limit_of_level, levels), levels >> 5)  # 32 a halving
        limits = where(levels < LEVELS - 1, limits * scale, 0.0)
        shares = look_up_32(shard.guide_of_letters, smaller(letters, GUIDES - 1))
        store(shard.limits, place, limits)
        store(shard.guides, place, limits * shares)
