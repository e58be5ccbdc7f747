"""The products of listed strings with a line's factors. New strings go after the others."""

from pauliprop_torch.engines.strings.kernel.columns import column, pad
from pauliprop_torch.engines.strings.kernel.line import Line
from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.engines.strings.rows import COEFFICIENT, HASH, KEY, X_BITS
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import (
    EIGHT,
    append,
    counting_from,
    eight_from,
    eight_of,
    gather,
    negated_if_odd,
    scatter,
)
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.vectors import Vector, count_set, store

MINUS_I = 3  # as a power of i


@helper
def _power_of(factors: Vector, keys: Vector) -> Vector:
    """Of i, in the product of these words. A slot gives ±i where its letters anticommute."""
    z_by_x, x_by_z, products = factors >> 32 & keys, factors & keys >> 32, factors ^ keys
    anticommutes = (z_by_x ^ x_by_z) & X_BITS
    is_minus = (products ^ products >> 32 ^ x_by_z) & anticommutes  # XY = iZ, but YX = −iZ
    return count_set(anticommutes) + (count_set(is_minus) << 1)


@helper
def turned(shard: Shard, values: Vector, places: Vector, line: Line) -> Vector:
    """With the sign of −i·Pσ, for a rotation's axis P and the strings σ at these places."""
    powers = eight_of(MINUS_I + 1 - line.factors[line.axis + COEFFICIENT])
    for field in range(KEY, shard.stride):
        axis = line.factors[line.axis + field]
        if axis:
            keys = gather(column(shard, field), places)
            powers = powers + _power_of(eight_of(axis), keys)
    return negated_if_odd(values, powers >> 1)


@helper
def split(
    shard: Shard, count: int, parents: Pointer[int], alone: int, line: Line, cos: float, sin: float
) -> int:
    """Give each of these strings its partner, still without a sign. Returns the end of those."""
    for number in range(0, alone, EIGHT):
        places, new = eight_from(parents, number), count + number
        values = gather(shard.values, places)
        scatter(shard.values, places, values * cos)
        store(shard.values, new, values * sin)
        for field in range(HASH, shard.stride):
            own = column(shard, field)
            store(own, new, gather(own, places) ^ line.factors[line.axis + field])
    return count + alone


@helper
def give_signs(shard: Shard, first: int, stop: int, line: Line) -> None:
    """To the strings that `split` made. Each has the other sign than its parent."""
    for place in range(first, stop, EIGHT):
        powers = eight_of(MINUS_I + 3 - line.factors[line.axis + COEFFICIENT])
        for field in range(KEY, shard.stride):
            axis = line.factors[line.axis + field]
            if axis:
                keys = eight_from(column(shard, field), place)
                powers = powers + _power_of(eight_of(axis), keys)
        store(shard.values, place, negated_if_odd(eight_from(shard.values, place), powers >> 1))


@helper
def reads_of(syndromes: Vector, line: Line) -> Vector:
    """As numbers, which choose among the rows of a channel's table."""
    return (syndromes & line.mask) >> line.first_bit


@helper
def list_branches(shard: Shard, found: int, line: Line, most: int) -> int:
    """For each product that a channel makes of the listed strings, its parent and its entry.

    They go to `earlier` and `later`. Returns their number, and gives up once that is above `most`.
    """
    firsts, made, turn = line.tables.firsts, 0, 0
    while found:  # each string's first entry, then its second
        left = 0
        for number in range(0, found, EIGHT):
            places = eight_from(shard.listed, number)
            rows = reads_of(gather(shard.syndromes, places), line) + line.table
            entries, stops = gather(firsts, rows) + turn, gather(firsts, rows + 1)
            is_inside = counting_from(number) < found
            append(shard.earlier, made, places, (entries < stops) & is_inside)
            made = append(shard.later, made, entries, (entries < stops) & is_inside)
            left = append(shard.listed, left, places, (entries + 1 < stops) & is_inside)
            if made > most:
                return made
        pad(shard.listed, left)
        found, turn = left, turn + 1
    pad(shard.earlier, made)
    pad(shard.later, made)
    return made


@helper
def write_branches(shard: Shard, count: int, made: int, line: Line) -> int:
    """Those that were listed. Returns their end."""
    tables = line.tables
    for number in range(0, made, EIGHT):
        places, entries = eight_from(shard.earlier, number), eight_from(shard.later, number)
        factors = gather(tables.factors, entries) * shard.stride + line.axis
        powers = gather(tables.powers, entries) + 1 - gather(line.factors, factors + COEFFICIENT)
        for field in range(HASH, shard.stride):
            own = gather(line.factors, factors + field)
            parents = gather(column(shard, field), places)
            store(column(shard, field), count + number, own ^ parents)
            if field >= KEY:
                powers = powers + _power_of(own, parents)
        values = gather(shard.values, places) * gather(tables.values, entries)
        store(shard.values, count + number, negated_if_odd(values, powers >> 1))
    return count + made
