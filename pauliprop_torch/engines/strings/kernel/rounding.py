"""What happens to a string that is too small to keep: rounded at random, or dropped.

A string's quantum is q = τ/g. The guide g is a guess at the size of its value, and any guess is
unbiased. The limit h on that size is proved, and goes into the error bound.
"""

import math

from pauliprop_torch.engines.strings.kernel.columns import end_at, without_zeros
from pauliprop_torch.engines.strings.kernel.correction import means_from
from pauliprop_torch.engines.strings.kernel.shard import SAMPLED, Rule, Shard
from pauliprop_torch.engines.strings.kernel.weights import weigh
from pauliprop_torch.engines.strings.rows import GAMMA
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import (
    EIGHT,
    as_fractions,
    eight_from,
    eight_of,
    larger,
    largest_of,
    sizes_of,
    total_of,
    union_of,
    where,
    with_signs,
)
from pauliprop_torch.runtime.jit.vectors import Vector, store

OLD_SHARE = 0.5  # of its quantum, to which a string may shrink before it is rounded again
LEAST_PARENT = 2.5  # in quanta of the new string
OVERFLOW = 1e250
_FIRST, _SECOND = map(splitmix.signed, splitmix.MULTIPLIERS)
_SHIFTS = splitmix.SHIFTS


@helper
def _mixed(states: Vector) -> Vector:
    """SplitMix64's outputs for these states."""
    states = (states ^ states >> _SHIFTS[0]) * _FIRST
    states = (states ^ states >> _SHIFTS[1]) * _SECOND
    return states ^ states >> _SHIFTS[2]


@helper
def salt_of(key: int, line: int, rounding: int) -> int:
    """Each rounding of a run has its own. With a string's hash it gives a random number."""
    return union_of(_mixed(eight_of(key + (line << 20 | rounding) * GAMMA)))


@helper
def uniforms_from(shard: Shard, place: int, salt: int) -> Vector:
    return as_fractions(_mixed(eight_from(shard.hashes, place) ^ salt))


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
    end_at(shard, stop)
    if shard.rule.is_random:
        _round_at_random(shard, first, stop, share, salt)
    else:
        _truncate(shard, first, stop, share, salt, rescued)
    return without_zeros(shard, first, stop)


@helper
def _round_at_random(shard: Shard, first: int, stop: int, share: float, salt: int) -> None:
    tally, threshold = shard.tally, shard.tally.threshold
    variance = largest = eight_of(0.0)
    for place in range(first, stop, EIGHT):
        values, guides = eight_from(shard.values, place), eight_from(shard.guides, place)
        sizes = sizes_of(values)
        is_small = (sizes * guides < share * threshold) & (sizes > 0.0)
        quanta = where(is_small & (guides > 0.0), eight_of(threshold) / guides, 0.0)  # or no value
        effects = where(is_small, eight_from(shard.limits, place), 0.0)
        variance = variance + (sizes * effects) * ((quanta - sizes) * effects)  # c or h may be vast
        largest = larger(largest, quanta * effects)
        rounded = where(uniforms_from(shard, place, salt) * quanta < sizes, quanta, 0.0)
        store(shard.values, place, where(is_small, with_signs(rounded, values), values))
    tally.variance += total_of(variance)
    tally.quantum = max(tally.quantum, largest_of(largest))


@helper
def _truncate(shard: Shard, first: int, stop: int, share: float, salt: int, rescued: float) -> None:
    tally, threshold, corrects = shard.tally, shard.tally.threshold, shard.rule.corrects
    dropped = squares = correction = eight_of(0.0)
    for place in range(first, stop, EIGHT):
        values, guides = eight_from(shard.values, place), eight_from(shard.guides, place)
        weights = sizes_of(values) * guides
        may_stay, raised = weights >= rescued * share * threshold, eight_of(0.0)
        if rescued < 1:
            is_raised = may_stay & (uniforms_from(shard, place, salt) * threshold < weights)
            raised = where(is_raised, with_signs(eight_of(threshold) / guides, values), 0.0)
        left = where(weights >= share * threshold, values, raised)
        store(shard.values, place, left)
        losses = sizes_of(values - left) * eight_from(shard.limits, place)
        dropped, squares = dropped + losses, squares + where(may_stay, 0.0, losses * losses)
        if corrects:
            worth = (values - left) * means_from(shard, place)
            correction = correction + where(losses > 0.0, worth, 0.0)
    tally.dropped += total_of(dropped)
    tally.dropped_squares += total_of(squares)
    tally.correction += total_of(correction)


@helper
def settle(shard: Shard, count: int, most: int, line: int, ends_window: bool) -> int:
    """Leave at most so many strings, with a higher τ if need be. Returns their number.

    Else old strings are rounded only where a window ends, so that passes change nothing.
    """
    tally, wanted, rounding = shard.tally, 0.9 * most, 0
    if not (tally.threshold and ends_window):
        count = without_zeros(shard, 0, count)
        if count <= most or not shard.rule.applies:
            return count
    while True:
        weigh(shard, 0, count)
        share, tally.work = OLD_SHARE, tally.work + count / 2
        if count > most:
            share, tally.threshold = 1.0, threshold_for(shard, count, wanted)
            tally.work += min(count, SAMPLED) / 2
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
    """The least τ that leaves about so many of the weighed strings, judged on a sample of them."""
    gap, sampled = count // SAMPLED + 1, 0
    for place in range(0, count, gap):
        shard.sample[sampled], sampled = abs(shard.values[place]) * shard.guides[place], sampled + 1
    store(shard.sample, sampled, eight_of(0.0))
    low = high = max(shard.tally.threshold, 1e-290)
    growth = 2.0
    while gap * _left_at(shard, sampled, high) > wanted and high <= OVERFLOW:
        low, high, growth = high, high * growth, min(growth * growth, 1e16)
    while high > 1.02 * low:
        middle = math.sqrt(low) * math.sqrt(high)
        is_low = gap * _left_at(shard, sampled, middle) > wanted
        low, high = (middle, high) if is_low else (low, middle)
    return high


@helper
def _left_at(shard: Shard, sampled: int, threshold: float) -> float:
    left, inverse = eight_of(0.0), 1 / threshold
    for first in range(0, sampled, EIGHT):
        chances = eight_from(shard.sample, first) * inverse
        left = left + where(chances < 1.0, chances * shard.rule.is_random, 1.0)
    return total_of(left)
