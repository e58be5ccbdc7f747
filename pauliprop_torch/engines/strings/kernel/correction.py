"""The mean field as a shard holds it, and a string's value there."""

from pauliprop_torch.engines.strings.kernel.columns import column
from pauliprop_torch.engines.strings.kernel.shard import PATTERNS, Shard
from pauliprop_torch.engines.strings.plan.mean_field import LETTERS, MeanField
from pauliprop_torch.engines.strings.rows import KEY
from pauliprop_torch.runtime.arrays import Real
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import eight_from, eight_of, look_up
from pauliprop_torch.runtime.jit.vectors import Vector

_LOW_PAIRS = 0x33333333  # of every four slots, the first two


@helper
def _tabulate(shard: Shard, pair: int) -> None:
    """The means of all letters on two slots. A pattern has their x bits, then their z bits."""
    for pattern in range(PATTERNS):
        first, second = pattern & 1 | pattern >> 1 & 2, pattern >> 1 & 1 | pattern >> 2 & 2
        mean = shard.slot_means[LETTERS * 2 * pair + first] if first else 1.0
        mean *= shard.slot_means[LETTERS * (2 * pair + 1) + second] if second else 1.0
        shard.pattern_means[PATTERNS * pair + pattern] = mean


@helper
def begin_correcting(shard: Shard, slot_means: Real) -> None:
    if shard.rule.corrects:
        for place in range(32 * LETTERS * (shard.stride - KEY)):
            shard.slot_means[place] = slot_means[place]
        for pair in range(16 * (shard.stride - KEY)):
            _tabulate(shard, pair)


@helper
def advance_means(shard: Shard, field: MeanField, line: int) -> None:
    """To those that hold once this line has run."""
    if shard.rule.corrects:
        for change in range(field.first_changes[line], field.first_changes[line + 1]):
            first = LETTERS * field.changed_slots[change]
            for letter in range(LETTERS):
                shard.slot_means[first + letter] = field.changed_means[LETTERS * change + letter]
            _tabulate(shard, field.changed_slots[change] >> 1)


@helper
def means_from(shard: Shard, place: int) -> Vector:
    """Of eight strings. Two products are kept, so that neither waits for the other."""
    of_low = of_high = eight_of(1.0)
    for word in range(shard.stride - KEY):
        x = eight_from(column(shard, KEY + word), place)
        low = x & _LOW_PAIRS | x >> 30 & _LOW_PAIRS << 2
        high = x >> 2 & _LOW_PAIRS | x >> 32 & _LOW_PAIRS << 2
        for group in range(8):
            table = PATTERNS * (16 * word + 2 * group)
            of_low = of_low * look_up(shard.pattern_means, table, low >> 4 * group)
            of_high = of_high * look_up(shard.pattern_means, table + PATTERNS, high >> 4 * group)
    return of_low * of_high
