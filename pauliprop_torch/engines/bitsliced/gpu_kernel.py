# mypy: disable-error-code="no-untyped-def, no-untyped-call, no-redef"
"""The fused GPU kernel: start strings, program, coins, weights and sums, for any plan.

It interprets programs, so it is compiled once. A block is one warp, and each of its threads works
on one word of every plane, in scratch memory that no other thread touches. Triton reads annotations
as its own types, so the arguments carry no others.
"""

import triton
import triton.language as tl

from pauliprop_torch.engines.bitsliced.batches import ALIAS_BITS
from pauliprop_torch.engines.bitsliced.compiler.program import FIRST_INPUT, Op
from pauliprop_torch.engines.bitsliced.gpu_layout import BLOCK, HEADER, LINE
from pauliprop_torch.runtime import splitmix

_BLOCK, _HEADER, _LINE, _FIRST_INPUT = map(tl.constexpr, (BLOCK, HEADER, LINE, FIRST_INPUT))
_GAMMA, _FIRST, _SECOND = (
    tl.constexpr(splitmix.signed(n)) for n in (splitmix.GAMMA, *splitmix.MULTIPLIERS)
)
_SHIFT_1, _SHIFT_2, _SHIFT_3 = map(tl.constexpr, splitmix.SHIFTS)
_ALIAS_MASK = tl.constexpr(2**ALIAS_BITS - 1)
_XOR, _AND, _ANDN, _OR, _XOR_XOR, _XOR_AND, _XOR_ANDN, _XOR_OR, _OR_OR, _MAJORITY, _COIN = (
    tl.constexpr(int(op)) for op in Op
)


@triton.jit
def _down(bits, shift):
    return (bits.to(tl.uint64, bitcast=True) >> shift).to(tl.int64, bitcast=True)


@triton.jit
def _mix(state):
    state = (state ^ _down(state, _SHIFT_1)) * _FIRST
    state = (state ^ _down(state, _SHIFT_2)) * _SECOND
    return state ^ _down(state, _SHIFT_3)


@triton.jit
def _any(lanes):
    return tl.max((lanes != 0).to(tl.int32)) != 0


@triton.jit
def _draw_starts(memory, seeds, data, header):
    cutoffs, inputs = tl.load(header), tl.load(header + 1)
    parts, column_bits = tl.load(header + 2), tl.load(header + 3)
    part = parts * 0
    while part < parts:
        square, lane = memory + (_FIRST_INPUT + 64 * part) * _BLOCK, parts * 0
        while lane < 64:
            drawn = _mix(seeds + lane * _GAMMA)
            column = _down(drawn, (64 - column_bits).to(tl.uint64))
            is_second = (drawn & _ALIAS_MASK) >= tl.load(data + cutoffs + column)
            row = 2 * column + is_second.to(tl.int64)
            tl.store(square + lane * _BLOCK, tl.load(data + inputs + row * parts + part))
            lane += 1
        gap = parts * 0 + 32
        mask = (gap * 0 + 1 << gap) - 1
        while gap > 0:
            row_number = parts * 0
            while row_number < 64:
                upper, lower = square + row_number * _BLOCK, square + (row_number + gap) * _BLOCK
                a, b = tl.load(upper), tl.load(lower)
                swapped = ((a >> gap) ^ b) & mask
                tl.store(upper, a ^ (swapped << gap))
                tl.store(lower, b ^ swapped)
                row_number = (row_number + gap + 1) & ~gap
            gap = gap >> 1
            mask ^= mask << gap
        part += 1


@triton.jit
def _coin(undecided, state, rest):
    heads = undecided ^ undecided
    while (rest != 0) & _any(undecided):
        decided = undecided & _mix(state)
        heads |= decided & (rest >> 63)
        undecided ^= decided
        state += _GAMMA
        rest = rest << 1
    return heads


@triton.jit
def _of_three(op, a, b, c):
    if op == _XOR_XOR:
        result = a ^ b ^ c
    elif op == _XOR_AND:
        result = a ^ (b & c)
    elif op == _XOR_ANDN:
        result = a ^ (b & ~c)
    elif op == _XOR_OR:
        result = a ^ (b | c)
    elif op == _OR_OR:
        result = a | b | c
    else:
        result = (a & b) | ((a ^ b) & c)
    return result


