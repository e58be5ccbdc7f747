"""The kernels for state vectors. sweeps.py says what a tile is.

A row of a tile holds the real parts of its lanes, and then their imaginary parts.

The gradient is by the adjoint method. With |λ⟩ = H|ψ⟩, both are taken back through the gates. The
derivative by the angle of a rotation about P is Im ⟨λ|P|ψ⟩ at that gate.
"""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.dense.gates import MOST_FLIPS, MOST_READS, Gates, Paulis
from pauliprop_torch.engines.dense.sweeps import LANE_BITS, Sweeps
from pauliprop_torch.runtime.arrays import Complex, Flags, Integers, Real, RealRows
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.scalars import count_bits, float_pointer, highest_bit, pointer
from pauliprop_torch.runtime.jit.vectors import LANES, aligned, load, repeat, store

ROW = 2 * LANES  # floats


class Share(NamedTuple):
    """The work of one call: of each of these sweeps, one of so many parts of its tiles."""

    first_sweep: int
    stop_sweep: int
    part: int
    parts: int


class Room(NamedTuple):
    """Scratch memory for one thread."""

    tiles: RealRows  # two of them
    row_offsets: Integers  # what a row's number adds to the index of an amplitude, by XOR
    lane_offsets: Integers
    weights: Real  # [parities of the reads, flip], as rows
    spare: Real  # a row for each flip

    @classmethod
    def for_sweeps(cls, sweeps: Sweeps) -> "Room":
        rows = 1 << (sweeps.bases.shape[1] - LANE_BITS)
        return cls(
            aligned(2 * rows * ROW).reshape(2, -1),
            np.empty(rows, np.int64),
            np.empty(LANES, np.int64),
            aligned(2**MOST_READS * MOST_FLIPS * ROW),
            aligned(MOST_FLIPS * ROW),
        )


@scalar_kernel
def evolve(
    state: Complex, gates: Gates, cos_sin: RealRows, sweeps: Sweeps, share: Share, room: Room
) -> None:
    """`cos_sin` has the cosines and the sines of half of the gates' angles."""
    tile = pointer(room.tiles)
    for sweep in range(share.first_sweep, share.stop_sweep):
        write_offsets(room, sweeps.bases[sweep])
        for number in tile_numbers(sweeps.tile_bits[sweep], share):
            base = spread(number, sweeps.tile_bits[sweep])
            gather(state, base, room, tile)
            for gate in sweeps.order[sweeps.firsts[sweep] : sweeps.firsts[sweep + 1]]:
                write_weights(room, gates, gate, base, cos_sin[0, gate], cos_sin[1, gate])
                apply_gate(tile, room, gates, gate, sweeps.moves[gate])
            scatter(tile, base, room, state)


@scalar_kernel
def measure(
    bra: Complex, ket: Complex, paulis: Paulis, sums: Real, sweeps: Sweeps, share: Share, room: Room
) -> None:
    """Adds each tile's part of the real part of ⟨bra| Σ c·P |ket⟩ to its own place in `sums`."""
    is_one_state = bra.ctypes.data == ket.ctypes.data
    bras, kets = pointer(room.tiles[0]), pointer(room.tiles[1])
    for sweep in range(share.first_sweep, share.stop_sweep):
        write_offsets(room, sweeps.bases[sweep])
        for number in tile_numbers(sweeps.tile_bits[sweep], share):
            base = spread(number, sweeps.tile_bits[sweep])
            gather(bra, base, room, bras)
            if not is_one_state:
                gather(ket, base, room, kets)
            for term in sweeps.order[sweeps.firsts[sweep] : sweeps.firsts[sweep + 1]]:
                x, z, move = paulis.x[term], paulis.z[term], sweeps.moves[term, 0]
                found = overlap(room, base, z, move, count_bits(x & z), is_one_state)
                sums[number] += paulis.coefficients[term] * found


@scalar_kernel
def add_terms(
    image: Complex, state: Complex, paulis: Paulis, sweeps: Sweeps, share: Share, room: Room
) -> None:
    """Adds Σ c·P |state⟩ to the image."""
    images, states = pointer(room.tiles[0]), pointer(room.tiles[1])
    for sweep in range(share.first_sweep, share.stop_sweep):
        write_offsets(room, sweeps.bases[sweep])
        for number in tile_numbers(sweeps.tile_bits[sweep], share):
            base = spread(number, sweeps.tile_bits[sweep])
            gather(image, base, room, images)
            gather(state, base, room, states)
            for term in sweeps.order[sweeps.firsts[sweep] : sweeps.firsts[sweep + 1]]:
                _add_term(room, base, paulis, term, sweeps.moves[term, 0])
            scatter(images, base, room, image)


