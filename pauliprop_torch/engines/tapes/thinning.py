"""What the recorder knows of each string, and how it thins the strings when they are too many.

A string's coefficient is a weight, which no angle changes, times the value of a node. The weight
stands where the string engine has the coefficient, so a string lives on where its value is zero.
Only the product is bounded. So a weight that strays far from 1 is moved into the node, before
either can leave the range of floats.
"""

from typing import NamedTuple

from pauliprop_torch.engines.strings.kernel import rounding
from pauliprop_torch.engines.strings.kernel.columns import column, without_zeros
from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.engines.strings.kernel.weights import weigh
from pauliprop_torch.engines.tapes.reel import ZERO, Reel, add_pair, begin_spell
from pauliprop_torch.engines.tapes.tape import BOTH, PLAIN_SUM
from pauliprop_torch.runtime.jit.compiler import helper, inlined
from pauliprop_torch.runtime.jit.lanes import EIGHT, eight_from, larger, sizes_of, where
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.scalars import items_from
from pauliprop_torch.runtime.jit.vectors import store

_LEAST_CHANCE = 2.0**-8  # that a string is kept, since at other angles it may be large
_FARTHEST = 2.0**100  # from 1, that a weight may be when a line acts on it
_HIGHEST_THRESHOLD = 1e150  # past which the noise of thinning would soon outgrow floats
OVERFLOWED = -3  # in place of a count
NOTES = 3  # columns


class Notes(NamedTuple):
    """The first three are the shard's last columns."""

    nodes: Pointer[int]
    here: Pointer[float]  # the node's value at the angles of the recording
    nearby: Pointer[float]  # and at angles that are moved a little, where it is not zero by chance
    reel: Reel  # that the nodes are on


@inlined
def notes_in(shard: Shard, reel: Reel) -> Notes:
    here = items_from(shard.values, (shard.stride + 1) * shard.pitch)
    return Notes(column(shard, shard.stride), here, items_from(here, shard.pitch), reel)


@helper
def copy_notes(notes: Notes, place: int, target: int) -> None:
    notes.nodes[target] = notes.nodes[place]
    notes.here[target], notes.nearby[target] = notes.here[place], notes.nearby[place]


@helper
def rescale(shard: Shard, notes: Notes, found: int) -> None:
    """Give the weight 1 to listed strings whose weights have strayed. No coefficient changes."""
    begin_spell(notes.reel, BOTH, PLAIN_SUM)
    for number in range(found):
        place = shard.listed[number]
        weight = shard.values[place]
        if weight and not 1 / _FARTHEST < abs(weight) < _FARTHEST:
            notes.nodes[place] = add_pair(notes.reel, ZERO, notes.nodes[place], weight)
            notes.here[place] *= weight
            notes.nearby[place] *= weight
            shard.values[place] = 1.0


@helper
def _weigh(shard: Shard, notes: Notes, first: int, stop: int) -> None:
    """After this, a string's importance is its weight times its guide."""
    weigh(shard, first, stop)
    for place in range(first, stop):
        shard.guides[place] *= max(abs(notes.here[place]), abs(notes.nearby[place]))


@helper
def _thin(shard: Shard, first: int, stop: int, share: float, salt: int) -> int:
    """Keep each weighed string below this share of τ with a chance p, and its weight over p."""
    inverse = 1 / shard.tally.threshold
    for place in range(first, stop, EIGHT):
        weights = eight_from(shard.values, place)
        chances = sizes_of(weights) * eight_from(shard.guides, place) * inverse
        floored = larger(chances, _LEAST_CHANCE)
        stays = (rounding.uniforms_from(shard, place, salt) < floored) & shard.rule.is_random
        thinned = where(stays, weights / floored, 0.0)
        store(shard.values, place, where(chances < share, thinned, weights))
    return without_zeros(shard, first, stop)


@helper
def thin_new(shard: Shard, notes: Notes, first: int, stop: int, line: int) -> int:
    """The strings that this line has made. Returns the end of those that are left."""
    if not (shard.tally.threshold and shard.rule.applies):
        return stop
    _weigh(shard, notes, first, stop)
    return _thin(shard, first, stop, 1.0, rounding.salt_of(shard.rule.key, line, 0))


@helper
def settle(shard: Shard, notes: Notes, count: int, most: int, line: int) -> int:
    """Leave at most so many strings, with a higher τ if need be. Returns their number."""
    tally, wanted, rounds = shard.tally, 0.9 * most, 0
    tally.work += count / 2
    count = without_zeros(shard, 0, count)
    while shard.rule.applies and (count > most or (tally.threshold and not rounds)):
        _weigh(shard, notes, 0, count)
        share = rounding.OLD_SHARE
        if count > most:
            tally.threshold *= 1.05 if rounds else 1.0
            share, tally.threshold = 1.0, rounding.threshold_for(shard, count, wanted)
        if not tally.threshold < _HIGHEST_THRESHOLD:
            return OVERFLOWED
        rounds, wanted = rounds + 1, 0.9 * wanted
        count = _thin(shard, 0, count, share, rounding.salt_of(shard.rule.key, line, rounds))
    return count
