"""What the recorder knows of each string, and how it thins the strings when they are too many.

A string's coefficient is a weight, which no angle changes, times the value of a node. The weight
stands where the string engine has the coefficient, so a string lives on where its value is zero.
Only the product is bounded. So a weight that strays far from 1 is moved into the node, before
either can leave the range of floats.
"""

from typing import NamedTuple

from pauliprop_torch.engines.strings.kernel import rounding
from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.engines.strings.rows import copy_row
from pauliprop_torch.engines.tapes.reel import ZERO, Reel, add_pair, begin_spell
from pauliprop_torch.engines.tapes.tape import BOTH, PLAIN_SUM
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.pointers import Pointer

_LEAST_CHANCE = 2.0**-8  # that a string is kept, since at other angles it may be large
_FARTHEST = 2.0**100  # from 1, that a weight may be when a line acts on it
_HIGHEST_THRESHOLD = 1e150  # past which the noise of thinning would soon outgrow floats
OVERFLOWED = -3  # in place of a count


class Notes(NamedTuple):
    """The first three are indexed by the string's row."""

    nodes: Pointer[int]
    here: Pointer[float]  # the node's value at the angles of the recording
    nearby: Pointer[float]  # and at angles that are moved a little, where it is not zero by chance
    reel: Reel  # that the nodes are on


@helper
def copy_notes(notes: Notes, row: int, target: int) -> None:
    notes.nodes[target] = notes.nodes[row]
    notes.here[target], notes.nearby[target] = notes.here[row], notes.nearby[row]


@helper
def rescale(shard: Shard, notes: Notes, found: int) -> None:
    """Give the weight 1 to those listed rows whose weights have strayed. No coefficient changes."""
    begin_spell(notes.reel, BOTH, PLAIN_SUM)
    for place in range(found):
        row = shard.listed[place]
        weight = shard.values[row]
        if weight and not 1 / _FARTHEST < abs(weight) < _FARTHEST:
            notes.nodes[row] = add_pair(notes.reel, ZERO, notes.nodes[row], weight)
            notes.here[row] *= weight
            notes.nearby[row] *= weight
            shard.values[row] = 1.0


@helper
def compact(shard: Shard, notes: Notes, first: int, stop: int) -> int:
    """Close the gaps that strings without a weight leave. Returns the end of the others."""
    kept, stride = first, shard.stride
    for row in range(first * stride, stop * stride, stride):
        copy_row(shard.rows, row, shard.rows, kept * stride, stride)
        copy_notes(notes, row, kept * stride)
        kept += shard.values[row] != 0
    return kept


@helper
def _weigh(shard: Shard, notes: Notes, first: int, stop: int) -> None:
    """After this, a string's importance is its weight times its guide."""
    rounding.weigh(shard, first, stop)
    for place in range(first, stop):
        row = place * shard.stride
        shard.guides[place] *= max(abs(notes.here[row]), abs(notes.nearby[row]))


@helper
def _thin(shard: Shard, notes: Notes, first: int, stop: int, share: float, salt: int) -> int:
    """Keep each weighed string below this share of τ with a chance p, and its weight over p."""
    values, inverse = shard.values, 1 / shard.tally.threshold
    for place in range(first, stop):
        row = place * shard.stride
        chance, thinned = abs(values[row]) * shard.guides[place] * inverse, 0.0
        if shard.rule.is_random:
            floored = max(chance, _LEAST_CHANCE)
            thinned = values[row] / floored * (rounding.uniform(shard, row, salt) < floored)
        values[row] = thinned if chance < share else values[row]
    return compact(shard, notes, first, stop)


@helper
def thin_new(shard: Shard, notes: Notes, first: int, stop: int, line: int) -> int:
    """The strings that this line has made. Returns the end of those that are left."""
    if not (shard.tally.threshold and shard.rule.applies):
        return stop
    _weigh(shard, notes, first, stop)
    return _thin(shard, notes, first, stop, 1.0, rounding.salt_of(shard.rule.key, line, 0))


@helper
def settle(shard: Shard, notes: Notes, count: int, most: int, line: int) -> int:
    """Leave at most so many strings, with a higher τ if need be. Returns their number."""
    tally, wanted, rounds = shard.tally, 0.9 * most, 0
    tally.work += count / 2
    count = compact(shard, notes, 0, count)
    while shard.rule.applies and (count > most or (tally.threshold and not rounds)):
        _weigh(shard, notes, 0, count)
        share = rounding.OLD_SHARE
        if count > most:
            tally.threshold *= 1.05 if rounds else 1.0
            share, tally.threshold = 1.0, rounding.threshold_for(shard, count, wanted)
        if not tally.threshold < _HIGHEST_THRESHOLD:
            return OVERFLOWED
        rounds, wanted = rounds + 1, 0.9 * wanted
        count = _thin(shard, notes, 0, count, share, rounding.salt_of(shard.rule.key, line, rounds))
    return count
