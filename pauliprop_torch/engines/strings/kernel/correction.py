"""The mean field as a shard holds it, and a string's value there."""

from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.engines.strings.plan.mean_field import LETTERS, MeanField
from pauliprop_torch.engines.strings.rows import KEY, X_BITS
from pauliprop_torch.runtime.arrays import Real
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.scalars import lowest_bit, shift_down


@helper
def begin_correcting(shard: Shard, slot_means: Real) -> None:
    if shard.rule.corrects:
        for place in range(32 * LETTERS * (shard.stride - KEY)):
            shard.slot_means[place] = slot_means[place]


@helper
def advance_means(shard: Shard, field: MeanField, line: int) -> None:
    """To those that hold once this line has run."""
    if shard.rule.corrects:
        for change in range(field.first_changes[line], field.first_changes[line + 1]):
            first = LETTERS * field.changed_slots[change]
            for letter in range(LETTERS):
                shard.slot_means[first + letter] = field.changed_means[LETTERS * change + letter]


@helper
def mean_of(shard: Shard, row: int) -> float:
    product, word = 1.0, 0
    while word < shard.stride - KEY:
        bits = shard.rows[row + KEY + word]
        x, z = bits & X_BITS, shift_down(bits, 32)
        slots = x | z
        while slots:
            slot, slots = lowest_bit(slots), slots & (slots - 1)
            letter = (x >> slot & 1) + 2 * (z >> slot & 1)
            product *= shard.slot_means[LETTERS * (32 * word + slot) + letter]
        word += 1
    return product
