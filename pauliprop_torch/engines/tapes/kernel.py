"""Takes strings through some lines as the string engine does, and writes each step on a reel."""

from typing import NamedTuple

from pauliprop_torch.engines.strings.kernel.branches import CANCELLED, branch, scale_odd
from pauliprop_torch.engines.strings.kernel.columns import without_zeros
from pauliprop_torch.engines.strings.kernel.line import Line, changed_by, line_at
from pauliprop_torch.engines.strings.kernel.partners import pair_equals, pair_up
from pauliprop_torch.engines.strings.kernel.pointer_tuples import as_pointers
from pauliprop_torch.engines.strings.kernel.products import give_signs, split, turned
from pauliprop_torch.engines.strings.kernel.shard import (
    KEEP_ALL,
    TOO_MANY,
    Rule,
    Shard,
    Tallies,
    shard_in,
)
from pauliprop_torch.engines.strings.kernel.weights import advance_limits, begin_weighing
from pauliprop_torch.engines.strings.kernel.windows import list_odd, write_syndromes
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE, Tables
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.plan.value_limit import Limits
from pauliprop_torch.engines.tapes import thinning
from pauliprop_torch.engines.tapes.reel import NODES, ZERO, Reel, add_node, add_pair, begin_spell
from pauliprop_torch.engines.tapes.tape import BOTH, COSINE, PLAIN_SUM, SINE
from pauliprop_torch.engines.tapes.thinning import OVERFLOWED, Notes, copy_notes, notes_in
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.lanes import EIGHT, eight_from, eight_of
from pauliprop_torch.runtime.jit.scalars import items_from, pointer
from pauliprop_torch.runtime.jit.vectors import store

_BETWEEN_LOOKS = 2e6  # work, after which the budget is looked at and Ctrl-C is heard


class Turns(NamedTuple):
    """For each line. Its own cos and sin are those at the nearby angles."""

    turns: Integers  # as a piece has them; PLAIN_SUM where no angle is free
    cos: Real  # at the angles of the recording
    sin: Real


class Stretch(NamedTuple):
    """The work of one call. It stops before a line that might not fit, and after much work."""

    first: int
    stop: int
    most: int = 2**60  # strings
    rule: Rule = KEEP_ALL
    merges_first: bool = False  # the strings may hold equal ones, as after a mixture


@scalar_kernel
def record(
    stretch: Stretch,
    slot_levels: Integers,
    plan: tuple[Lines, Tables, Limits, Turns],
    scratch: Shard,
    reel: Reel,
    tallies: Tallies,
) -> None:
    """The scratch memory holds the strings before and after, with their notes."""
    lines, tables, limits, turns = as_pointers(plan)
    shard, line = shard_in(scratch, tallies[0], stretch.rule), stretch.first
    notes, tally, count = notes_in(shard, as_pointers(reel)), shard.tally, shard.tally.count
    begin_weighing(shard, pointer(slot_levels))
    if stretch.merges_first:
        count = _merge(shard, notes, 0, count)
    while line < stretch.stop and count and tally.work <= _BETWEEN_LOOKS:
        needed = count * (1 + lines.first_factors[line + 1] - lines.first_factors[line])
        if needed > shard.room or reel.used[NODES] + count + needed > len(reel.sources):
            break
        if line == stretch.first or not lines.first_bits[line]:
            write_syndromes(shard, count, lines, lines.windows[line])
        advance_limits(shard, limits, line)

        own = line_at(lines, tables, line, shard.stride)
        if own.table == NO_TABLE:
            count = _rotate(shard, notes, count, own, turns)
        else:
            count = _transfer(shard, notes, count, own)
        line += 1
        if count > 1.5 * stretch.most or not lines.first_bits[line]:
            count = thinning.settle(shard, notes, count, stretch.most, line - 1)
            if count > stretch.most or count == OVERFLOWED:
                count = TOO_MANY if count > 0 else count
                break
    tally.count, tally.line = count, line if count else stretch.stop