@triton.jit
def _execute(memory, seeds, data, line, last):
    while line < last:
        op, second, third = tl.load(data + line), tl.load(data + line + 3), tl.load(data + line + 4)
        a = tl.load(memory + tl.load(data + line + 2))
        if op == _COIN:
            where = a & ~tl.load(memory + third)
            result = _coin(where, seeds + second, tl.load(data + line + 5))
        else:
            b = tl.load(memory + second)
            if op == _XOR:
                result = a ^ b
            elif op == _AND:
                result = a & b
            elif op == _ANDN:
                result = a & ~b
            elif op == _OR:
                result = a | b
            else:
                result = _of_three(op, a, b, tl.load(memory + third))
        tl.store(memory + tl.load(data + line + 1), result)
        line += _LINE


@triton.jit
def _weight(memory, lane, data, values, header):
    """Of the one lane that is set in each word of `lane`."""
    row, last, is_logarithmic = tl.load(header + 6), tl.load(header + 7), tl.load(header + 8)
    index = lane ^ lane
    weight = index.to(tl.float64) + (1 - is_logarithmic).to(tl.float64)
    while row < last:
        is_set = (tl.load(memory + tl.load(data + row)) & lane) != 0
        index |= is_set.to(tl.int64) << tl.load(data + row + 1)
        first = tl.load(data + row + 2)
        if first >= 0:  # the last plane of its table
            value = tl.load(values + first + index)
            weight = tl.where(is_logarithmic != 0, weight + value, weight * value)
            index ^= index
        row += 3
    if is_logarithmic != 0:
        weight = tl.exp(weight)
    return tl.where(lane != 0, weight, 0.0)


@triton.jit(do_not_specialize=["count", "planes"])
def sample_kernel(items, data, values, scratch, totals, count, planes):
    """An item is a stratum, a key, a first lane and a last. It gets a row of `totals`."""
    own = tl.arange(0, _BLOCK).to(tl.int64)
    item = tl.program_id(0).to(tl.int64)
    memory, ones = scratch + item * planes * _BLOCK + own, ~(own ^ own)
    tl.store(memory, ~ones)
    tl.store(memory + _BLOCK, ones)
    while item < count:
        header, key = data + tl.load(items + 4 * item) * _HEADER, tl.load(items + 4 * item + 1)
        start, stop = tl.load(items + 4 * item + 2), tl.load(items + 4 * item + 3)
        nonzero = tl.zeros([_BLOCK], tl.float64)
        total, squares, first_word = nonzero, nonzero, start >> 6
        while 64 * first_word < stop:
            word = first_word + own
            seeds, left = _mix(key + word * _GAMMA), stop - 1 - 64 * word
            live = ones << tl.maximum(start - 64 * word, 0)
            live &= tl.where(left < 0, 0, ~(ones - 1 << tl.minimum(tl.maximum(left, 0), 63)))
            _draw_starts(memory, seeds, data, header)
            _execute(memory, seeds, data, tl.load(header + 4), tl.load(header + 5))
            live &= ~tl.load(memory + tl.load(header + 9))
            sign = tl.load(memory + tl.load(header + 10))
            while _any(live):
                lane = live & (0 - live)
                weight = _weight(memory, lane, data, values, header)
                nonzero += (weight != 0).to(tl.float64)
                total += tl.where((sign & lane) != 0, -weight, weight)
                squares += weight * weight
                live ^= lane
            first_word += _BLOCK
        tl.store(totals + 3 * item, tl.sum(nonzero))
        tl.store(totals + 3 * item + 1, tl.sum(total))
        tl.store(totals + 3 * item + 2, tl.sum(squares))
        item += tl.num_programs(0)


def compiled_for(capability: int):
    """As a launch would compile it, but with no need of a GPU."""
    from triton.backends.compiler import GPUTarget

    types = ["*i64", "*i64", "*fp64", "*i64", "*fp64", "i32", "i32"]
    source = triton.compiler.ASTSource(
        sample_kernel, dict(zip(sample_kernel.arg_names, types, strict=True))
    )
    return triton.compile(source, GPUTarget("cuda", capability, BLOCK), {"num_warps": 1})
