"""The fused CPU kernel: a whole program on one cache-sized tile of words at a time.

Plane p of a tile is memory[p·tile : (p + 1)·tile]. torch_executor.py is the plain form of this
file, and gives the same bits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.bitsliced.batches import ALIAS_BITS, BUTTERFLY_MASKS, AliasTable
from pauliprop_torch.engines.bitsliced.compiler.program import FIRST_INPUT, ONES, Op
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import IntegerRows, Integers, Real, RealRows
from pauliprop_torch.runtime.jit.compiler import helper, kernel
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.scalars import lowest_bit, pointer, shift_down
from pauliprop_torch.runtime.jit.vectors import (
    WORDS,
    add_up,
    any_set,
    count_set,
    load,
    repeat,
    store,
)

HISTOGRAM_BITS = 6
# Past the program's planes: seeds, live lanes, then scratch.
SCRATCH_PLANES = 2 + 2**HISTOGRAM_BITS

_GAMMA = splitmix.signed(splitmix.GAMMA)
_FIRST, _SECOND = map(splitmix.signed, splitmix.MULTIPLIERS)
_SHIFTS = splitmix.SHIFTS
_BYTE_ONES = 0x0101010101010101


class Layout(NamedTuple):
    """A stratum, with offsets into the memory in place of planes."""

    tile: int
    lines: IntegerRows
    alias: AliasTable
    table_rows: IntegerRows
    values: Real
    logarithmic: bool
    few_planes: Integers  # those of the histogram
    dead: int
    sign: int
    seeds: int


class Room(NamedTuple):
    memory: Integers
    octets: NDArray[np.uint8]  # its scratch planes, as bytes
    places: NDArray[np.uint32]  # this and the others have an entry for each live lane
    indices: NDArray[np.int32]
    weights: Real


@helper
def _mix(state: int) -> int:
    """Of a word, or of each word of a vector."""
    state = (state ^ (state >> _SHIFTS[0])) * _FIRST
    state = (state ^ (state >> _SHIFTS[1])) * _SECOND
    return state ^ (state >> _SHIFTS[2])


@helper
def _coin(m: Pointer[int], line: Integers, seeds: int, tile: int, used: int) -> None:
    """Compare random words with the bits of `rest`, highest first, until all lanes are decided."""
    target, where, draw, spared, rest = line[1], line[2], line[3], line[4], line[5]
    span = range(0, used, WORDS)
    if rest << 1 == 0:
        for at in span:
            store(m, target + at, load(m, where + at) & _mix(load(m, seeds + at) + draw))
        return
    undecided, waiting = seeds + 2 * tile, seeds + 3 * tile
    lanes = add_up(count_set(load(m, where) & (load(m, spared) ^ -1)))
    count = 0
    if lanes:
        for at in span:
            before = load(m, where + at) & (load(m, spared + at) ^ -1)
            decided = before & _mix(load(m, seeds + at) + draw)
            store(m, undecided + at, before ^ decided)
            store(m, target + at, decided & (rest >> 63))
        rest, draw, lanes = rest << 1, draw + _GAMMA, lanes >> 1
        # Each round halves the undecided lanes. While most vectors have some, looking costs more
        # than it saves; afterwards a list of the open vectors avoids unpredictable branches.
        while rest and lanes > 1:
            if rest < 0:
                for at in span:
                    before = load(m, undecided + at)
                    decided = before & _mix(load(m, seeds + at) + draw)
                    store(m, undecided + at, before ^ decided)
                    store(m, target + at, load(m, target + at) | decided)
            else:
                for at in span:
                    tails = _mix(load(m, seeds + at) + draw)
                    store(m, undecided + at, load(m, undecided + at) & (tails ^ -1))
            rest, draw, lanes = rest << 1, draw + _GAMMA, lanes >> 1
        for at in span:
            m[waiting + count] = at
            count += any_set(load(m, undecided + at))
    else:
        for at in span:
            before = load(m, where + at) & (load(m, spared + at) ^ -1)
            store(m, undecided + at, before)
            store(m, target + at, repeat(0))
            m[waiting + count] = at
            count += any_set(before)
    while rest and count:
        kept = 0
        for place in range(count):
            at = m[waiting + place]
            before = load(m, undecided + at)
            decided = before & _mix(load(m, seeds + at) + draw)
            store(m, undecided + at, before ^ decided)
            store(m, target + at, load(m, target + at) | (decided & (rest >> 63)))
            m[waiting + kept] = at
            kept += any_set(before ^ decided)
        rest, draw, count = rest << 1, draw + _GAMMA, kept


@helper
def _execute(m: Pointer[int], lines: IntegerRows, seeds: int, tile: int, used: int) -> None:
    span = range(0, used, WORDS)
    for line in lines:
        op, t, a, b, c = line[0], line[1], line[2], line[3], line[4]
        if op == Op.XOR:
            for i in span:
                store(m, t + i, load(m, a + i) ^ load(m, b + i))
        elif op == Op.AND:
            for i in span:
                store(m, t + i, load(m, a + i) & load(m, b + i))
        elif op == Op.ANDN:
            for i in span:
                store(m, t + i, load(m, a + i) & (load(m, b + i) ^ -1))
        elif op == Op.OR:
            for i in span:
                store(m, t + i, load(m, a + i) | load(m, b + i))
        elif op == Op.XOR_XOR:
            for i in span:
                store(m, t + i, load(m, a + i) ^ load(m, b + i) ^ load(m, c + i))
        elif op == Op.XOR_AND:
            for i in span:
                store(m, t + i, load(m, a + i) ^ (load(m, b + i) & load(m, c + i)))
        elif op == Op.XOR_ANDN:
            for i in span:
                store(m, t + i, load(m, a + i) ^ (load(m, b + i) & (load(m, c + i) ^ -1)))
        elif op == Op.XOR_OR:
            for i in span:
                store(m, t + i, load(m, a + i) ^ (load(m, b + i) | load(m, c + i)))
        elif op == Op.OR_OR:
            for i in span:
                store(m, t + i, load(m, a + i) | load(m, b + i) | load(m, c + i))
        elif op == Op.MAJORITY:
            for i in span:
                first, second = load(m, a + i), load(m, b + i)
                store(m, t + i, (first & second) | ((first ^ second) & load(m, c + i)))
        else:
            _coin(m, line, seeds, tile, used)


@helper
def _transpose(m: Pointer[int], first: int, stages: int, tile: int, used: int) -> None:
    """Transpose each square of bits in 2^stages consecutive planes."""
    for stage in range(stages):
        gap, mask = 1 << stage, BUTTERFLY_MASKS[stage]
        for row in range(1 << stages):
            if not row & gap:
                upper, lower = first + row * tile, first + (row + gap) * tile
                for at in range(0, used, WORDS):
                    a, b = load(m, upper + at), load(m, lower + at)
                    swapped = ((a >> gap) ^ b) & mask
                    store(m, upper + at, a ^ (swapped << gap))
                    store(m, lower + at, b ^ swapped)


@helper
def _draw_starts(m: Pointer[int], alias: AliasTable, seeds: int, tile: int, used: int) -> None:
    cutoffs, inputs = pointer(alias.cutoffs), pointer(alias.inputs)
    rows, parts = seeds + 2 * tile, alias.inputs.shape[1]
    for lane in range(64):
        for at in range(0, used, WORDS):
            store(m, rows + at, _mix(load(m, seeds + at) + lane * _GAMMA))
        for at in range(rows, rows + used):
            column = shift_down(m[at], 64 - alias.column_bits)
            m[at] = 2 * column + (m[at] & ((1 << ALIAS_BITS) - 1) >= cutoffs[column])
        for part in range(parts):
            plane = (FIRST_INPUT + 64 * part + lane) * tile
            for at in range(used):
                m[plane + at] = inputs[m[rows + at] * parts + part]
    for part in range(parts):
        _transpose(m, (FIRST_INPUT + 64 * part) * tile, 6, tile, used)


@helper
def _tally(m: Pointer[int], layout: Layout, live: int, used: int, counts: IntegerRows) -> None:
    """Count the live lanes, and the negative ones, for each pattern of a few planes."""
    planes, tile = layout.few_planes, layout.tile
    for place in range(len(planes)):
        for pattern in range(1 << place):
            clear, marked = live + pattern * tile, live + (pattern + (1 << place)) * tile
            for at in range(0, used, WORDS):
                lanes = load(m, clear + at)
                hit = lanes & load(m, planes[place] + at)
                store(m, marked + at, hit)
                store(m, clear + at, lanes ^ hit)
    for pattern in range(1 << len(planes)):
        every, negative = repeat(0), repeat(0)
        for at in range(0, used, WORDS):
            lanes = load(m, live + pattern * tile + at)
            every = every + count_set(lanes)
            negative = negative + count_set(lanes & load(m, layout.sign + at))
        counts[0, pattern] += add_up(every)
        counts[1, pattern] += add_up(negative)


@helper
def _weigh(room: Room, layout: Layout, live: int, used: int) -> tuple[int, float, float]:
    """Make float weights for the live lanes alone, from a byte of the planes at a time."""
    m, octets, values = pointer(room.memory), pointer(room.octets), pointer(layout.values)
    places, indices, weights = pointer(room.places), pointer(room.indices), pointer(room.weights)
    tile, square, count = layout.tile, live + layout.tile, 0
    for at in range(used):
        lanes = m[live + at]
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            # Transposed 8 by 8, a lane's byte is byte lane // 8 of plane lane % 8.
            places[count] = ((lane & 7) * tile + at) * 8 + (lane >> 3)
            count += 1
    for n in range(count):
        weights[n], indices[n] = 0.0 if layout.logarithmic else 1.0, 0
    for group in layout.table_rows:
        for row in range(8):
            for at in range(0, used, WORDS):
                store(m, square + row * tile + at, load(m, group[row] + at))
        _transpose(m, square, 3, tile, used)
        shift, first = group[8], group[9]
        if first < 0:  # a wide table: the next group has more of its index
            for n in range(count):
                indices[n] |= octets[places[n]] << shift
        elif shift:
            for n in range(count):
                weights[n] *= values[first + (indices[n] | octets[places[n]] << shift)]
                indices[n] = 0
        elif layout.logarithmic:
            for n in range(count):
                weights[n] += values[first + octets[places[n]]]
        else:
            for n in range(count):
                weights[n] *= values[first + octets[places[n]]]
    for row in range(8):
        for at in range(0, used, WORDS):
            store(m, square + row * tile + at, (load(m, layout.sign + at) >> row) & _BYTE_ONES)
    if layout.logarithmic:  # in the loop below, LLVM would call exp for every kind of weight
        for n in range(count):
            weights[n] = math.exp(weights[n])
    nonzero, total, squares = 0, 0.0, 0.0
    for n in range(count):
        weight = weights[n]
        nonzero += weight != 0
        total += weight * (1 - 2 * octets[places[n]])
        squares += weight * weight
    return nonzero, total, squares


@kernel
def run(
    layout: Layout, spans: IntegerRows, room: Room, counts: IntegerRows, totals: RealRows
) -> None:
    """Fill a column of `totals` for each tile, or add to `counts` where a histogram is cheaper."""
    m, tile, seeds = pointer(room.memory), layout.tile, layout.seeds
    for at in range(tile):
        m[at], m[ONES * tile + at] = 0, -1
    live, patterns, span, lane = seeds + tile, counts.shape[1], 0, spans[0, 1]
    for done in range(totals.shape[1]):
        filled = 0
        while filled < tile and span < len(spans):
            key, stop, word = spans[span, 0], spans[span, 2], lane >> 6
            taken = min(tile - filled, (stop + 63 >> 6) - word)
            for at in range(taken):
                m[seeds + filled + at], m[live + filled + at] = key + (word + at) * _GAMMA, -1
            m[live + filled] &= -1 << (lane & 63)
            filled, lane = filled + taken, (word + taken) << 6
            if lane >= stop:
                m[live + filled - 1] &= ~(-2 << ((stop - 1) & 63))
                span += 1
                lane = spans[min(span, len(spans) - 1), 1]
        used = -(-filled // WORDS) * WORDS
        for at in range(filled, used):
            m[live + at] = 0
        for at in range(0, used, WORDS):
            store(m, seeds + at, _mix(load(m, seeds + at)))
        if layout.alias.inputs.shape[1]:
            _draw_starts(m, layout.alias, seeds, tile, used)
        _execute(m, layout.lines, seeds, tile, used)
        survivors = repeat(0)
        for at in range(0, used, WORDS):
            lanes = load(m, live + at) & (load(m, layout.dead + at) ^ -1)
            store(m, live + at, lanes)
            survivors = survivors + count_set(lanes)
        if patterns and 4 * add_up(survivors) >= (patterns - 1) * used:
            _tally(m, layout, live, used, counts)
        elif add_up(survivors):
            totals[0, done], totals[1, done], totals[2, done] = _weigh(room, layout, live, used)