@scalar_kernel
def undo(
    image: Complex,
    state: Complex,
    gates: Gates,
    cos_sin: RealRows,
    is_free: Flags,
    sums: RealRows,
    sweeps: Sweeps,
    share: Share,
    room: Room,
) -> None:
    """Applies the inverse gates to both. `sums[run of tiles, gate]` takes Im ⟨image|P|state⟩."""
    images, states = pointer(room.tiles[0]), pointer(room.tiles[1])
    for sweep in range(share.first_sweep, share.stop_sweep):
        write_offsets(room, sweeps.bases[sweep])
        for number in tile_numbers(sweeps.tile_bits[sweep], share):
            base = spread(number, sweeps.tile_bits[sweep])
            run = number * len(sums) >> count_bits(sweeps.tile_bits[sweep])
            gather(image, base, room, images)
            gather(state, base, room, states)
            for gate in sweeps.order[sweeps.firsts[sweep] : sweeps.firsts[sweep + 1]]:
                if is_free[gate]:
                    x, z, move = gates.flips[gate, 1], gates.reads[gate, 0], sweeps.moves[gate, 1]
                    sums[run, gate] += overlap(room, base, z, move, count_bits(x & z) + 1, False)
                write_weights(room, gates, gate, base, cos_sin[0, gate], cos_sin[1, gate])
                for tile in images, states:
                    apply_gate(tile, room, gates, gate, sweeps.moves[gate])
            scatter(images, base, room, image)
            scatter(states, base, room, state)