@helper
def _rotate(shard: Shard, notes: Notes, count: int, line: Line, turns: Turns) -> int:
    """A fixed angle goes into the weights, and a free one into the nodes."""
    turn, cos, sin = turns.turns[line.number], turns.cos[line.number], turns.sin[line.number]
    is_free, found = turn != PLAIN_SUM, list_odd(shard, count, line.mask)
    shard.tally.work += found
    thinning.rescale(shard, notes, found)
    if not (is_free or line.sin):
        scale_odd(shard, count, line)
        return count

    begin_spell(notes.reel, BOTH, turn)
    pairs, signs = pair_up(shard, found, items_from(line.factors, line.axis)), shard.sample
    for pair in range(pairs):
        if not pair % EIGHT:
            store(signs, 0, turned(shard, eight_of(1.0), eight_from(shard.later, pair), line))
        place, other, sign = shard.later[pair], shard.earlier[pair], signs[pair % EIGHT]
        if is_free:
            _turn_nodes(shard, notes, place, other, sign, line, cos, sin)
        else:
            _turn_weights(shard, notes, place, other, sign, line)

    begin_spell(notes.reel, COSINE, turn)
    shares = (1.0, 1.0) if is_free else (line.cos, line.sin)
    stop = split(shard, count, shard.listed, found - 2 * pairs, line, *shares)
    for new in range(count, stop):
        place = shard.listed[new - count]
        copy_notes(notes, place, new)
        if is_free:
            notes.here[new], notes.here[place] = sin * notes.here[place], cos * notes.here[place]
            notes.nearby[new] *= line.sin
            notes.nearby[place] *= line.cos
            notes.nodes[place] = add_node(notes.reel, notes.nodes[place])
    stop = thinning.thin_new(shard, notes, count, stop, line.number)
    give_signs(shard, count, stop, line)
    begin_spell(notes.reel, SINE, turn)
    if is_free:
        for new in range(count, stop):
            notes.nodes[new] = add_node(notes.reel, notes.nodes[new])
    return stop


@helper
def _turn_weights(
    shard: Shard, notes: Notes, place: int, other: int, sign: float, line: Line
) -> None:
    """Two partners through a fixed rotation."""
    weights, spare = shard.values, shard.room
    own, others, turn = weights[place], weights[other], sign * line.sin
    copy_notes(notes, place, spare)
    weights[place], weights[other] = line.cos * own, line.cos * others
    _add(shard, notes, place, other, -turn * others)
    _add(shard, notes, other, spare, turn * own)


@helper
def _turn_nodes(
    shard: Shard,
    notes: Notes,
    place: int,
    other: int,
    sign: float,
    line: Line,
    cos: float,
    sin: float,
) -> None:
    """Two partners through a free rotation, which has this cos and sin in the recording."""
    weights = shard.values
    for each in place, other:
        if not weights[each]:  # it was cancelled or erased, and its partner brings it back
            weights[each], notes.nodes[each] = 1.0, ZERO
            notes.here[each] = notes.nearby[each] = 0.0
    ratio, node = -sign * weights[other] / weights[place], notes.nodes[place]
    back = -1 / ratio
    notes.nodes[place] = add_pair(notes.reel, node, notes.nodes[other], ratio)
    notes.nodes[other] = add_pair(notes.reel, notes.nodes[other], node, back)
    for values, kept, moved in (notes.here, cos, sin), (notes.nearby, line.cos, line.sin):
        own, others = values[place], values[other]
        values[place] = kept * own + moved * ratio * others
        values[other] = kept * others + moved * back * own


@helper
def _add(shard: Shard, notes: Notes, place: int, other: int, weight: float) -> None:
    """Add a multiple of the other string's node to this string. The spell must be a plain sum."""
    weights = shard.values
    if not weights[place]:
        weights[place] = weight
        copy_notes(notes, other, place)
    elif notes.nodes[place] == notes.nodes[other]:  # if these cancel, they do so at all angles
        total = weights[place] + weight
        weights[place] = total if abs(total) > CANCELLED * abs(weight) else 0.0
    elif weight:
        # The larger weight stays, so that the ratio cannot overflow.
        if abs(weight) > abs(weights[place]):
            larger, smaller, ratio, weights[place] = other, place, weights[place] / weight, weight
        else:
            larger, smaller, ratio = place, other, weight / weights[place]
        notes.nodes[place] = add_pair(notes.reel, notes.nodes[larger], notes.nodes[smaller], ratio)
        notes.here[place] = notes.here[larger] + ratio * notes.here[smaller]
        notes.nearby[place] = notes.nearby[larger] + ratio * notes.nearby[smaller]


@helper
def _transfer(shard: Shard, notes: Notes, count: int, line: Line) -> int:
    thinning.rescale(shard, notes, list_odd(shard, count, changed_by(line)))
    stop = branch(shard, count, line)
    for new in range(count, stop):
        copy_notes(notes, shard.earlier[new - count], new)
    if stop == count:
        return count
    return thinning.thin_new(shard, notes, count, _merge(shard, notes, count, stop), line.number)


@helper
def _merge(shard: Shard, notes: Notes, first: int, stop: int) -> int:
    """Add each string from `first` on to an equal one, if any. Returns the end of those left."""
    begin_spell(notes.reel, BOTH, PLAIN_SUM)
    for pair in range(pair_equals(shard, stop)):
        new = shard.later[pair]
        _add(shard, notes, shard.earlier[pair], new, shard.values[new])
        shard.values[new] = 0.0
    return without_zeros(shard, first, stop)
