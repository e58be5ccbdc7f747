"""The fused CPU kernel: a whole program on one cache-sized tile of words at a time.

Plane p of a tile is memory[p·tile : (p + 1)·tile]. torch_executor.py is the plain form of this
file, and gives the same bits.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros

from pauliprop_torch.engines.bitsliced.batches import ALIAS_BITS, BUTTERFLY_MASKS
from pauliprop_torch.engines.bitsliced.compiler.program import COIN_BITS, FIRST_INPUT, ONES, Op
from pauliprop_torch.engines.bitsliced.vectors import (
    WORDS,
    add_up,
    any_set,
    count_set,
    load,
    repeat,
    store,
)
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.jit.compiler import kernel

HISTOGRAM_BITS = 6
# Past the program's planes: seeds, live lanes, then scratch.
SCRATCH_PLANES = 2 + 2**HISTOGRAM_BITS

_GAMMA = splitmix.signed(splitmix.GAMMA)
_FIRST, _SECOND = map(splitmix.signed, splitmix.MULTIPLIERS)
_SHIFTS, _DRAWS_PER_COIN = splitmix.SHIFTS, splitmix.DRAWS_PER_COIN
_MASKS = tuple(map(splitmix.signed, BUTTERFLY_MASKS))
_BYTE_ONES = 0x0101010101010101


@kernel
def _mix(state: Any) -> Any:
    state = (state ^ (state >> _SHIFTS[0])) * _FIRST
    state = (state ^ (state >> _SHIFTS[1])) * _SECOND
    return state ^ (state >> _SHIFTS[2])


@njit(inline="always")
def _coin(
    memory: Integers,
    target: int,
    where: int,
    spared: int,
    seeds: int,
    tile: int,
    used: int,
    draw: int,
    rest: int,
) -> None:
    """Compare random words with the bits of `rest`, highest first, until all lanes are decided."""
    m, span = memory, range(0, used, WORDS)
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
            m[np.uint64(waiting + count)] = at
            count += any_set(load(m, undecided + at))
    else:
        for at in span:
            before = load(m, where + at) & (load(m, spared + at) ^ -1)
            store(m, undecided + at, before)
            store(m, target + at, repeat(0))
            m[np.uint64(waiting + count)] = at
            count += any_set(before)
    while rest and count:
        kept = 0
        for place in range(count):
            at = m[np.uint64(waiting + place)]
            before = load(m, undecided + at)
            decided = before & _mix(load(m, seeds + at) + draw)
            store(m, undecided + at, before ^ decided)
            store(m, target + at, load(m, target + at) | (decided & (rest >> 63)))
            m[np.uint64(waiting + kept)] = at
            kept += any_set(before ^ decided)
        rest, draw, count = rest << 1, draw + _GAMMA, kept


@kernel
def _execute(
    memory: Integers, code: Any, thresholds: Integers, seeds: int, tile: int, used: int
) -> None:
    """`code` holds offsets into `memory` in place of planes."""
    m, span = memory, range(0, used, WORDS)
    for line in range(len(code)):
        op, t, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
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
            draw = (b + 1) * _DRAWS_PER_COIN * _GAMMA
            _coin(m, t, a, c, seeds, tile, used, draw, thresholds[b] << (64 - COIN_BITS))


@kernel
def _transpose(memory: Integers, first: int, stages: int, tile: int, used: int) -> None:
    """Transpose each square of bits in 2^stages consecutive planes."""
    for stage in range(stages):
        gap, mask = 1 << stage, _MASKS[stage]
        for row in range(1 << stages):
            if not row & gap:
                upper, lower = first + row * tile, first + (row + gap) * tile
                for at in range(0, used, WORDS):
                    a, b = load(memory, upper + at), load(memory, lower + at)
                    swapped = ((a >> gap) ^ b) & mask
                    store(memory, upper + at, a ^ (swapped << gap))
                    store(memory, lower + at, b ^ swapped)


@kernel
def _draw_starts(memory: Integers, alias: Any, seeds: int, tile: int, used: int) -> None:
    column_bits, cutoffs, inputs = alias
    m, rows = memory, seeds + 2 * tile
    for lane in range(64):
        for at in range(0, used, WORDS):
            store(m, rows + at, _mix(load(m, seeds + at) + lane * _GAMMA))
        for at in range(np.uint64(rows), np.uint64(rows + used)):
            column = np.uint64(m[at]) >> np.uint64(64 - column_bits)
            is_second = m[at] & ((1 << ALIAS_BITS) - 1) >= cutoffs[column]
            m[at] = column + column + np.uint64(is_second)
        for part in range(inputs.shape[1]):
            plane = (FIRST_INPUT + 64 * part + lane) * tile
            for at in range(used):
                m[np.uint64(plane + at)] = inputs[np.uint64(m[np.uint64(rows + at)]), part]
    for part in range(inputs.shape[1]):
        _transpose(memory, (FIRST_INPUT + 64 * part) * tile, 6, tile, used)


@kernel
def _tally(
    memory: Integers, live: int, sign: int, planes: Integers, tile: int, used: int, counts: Integers
) -> None:
    """Count the live lanes, and the negative ones, for each pattern of a few planes."""
    for place in range(len(planes)):
        for pattern in range(1 << place):
            clear, marked = live + pattern * tile, live + (pattern + (1 << place)) * tile
            for at in range(0, used, WORDS):
                lanes = load(memory, clear + at)
                hit = lanes & load(memory, planes[place] * tile + at)
                store(memory, marked + at, hit)
                store(memory, clear + at, lanes ^ hit)
    for pattern in range(1 << len(planes)):
        every, negative = repeat(0), repeat(0)
        for at in range(0, used, WORDS):
            lanes = load(memory, live + pattern * tile + at)
            every = every + count_set(lanes)
            negative = negative + count_set(lanes & load(memory, sign + at))
        counts[pattern, 0] += add_up(every)
        counts[pattern, 1] += add_up(negative)


@kernel
def _weigh(
    memory: Integers, live: int, sign: int, tables: Any, tile: int, used: int, scratch: Any
) -> tuple[int, float, float]:
    """Make float weights for the live lanes alone, from a byte of the planes at a time."""
    groups, values, logarithmic = tables
    places, indices, weights = scratch
    count = 0
    for at in range(used):
        lanes = memory[live + at]
        while lanes:
            lane = trailing_zeros(lanes)
            lanes &= lanes - 1
            # Transposed 8 by 8, a lane's byte is byte lane // 8 of plane lane % 8.
            places[count] = ((lane & 7) * tile + at) * 8 + (lane >> 3)
            count += 1
    weights[:count], indices[:count] = 0.0 if logarithmic else 1.0, 0
    square = live + tile
    octets = memory[square:].view(np.uint8)
    for group in groups:
        for row in range(8):
            for at in range(0, used, WORDS):
                store(memory, square + row * tile + at, load(memory, group[row] * tile + at))
        _transpose(memory, square, 3, tile, used)
        shift, first = group[8], group[9]
        if first < 0:  # a wide table: the next group has more of its index
            for n in range(count):
                indices[n] |= octets[places[n]] << shift
            continue
        table = values[first:]
        if shift:
            for n in range(count):
                weights[n] *= table[indices[n] | octets[places[n]] << shift]
            indices[:count] = 0
        elif logarithmic:
            for n in range(count):
                weights[n] += table[octets[places[n]]]
        else:
            for n in range(count):
                weights[n] *= table[octets[places[n]]]
    for row in range(8):
        for at in range(0, used, WORDS):
            store(memory, square + row * tile + at, (load(memory, sign + at) >> row) & _BYTE_ONES)
    if logarithmic:  # in the loop below, LLVM would call exp for every kind of weight
        for n in range(count):
            weights[n] = math.exp(weights[n])
    nonzero, total, squares = 0, 0.0, 0.0
    for n in range(count):
        weight = weights[n]
        nonzero += weight != 0
        total += weight * (1 - 2 * np.int64(octets[places[n]]))
        squares += weight * weight
    return nonzero, total, squares


@kernel
def run(
    memory: Integers,
    spans: Integers,
    program: Any,
    alias: Any,
    tables: Any,
    few_planes: Integers,
    counts: Integers,
    totals: Real,
) -> None:
    """Fill a row of `totals` for each tile, or add to `counts` where a histogram is cheaper."""
    code, thresholds, planes, dead, sign, tile = program
    seeds, live = planes * tile, (planes + 1) * tile
    memory[: ONES * tile], memory[ONES * tile : FIRST_INPUT * tile] = 0, -1
    scratch = np.empty(64 * tile, np.uint32), np.empty(64 * tile, np.int32), np.empty(64 * tile)
    span, lane = 0, spans[0, 1]
    for row in range(len(totals)):
        filled = 0
        while filled < tile and span < len(spans):
            key, stop, word = spans[span, 0], spans[span, 2], lane >> 6
            taken = min(tile - filled, (stop + 63 >> 6) - word)
            for at in range(taken):
                memory[np.uint64(seeds + filled + at)] = key + (word + at) * _GAMMA
            memory[live + filled : live + filled + taken] = -1
            memory[live + filled] &= -1 << (lane & 63)
            filled, lane = filled + taken, (word + taken) << 6
            if lane >= stop:
                memory[live + filled - 1] &= ~(-2 << ((stop - 1) & 63))
                span += 1
                lane = spans[min(span, len(spans) - 1), 1]
        used = -(-filled // WORDS) * WORDS
        memory[live + filled : live + used] = 0
        for at in range(0, used, WORDS):
            store(memory, seeds + at, _mix(load(memory, seeds + at)))
        if alias[2].shape[1]:
            _draw_starts(memory, alias, seeds, tile, used)
        _execute(memory, code, thresholds, seeds, tile, used)
        survivors = repeat(0)
        for at in range(0, used, WORDS):
            lanes = load(memory, live + at) & (load(memory, dead * tile + at) ^ -1)
            store(memory, live + at, lanes)
            survivors = survivors + count_set(lanes)
        if len(counts) and 4 * add_up(survivors) >= (len(counts) - 1) * used:
            _tally(memory, live, sign * tile, few_planes, tile, used, counts)
        elif add_up(survivors):
            nonzero, total, squares = _weigh(memory, live, sign * tile, tables, tile, used, scratch)
            totals[row, 0], totals[row, 1], totals[row, 2] = nonzero, total, squares
