"""Takes strings through some lines as the string engine does, and writes each step on a reel."""

from typing import NamedTuple

from pauliprop_torch.engines.strings.kernel import partners
from pauliprop_torch.engines.strings.kernel.branches import CANCELLED, give_signs, split
from pauliprop_torch.engines.strings.kernel.line import (
    Line,
    line_at,
    sign_of_turn,
    table_row,
    write_branch,
)
from pauliprop_torch.engines.strings.kernel.pointer_tuples import as_pointers
from pauliprop_torch.engines.strings.kernel.rounding import advance_limits, begin_rounding
from pauliprop_torch.engines.strings.kernel.shard import (
    KEEP_ALL,
    TOO_MANY,
    Rule,
    Shard,
    Tallies,
    shard_in,
)
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE, Tables
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.plan.value_limit import Limits
from pauliprop_torch.engines.tapes import thinning
from pauliprop_torch.engines.tapes.reel import NODES, ZERO, Reel, add_node, add_pair, begin_spell
from pauliprop_torch.engines.tapes.tape import BOTH, COSINE, PLAIN_SUM, SINE
from pauliprop_torch.engines.tapes.thinning import OVERFLOWED, Notes, copy_notes
from pauliprop_torch.runtime.arrays import IntegerRows, Integers, Real
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import float_pointer, pointer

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
    note_rows: IntegerRows,
    reel: Reel,
    tallies: Tallies,
) -> None:
    """The scratch memory holds the strings before and after. `note_rows` has their notes."""
    lines, tables, limits, turns = as_pointers(plan)
    shard, line, indexed = shard_in(scratch, tallies[0], stretch.rule), stretch.first, 0
    here, nearby = float_pointer(note_rows[0, 1:]), float_pointer(note_rows[0, 2:])
    notes = Notes(pointer(note_rows), here, nearby, as_pointers(reel))
    tally, count = shard.tally, shard.tally.count
    begin_rounding(shard, pointer(slot_levels))
    if stretch.merges_first:
        count = _merge(shard, notes, 0, count)
    while line < stretch.stop and count and tally.work <= _BETWEEN_LOOKS:
        needed = count * (1 + lines.first_factors[line + 1] - lines.first_factors[line])
        if needed > shard.room or reel.used[NODES] + count + needed > len(reel.sources):
            break
        partners.index(shard, indexed, count, lines, line, stretch.first, stretch.stop)
        advance_limits(shard, limits, line)

        indexed, own = count, line_at(lines, tables, line, shard.stride)
        if own.table == NO_TABLE:
            count = _rotate(shard, notes, count, own, turns)
        else:
            count = _transfer(shard, notes, count, own)
        line += 1
        if count > 1.5 * stretch.most or not lines.first_bits[line]:
            count, indexed = thinning.settle(shard, notes, count, stretch.most, line - 1), 0
            if count > stretch.most or count == OVERFLOWED:
                count = TOO_MANY if count > 0 else count
                break
    tally.count, tally.line = count, line if count else stretch.stop


@helper
def _rotate(shard: Shard, notes: Notes, count: int, line: Line, turns: Turns) -> int:
    """A fixed angle goes into the weights, and a free one into the nodes."""
    turn, cos, sin = turns.turns[line.number], turns.cos[line.number], turns.sin[line.number]
    is_free, found = turn != PLAIN_SUM, partners.list_odd(shard, count, line.first_bit, 1)
    shard.tally.work += found
    thinning.rescale(shard, notes, found)
    if not (is_free or line.sin):
        for place in range(found):
            shard.values[shard.listed[place]] *= line.cos
        return count

    begin_spell(notes.reel, BOTH, turn)
    paired = partners.pair_up(shard, found, line)
    for pair in range(0, paired, 2):
        row, other = shard.pairs[pair], shard.pairs[pair + 1]
        if is_free:
            _turn_nodes(shard, notes, row, other, line, cos, sin)
        else:
            _turn_weights(shard, notes, row, other, line)

    begin_spell(notes.reel, COSINE, turn)
    shares = (1.0, 1.0) if is_free else (line.cos, line.sin)
    stop = split(shard, count, found - paired, line, *shares)
    for place in range(found - paired):
        row, new = shard.listed[place], (count + place) * shard.stride
        copy_notes(notes, row, new)
        if is_free:
            notes.here[new], notes.here[row] = sin * notes.here[row], cos * notes.here[row]
            notes.nearby[new] *= line.sin
            notes.nearby[row] *= line.cos
            notes.nodes[row] = add_node(notes.reel, notes.nodes[row])
    stop = thinning.thin_new(shard, notes, count, stop, line.number)
    give_signs(shard, count, stop, line)
    begin_spell(notes.reel, SINE, turn)
    if is_free:
        for new in range(count * shard.stride, stop * shard.stride, shard.stride):
            notes.nodes[new] = add_node(notes.reel, notes.nodes[new])
    return stop


