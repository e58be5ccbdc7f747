"""Groups gates into sweeps, so that a state vector leaves the memory once for many of them.

The flips of a sweep's gates span a small space. Amplitudes whose indices differ by a member of it,
its rows, form a tile together with those that differ in four more bits, its lanes. A tile stays in
cache through all the sweep's gates, and they treat all its lanes alike.
"""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.runtime.arrays import IntegerRows, Integers
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import highest_bit, lowest_bit
from pauliprop_torch.runtime.jit.vectors import LANES

LANE_BITS, ROW_BITS = LANES.bit_length() - 1, 10  # a tile of 256 kB
_LOOKAHEAD = 512  # gates that a sweep may pass over


class Sweeps(NamedTuple):
    order: Integers  # of the gates
    firsts: Integers  # sweep k has the gates order[firsts[k] : firsts[k + 1]]
    moves: IntegerRows  # [gate, flip]: what the flip does to the number of a row
    bases: IntegerRows  # [sweep, k]: the masks for each bit of a lane's number, then of a row's
    tile_bits: Integers  # the bits of the index that tell the sweep's tiles apart

    def tile_count(self, amplitudes: int) -> int:
        return amplitudes >> self.bases.shape[1]


def sweeps_of(flips: IntegerRows, touched: Integers, bits: int, active: int) -> Sweeps:
    """Gates that touch no common qubit may change places. Amplitudes are zero so far wherever
    their index has a bit that is not `active`."""
    count, width = len(flips), min(LANE_BITS + ROW_BITS, bits)
    firsts, tile_bits = np.zeros((2, count + 1), np.int64)
    moves, bases = np.zeros(flips.shape, np.int64), np.zeros((count, width), np.int64)
    found = Sweeps(np.arange(count), firsts, moves, bases, tile_bits)
    used = _sweeps(found, flips, touched, bits, active, np.zeros((2, _LOOKAHEAD), np.int64))
    return found._replace(firsts=firsts[: used + 1], bases=bases[:used], tile_bits=tile_bits[:used])


@scalar_kernel
def _sweeps(
    found: Sweeps,
    flips: IntegerRows,
    touched: Integers,
    bits: int,
    active: int,
    scratch: IntegerRows,
) -> int:
    """Fills `found`, which has room for a sweep for each gate. Returns how many there are."""
    order, firsts, moves, bases, tile_bits = found
    span, passed = scratch[0], scratch[1]
    sweep, count, most = 0, len(flips), bases.shape[1] - LANE_BITS
    while firsts[sweep] < count:
        taken, rank, blocked, waiting = firsts[sweep], 0, 0, 0
        while taken + waiting < count and waiting < _LOOKAHEAD:
            gate = order[taken + waiting]
            grown = most + 1 if touched[gate] & blocked else _grow(span, rank, flips[gate])
            if grown <= most:
                order[taken], taken, rank = gate, taken + 1, grown
            else:
                passed[waiting], waiting, blocked = gate, waiting + 1, blocked | touched[gate]
        for place in range(waiting):
            order[taken + place] = passed[place]
        for gate in order[firsts[sweep] : taken]:
            for flip in range(flips.shape[1]):
                moves[gate, flip] = _reduced(flips[gate, flip], span, rank)[1]
                active |= flips[gate, flip]
        tile_bits[sweep] = _complete(bases[sweep], span, rank, bits) & active
        sweep += 1
        firsts[sweep] = taken
    return sweep


@helper
def _reduced(mask: int, span: Integers, rank: int) -> tuple[int, int]:
    """What is left of a mask outside the span, and a bit for each member that was taken out."""
    used = 0
    for place in range(rank):
        if mask >> highest_bit(span[place]) & 1:
            mask, used = mask ^ span[place], used | 1 << place
    return mask, used


@helper
def _grow(span: Integers, rank: int, flips: Integers) -> int:
    for place in range(len(flips)):
        span[rank] = _reduced(flips[place], span, rank)[0] if flips[place] else 0
        rank += span[rank] != 0
    return rank


@helper
def _complete(basis: Integers, span: Integers, rank: int, bits: int) -> int:
    """Fills the basis up with the lowest bits that the span leaves free. Returns the others."""
    free = (1 << bits) - 1
    for place in range(rank):
        basis[LANE_BITS + place], free = span[place], free & ~(1 << highest_bit(span[place]))
    for place in range(len(basis)):
        if not basis[place]:
            basis[place], free = 1 << lowest_bit(free), free & (free - 1)
    return free
