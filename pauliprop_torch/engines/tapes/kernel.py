"""Takes strings through some lines as the string engine does, and writes each step on a reel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.strings.kernel.branches import CANCELLED, MINUS_I
from pauliprop_torch.engines.strings.kernel.partners import (
    EMPTY,
    chain_pairs,
    clear_buckets,
    find_bucket,
    index,
    keep_unpaired,
    list_odd,
    partner_of,
    write_syndromes,
)
from pauliprop_torch.engines.strings.kernel.pointer_tuples import as_pointers
from pauliprop_torch.engines.strings.kernel.rounding import advance_limits, begin_rounding, salt_of
from pauliprop_torch.engines.strings.kernel.shard import TOO_MANY, Rule, Shard, shard_in
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE, Tables
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.plan.value_limit import Limits
from pauliprop_torch.engines.strings.rows import (
    HASH,
    SYNDROME,
    product_sign,
    write_product,
)
from pauliprop_torch.engines.tapes.reel import NODES, ZERO, Reel, add_node, add_pair, begin_spell
from pauliprop_torch.engines.tapes.tape import BOTH, COSINE, PLAIN_SUM, SINE
from pauliprop_torch.engines.tapes.thinning import (
    OVERFLOWED,
    Notes,
    compact,
    copy_notes,
    rescale,
    settle_notes,
    thin,
    weigh_notes,
)
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import float_pointer, pointer, shift_down


class Turns(NamedTuple):
    """For each line. Its own cos and sin are those at the nearby angles."""

    turns: Integers  # as a piece has them; PLAIN_SUM where no angle is free
    cos: Real  # at the angles of the recording
    sin: Real


class Stretch(NamedTuple):
    """The work of one call. It stops before a line that might not fit, and after much work."""

    first: int
    stop: int
    merges_first: bool  # the strings may hold equal ones, as after a mixture
    most: int  # strings
    pause_work: float
    rule: Rule
    slot_levels: Integers


@scalar_kernel
def record(
    stretch: Stretch,
    lines: Lines,
    tables: Tables,
    limits: Limits,
    turns: Turns,
    scratch: Shard,
    note_rows: Integers,
    reel: Reel,
    tallies: NDArray[np.void],
) -> None:
    """The scratch memory holds the strings before and after. `note_rows` has their notes."""
    shard, line, indexed = shard_in(scratch, tallies[0], stretch.rule), stretch.first, 0
    notes = Notes(
        pointer(note_rows[0]), float_pointer(note_rows[0, 1:]), float_pointer(note_rows[0, 2:])
    )
    tally, count, most_nodes = shard.tally, shard.tally.count, len(reel.sources)
    stretch, lines, tables, limits, turns, reel = as_pointers(
        (stretch, lines, tables, limits, turns, reel)
    )
    begin_rounding(shard, stretch.slot_levels)
    if stretch.merges_first:
        count = _merge(shard, notes, reel, 0, count)
    while line < stretch.stop and count and tally.work <= stretch.pause_work:
        needed = count * (1 + lines.first_factors[line + 1] - lines.first_factors[line])
        if needed > shard.room or reel.used[NODES] + count + needed > most_nodes:
            break
        if line == stretch.first or not lines.first_bits[line]:
            write_syndromes(shard, count, lines, lines.windows[line])
            indexed, tally.work = 0, tally.work + count / 2
        index(shard, indexed, count, lines.first_bits[line], 64)
        advance_limits(shard, limits, line)

        indexed = count
        if lines.tables[line] == NO_TABLE:
            count = _rotate(shard, notes, reel, count, lines, line, turns)
        else:
            count = _transfer(shard, notes, reel, count, lines, line, tables)
        line += 1
        if count > 1.5 * stretch.most or not lines.first_bits[line]:
            count, indexed = settle_notes(shard, notes, count, stretch.most, line - 1), 0
            if count > stretch.most or count == OVERFLOWED:
                count = TOO_MANY if count > 0 else count
                break
    tally.count, tally.line = count, line if count else stretch.stop


@helper
def _rotate(
    shard: Shard, notes: Notes, reel: Reel, count: int, lines: Lines, line: int, turns: Turns
) -> int:
    rows, weights, listed, stride = shard.rows, shard.values, shard.listed, shard.stride
    factors, axis = lines.factors, lines.first_factors[line] * stride
    turn, found = turns.turns[line], list_odd(shard, count, lines.first_bits[line], 1)
    shard.tally.work += found
    rescale(shard, notes, reel, found)
    if turn == PLAIN_SUM and not lines.sin[line]:
        for place in range(found):
            weights[listed[place]] *= lines.cos[line]
        return count

    # A fixed angle goes into the weights, and a free one into the nodes.
    is_free, alone = turn != PLAIN_SUM, _rotate_pairs(shard, notes, reel, found, lines, line, turns)
    cos, sin = (1.0, 1.0) if is_free else (lines.cos[line], lines.sin[line])
    begin_spell(reel, COSINE, turn)
    for place in range(alone):
        row, new = listed[place], (count + place) * stride
        write_product(rows, row, factors, axis, stride, new)
        copy_notes(notes, row, new)
        weights[new], weights[row] = sin * weights[row], cos * weights[row]
        if is_free:
            notes.here[new], notes.here[row] = (
                turns.sin[line] * notes.here[row],
                turns.cos[line] * notes.here[row],
            )
            notes.nearby[new] *= lines.sin[line]
            notes.nearby[row] *= lines.cos[line]
            notes.nodes[row] = add_node(reel, notes.nodes[row])
    stop = _thin_new(shard, notes, count, count + alone, line)
    begin_spell(reel, SINE, turn)
    for new in range(count * stride, stop * stride, stride):
        weights[new] *= -product_sign(rows, new, factors, axis, stride, MINUS_I)
        if is_free:
            notes.nodes[new] = add_node(reel, notes.nodes[new])
    return stop


@helper
def _rotate_pairs(
    shard: Shard, notes: Notes, reel: Reel, found: int, lines: Lines, line: int, turns: Turns
) -> int:
    """Rotate the listed rows whose partners are held. Leave the others listed, and count them."""
    rows, listed, stride = shard.rows, shard.listed, shard.stride
    factors, axis = lines.factors, lines.first_factors[line] * stride
    begin_spell(reel, BOTH, turns.turns[line])
    for meeting in range(chain_pairs(shard, found, factors[axis + HASH])):
        place = shard.meetings[meeting]
        before = partner_of(shard, place, factors, axis)
        if before != EMPTY:
            sign = product_sign(rows, listed[place], factors, axis, stride, MINUS_I)
            _rotate_pair(
                shard, notes, reel, listed[place], listed[before], sign, lines, line, turns
            )
            listed[place] = listed[before] = EMPTY
    return keep_unpaired(shard, found)


@helper
def _rotate_pair(
    shard: Shard,
    notes: Notes,
    reel: Reel,
    row: int,
    other: int,
    sign: int,
    lines: Lines,
    line: int,
    turns: Turns,
) -> None:
    """The first string σ becomes cos·σ + sign·sin·τ, and the other, τ, cos·τ − sign·sin·σ."""
    weights, spare = shard.values, shard.room * shard.stride
    if turns.turns[line] == PLAIN_SUM:
        own, others, turn = weights[row], weights[other], sign * lines.sin[line]
        copy_notes(notes, row, spare)
        weights[row], weights[other] = lines.cos[line] * own, lines.cos[line] * others
        _add(shard, notes, reel, row, other, -turn * others)
        _add(shard, notes, reel, other, spare, turn * own)
        return
    for each in row, other:
        if not weights[each]:  # it was cancelled or erased, and its partner brings it back
            weights[each], notes.nodes[each] = 1.0, ZERO
            notes.here[each] = notes.nearby[each] = 0.0
    ratio, node = -sign * weights[other] / weights[row], notes.nodes[row]
    back = -1 / ratio
    notes.nodes[row] = add_pair(reel, node, notes.nodes[other], ratio)
    notes.nodes[other] = add_pair(reel, notes.nodes[other], node, back)
    for values, cos, sin in (
        (notes.here, turns.cos[line], turns.sin[line]),
        (notes.nearby, lines.cos[line], lines.sin[line]),
    ):
        own, others = values[row], values[other]
        values[row], values[other] = (
            cos * own + sin * ratio * others,
            cos * others + sin * back * own,
        )


@helper
def _add(shard: Shard, notes: Notes, reel: Reel, row: int, other: int, weight: float) -> None:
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
        notes.nodes[row] = add_pair(reel, notes.nodes[larger], notes.nodes[smaller], ratio)
        notes.here[row] = notes.here[larger] + ratio * notes.here[smaller]
        notes.nearby[row] = notes.nearby[larger] + ratio * notes.nearby[smaller]


@helper
def _transfer(
    shard: Shard, notes: Notes, reel: Reel, count: int, lines: Lines, line: int, tables: Tables
) -> int:
    rows, weights, stride, factors = shard.rows, shard.values, shard.stride, lines.factors
    table, first_bit, mask = (
        lines.tables[line],
        lines.first_bits[line],
        (1 << lines.reads[line]) - 1,
    )
    kept, firsts, found, stop = tables.kept, tables.firsts, count, count
    if kept[table] == 1 and firsts[table] == firsts[table + 1]:  # the identity stays as it is
        found = list_odd(shard, count, first_bit, lines.reads[line])
    else:
        for place in range(count):
            shard.listed[place] = place * stride
    rescale(shard, notes, reel, found)
    for place in range(found):
        row = shard.listed[place]
        source = table + (shift_down(rows[row + SYNDROME], first_bit) & mask)
        for entry in range(firsts[source], firsts[source + 1] if weights[row] else 0):
            factor, new = (
                (lines.first_factors[line] + tables.factors[entry]) * stride,
                stop * stride,
            )
            write_product(rows, row, factors, factor, stride, new)
            copy_notes(notes, row, new)
            sign = product_sign(rows, row, factors, factor, stride, tables.powers[entry])
            weights[new], stop = weights[row] * tables.values[entry] * sign, stop + 1
        weights[row] *= kept[source]
    shard.tally.work += 0.3 * found + stop - count
    if stop == count:
        return count
    return _thin_new(shard, notes, count, _merge(shard, notes, reel, count, stop), line)


@helper
def _merge(shard: Shard, notes: Notes, reel: Reel, first: int, stop: int) -> int:
    """Add each string from `first` on to an equal one, if any. Returns the end of those left."""
    weights, stride, bits = shard.values, shard.stride, clear_buckets(shard, stop - first)
    shard.tally.work += 0.15 * first
    begin_spell(reel, BOTH, PLAIN_SUM)
    for new in range(first * stride, stop * stride, stride):
        bucket = find_bucket(shard, new, bits)
        if shard.buckets[bucket] == EMPTY:
            shard.buckets[bucket] = new
        else:
            _add(shard, notes, reel, shard.buckets[bucket], new, weights[new])
            weights[new] = 0.0
    for row in range(0, first * stride, stride):
        new = shard.buckets[find_bucket(shard, row, bits)] if weights[row] else EMPTY
        if new != EMPTY:
            _add(shard, notes, reel, row, new, weights[new])
            weights[new] = 0.0
    return compact(shard, notes, first, stop)


@helper
def _thin_new(shard: Shard, notes: Notes, first: int, stop: int, line: int) -> int:
    if not (shard.tally.threshold and shard.rule.applies):
        return stop
    weigh_notes(shard, notes, first, stop)
    return thin(shard, notes, first, stop, 1.0, salt_of(shard.rule.key, line, 0))