@helper
def _turn_weights(shard: Shard, notes: Notes, row: int, other: int, line: Line) -> None:
    """Two partners through a fixed rotation."""
    weights, spare = shard.values, shard.room * shard.stride
    own, others, turn = weights[row], weights[other], sign_of_turn(shard, row, line) * line.sin
    copy_notes(notes, row, spare)
    weights[row], weights[other] = line.cos * own, line.cos * others
    _add(shard, notes, row, other, -turn * others)
    _add(shard, notes, other, spare, turn * own)


@helper
def _turn_nodes(
    shard: Shard, notes: Notes, row: int, other: int, line: Line, cos: float, sin: float
) -> None:
    """Two partners through a free rotation, which has this cos and sin in the recording."""
    weights = shard.values
    for each in row, other:
        if not weights[each]:  # it was cancelled or erased, and its partner brings it back
            weights[each], notes.nodes[each] = 1.0, ZERO
            notes.here[each] = notes.nearby[each] = 0.0
    ratio, node = -sign_of_turn(shard, row, line) * weights[other] / weights[row], notes.nodes[row]
    back = -1 / ratio
    notes.nodes[row] = add_pair(notes.reel, node, notes.nodes[other], ratio)
    notes.nodes[other] = add_pair(notes.reel, notes.nodes[other], node, back)
    for values, kept, turned in (notes.here, cos, sin), (notes.nearby, line.cos, line.sin):
        own, others = values[row], values[other]
        values[row] = kept * own + turned * ratio * others
        values[other] = kept * others + turned * back * own


@helper
def _add(shard: Shard, notes: Notes, row: int, other: int, weight: float) -> None:
    """Add a multiple of the other row's node to this string. The spell must be a plain sum."""
    weights = shard.values
    if not weights[row]:
        weights[row] = weight
        copy_notes(notes, other, row)
    elif notes.nodes[row] == notes.nodes[other]:  # if these cancel, they do so at all angles
        total = weights[row] + weight
        weights[row] = total if abs(total) > CANCELLED * abs(weight) else 0.0
    elif weight:
        # The larger weight stays, so that the ratio cannot overflow.
        if abs(weight) > abs(weights[row]):
            larger, smaller, ratio, weights[row] = other, row, weights[row] / weight, weight
        else:
            larger, smaller, ratio = row, other, weight / weights[row]
        notes.nodes[row] = add_pair(notes.reel, notes.nodes[larger], notes.nodes[smaller], ratio)
        notes.here[row] = notes.here[larger] + ratio * notes.here[smaller]
        notes.nearby[row] = notes.nearby[larger] + ratio * notes.nearby[smaller]


@helper
def _transfer(shard: Shard, notes: Notes, count: int, line: Line) -> int:
    weights, firsts = shard.values, line.tables.firsts
    found, stop = partners.list_changed(shard, count, line), count
    thinning.rescale(shard, notes, found)
    for place in range(found):
        row = shard.listed[place]
        source = table_row(shard, row, line)
        for entry in range(firsts[source], firsts[source + 1] if weights[row] else 0):
            new, stop = stop * shard.stride, stop + 1
            weights[new] = write_branch(shard, row, line, entry, new)
            copy_notes(notes, row, new)
        weights[row] *= line.tables.kept[source]
    shard.tally.work += 0.3 * found + stop - count
    if stop == count:
        return count
    return thinning.thin_new(shard, notes, count, _merge(shard, notes, count, stop), line.number)


@helper
def _merge(shard: Shard, notes: Notes, first: int, stop: int) -> int:
    """Add each string from `first` on to an equal one, if any. Returns the end of those left."""
    weights, stride = shard.values, shard.stride
    bits = partners.clear_buckets(shard, stop - first)
    shard.tally.work += 0.15 * first
    begin_spell(notes.reel, BOTH, PLAIN_SUM)
    for new in range(first * stride, stop * stride, stride):
        bucket = partners.find_bucket(shard, new, bits)
        if shard.buckets[bucket] == partners.EMPTY:
            shard.buckets[bucket] = new
        else:
            _add(shard, notes, shard.buckets[bucket], new, weights[new])
            weights[new] = 0.0
    for row in range(0, first * stride, stride):
        new = partners.equal_of(shard, row, bits)
        if new != partners.EMPTY:
            _add(shard, notes, row, new, weights[new])
            weights[new] = 0.0
    return thinning.compact(shard, notes, first, stop)
