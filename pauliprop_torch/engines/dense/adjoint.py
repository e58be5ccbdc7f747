"""Kernels for a state vector's gradient by the adjoint method.

With |λ⟩ = H|ψ⟩, both are taken back through the gates. The derivative by the angle of a rotation
about P is Im ⟨λ|P|ψ⟩ at that gate.
"""

from pauliprop_torch.engines.dense.gates import Gates, Paulis
from pauliprop_torch.engines.dense.sweeps import Sweeps
from pauliprop_torch.engines.dense.tiles import (
    ROW,
    Room,
    Share,
    apply_gate,
    gather,
    overlap,
    scatter,
    spread,
    tile_numbers,
    write_offsets,
    write_weights,
)
from pauliprop_torch.runtime.arrays import Complex, Flags, Real
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import count_bits, pointer
from pauliprop_torch.runtime.jit.vectors import LANES, load, repeat, store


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


@scalar_kernel
def undo(
    image: Complex,
    state: Complex,
    gates: Gates,
    cos_sin: Real,
    is_free: Flags,
    sums: Real,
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