@helper
def tile_numbers(tile_bits: int, share: Share) -> range:
    count = 1 << count_bits(tile_bits)
    return range(count * share.part // share.parts, count * (share.part + 1) // share.parts)


@helper
def spread(number: int, mask: int) -> int:
    """The number's bits, at the places of the mask's."""
    index = 0
    while number:
        index, number, mask = index | (mask & -mask) * (number & 1), number >> 1, mask & (mask - 1)
    return index


@helper
def write_offsets(room: Room, basis: Integers) -> None:
    room.lane_offsets[0] = room.row_offsets[0] = 0
    for lane in range(1, LANES):
        bit = highest_bit(lane)
        room.lane_offsets[lane] = room.lane_offsets[lane ^ 1 << bit] ^ basis[bit]
    for row in range(1, len(room.row_offsets)):
        bit = highest_bit(row)
        room.row_offsets[row] = room.row_offsets[row ^ 1 << bit] ^ basis[LANE_BITS + bit]


@helper
def gather(state: Complex, base: int, room: Room, tile: Pointer[float]) -> None:
    parts, lanes = float_pointer(state), pointer(room.lane_offsets)
    for row in range(len(room.row_offsets)):
        first = base ^ room.row_offsets[row]
        for lane in range(LANES):
            index = 2 * (first ^ lanes[lane])
            tile[row * ROW + lane], tile[row * ROW + LANES + lane] = parts[index], parts[index + 1]


@helper
def scatter(tile: Pointer[float], base: int, room: Room, state: Complex) -> None:
    parts, lanes = float_pointer(state), pointer(room.lane_offsets)
    for row in range(len(room.row_offsets)):
        first = base ^ room.row_offsets[row]
        for lane in range(LANES):
            index = 2 * (first ^ lanes[lane])
            parts[index], parts[index + 1] = tile[row * ROW + lane], tile[row * ROW + LANES + lane]


@helper
def _parities(index: int, reads: Integers) -> int:
    parities = 0
    for read in range(len(reads)):
        parities |= (count_bits(index & reads[read]) & 1) << read
    return parities


@helper
def write_weights(room: Room, gates: Gates, gate: int, base: int, cos: float, sin: float) -> None:
    """For each value of a row's own parities. Those of the tile and of each lane are folded in."""
    reads, flips = gates.reads[gate][: gates.read_counts[gate]], gates.flip_counts[gate]
    resting, turning = float_pointer(gates.resting), float_pointer(gates.turning)
    weights = pointer(room.weights)
    for lane in range(LANES):
        own = _parities(base ^ room.lane_offsets[lane], reads)
        for parities in range(1 << len(reads)):
            for flip in range(flips):
                entry = 2 * (gates.first_weights[gate] + (parities ^ own) * flips + flip)
                place = (parities * flips + flip) * ROW + lane
                weights[place] = cos * resting[entry] + sin * turning[entry]
                weights[place + LANES] = cos * resting[entry + 1] + sin * turning[entry + 1]


@helper
def apply_gate(tile: Pointer[float], room: Room, gates: Gates, gate: int, moves: Integers) -> None:
    """With the weights that were last written."""
    reads, flips = gates.reads[gate][: gates.read_counts[gate]], gates.flip_counts[gate]
    if flips == 1:
        _scale_rows(tile, room, reads)
    elif flips == 2:
        _mix_pairs(tile, room, reads, moves[1])
    else:
        _mix_groups(tile, room, reads, pointer(moves), flips)


@helper
def _scale_rows(tile: Pointer[float], room: Room, reads: Integers) -> None:
    weights, offsets = pointer(room.weights), pointer(room.row_offsets)
    for row in range(len(room.row_offsets)):
        at, weight = row * ROW, _parities(offsets[row], reads) * ROW
        real, imaginary = load(tile, at), load(tile, at + LANES)
        by_real, by_imaginary = load(weights, weight), load(weights, weight + LANES)
        store(tile, at, by_real * real - by_imaginary * imaginary)
        store(tile, at + LANES, by_real * imaginary + by_imaginary * real)


@helper
def _mix_pairs(tile: Pointer[float], room: Room, reads: Integers, move: int) -> None:
    weights, offsets = pointer(room.weights), pointer(room.row_offsets)
    change, below = _parities(offsets[move], reads), (1 << highest_bit(move)) - 1
    for pair in range(len(room.row_offsets) // 2):
        row = pair + (pair & ~below)  # with a 0 at the move's highest bit
        parities, at, other = _parities(offsets[row], reads), row * ROW, (row ^ move) * ROW
        a, b = load(tile, at), load(tile, at + LANES)
        c, d = load(tile, other), load(tile, other + LANES)
        for side in range(2):  # the row holds a + ib, and its partner c + id
            weight = 2 * ROW * (parities ^ change * side)
            p, q = load(weights, weight), load(weights, weight + LANES)
            r, s = load(weights, weight + ROW), load(weights, weight + ROW + LANES)
            store(tile, at, p * a - q * b + r * c - s * d)
            store(tile, at + LANES, p * b + q * a + r * d + s * c)
            at, a, b, c, d = other, c, d, a, b


@helper
def _mix_groups(
    tile: Pointer[float], room: Room, reads: Integers, moves: Pointer[int], flips: int
) -> None:
    weights, offsets, old = pointer(room.weights), pointer(room.row_offsets), pointer(room.spare)
    leading = 0  # the first row of each group has none of these bits
    for flip in range(1, flips):
        leading |= 1 << highest_bit(moves[flip])
    for first in range(len(room.row_offsets)):
        for flip in range(0 if first & leading else flips):
            for half in range(0, ROW, LANES):
                store(old, flip * ROW + half, load(tile, (first ^ moves[flip]) * ROW + half))
        for member in range(0 if first & leading else flips):
            row, real, imaginary = first ^ moves[member], repeat(0.0), repeat(0.0)
            weight = _parities(offsets[row], reads) * flips * ROW
            for flip in range(flips):
                a, b = load(old, (member ^ flip) * ROW), load(old, (member ^ flip) * ROW + LANES)
                p, q = load(weights, weight), load(weights, weight + LANES)
                real, imaginary = real + p * a - q * b, imaginary + p * b + q * a
                weight += ROW
            store(tile, row * ROW, real)
            store(tile, row * ROW + LANES, imaginary)


@helper
def overlap(room: Room, base: int, z: int, move: int, quarters: int, is_symmetric: bool) -> float:
    """The real part of (−i)^quarters · Σ ±conj(bra[i])·ket[i ^ x], with the signs of i & z.

    The room's tiles hold the bra and the ket. If it `is_symmetric`, the first holds both; a row and
    its partner then give the same, and only one is visited.
    """
    bras, kets = pointer(room.tiles[0]), pointer(room.tiles[0 if is_symmetric else 1])
    offsets, total, rows = pointer(room.row_offsets), repeat(0.0), len(room.row_offsets)
    halves = is_symmetric and move != 0
    above = -1 << highest_bit(move) if halves else 0
    crossed = LANES * (quarters & 1)  # the real part of −i·w is the imaginary part of w
    second_sign = repeat(-1.0 if crossed else 1.0)
    for number in range(rows // 2 if halves else rows):
        row = number + (number & above)
        at, other = row * ROW, (row ^ move) * ROW
        second = load(bras, at + LANES) * load(kets, other + LANES - crossed)
        product = load(bras, at) * load(kets, other + crossed) + second_sign * second
        total = total + repeat(1.0 - 2 * (count_bits(offsets[row] & z) & 1)) * product
    store(pointer(room.spare), 0, total)
    found = 0.0
    for lane in range(LANES):
        found += room.spare[lane] * (1 - 2 * (count_bits((base ^ room.lane_offsets[lane]) & z) & 1))
    return found * (1 + halves) * (1 - (quarters & 2))


@helper
def _add_term(room: Room, base: int, paulis: Paulis, term: int, move: int) -> None:
    images, states = pointer(room.tiles[0]), pointer(room.tiles[1])
    z, offsets = paulis.z[term], pointer(room.row_offsets)
    quarters = count_bits(paulis.x[term] & z)
    for lane in range(LANES):
        parity = count_bits((base ^ room.lane_offsets[lane]) & z) + (quarters >> 1)
        room.spare[lane] = paulis.coefficients[term] * (1 - 2 * (parity & 1))
    crossed = LANES * (quarters & 1)  # −i·(a + ib) is b − ia
    of_lanes, second_sign = load(pointer(room.spare), 0), repeat(-1.0 if crossed else 1.0)
    for row in range(len(room.row_offsets)):
        at, other = row * ROW, (row ^ move) * ROW
        factor = of_lanes * repeat(1.0 - 2 * (count_bits(offsets[row] & z) & 1))
        store(images, at, load(images, at) + factor * load(states, other + crossed))
        second = second_sign * load(states, other + LANES - crossed)
        store(images, at + LANES, load(images, at + LANES) + factor * second)
