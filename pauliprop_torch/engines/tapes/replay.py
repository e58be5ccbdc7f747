"""Replays a tape on the CPU: forwards for its value, and backwards for every derivative.

The backward pass reads the stored values. Undoing a gate would divide by a cosine, and noise cannot
be undone at all. Several sets of angles go through together, one in each lane of a vector.
"""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.kernel.pointer_tuples import as_pointers
from pauliprop_torch.engines.tapes.tape import BOTH, COSINE, PLAIN_SUM, Piece, Tape, turned
from pauliprop_torch.runtime.arrays import Real, RealRows
from pauliprop_torch.runtime.jit import vectors
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.shapes import check_shape
from pauliprop_torch.runtime.jit.vectors import LANES, load_like, repeat_like, store_item
from pauliprop_torch.runtime.machine import Workers

Number = float  # or lanes of them: each helper is compiled for both
_BATCHES = 16  # of pieces, whose sums are added in a fixed order whatever the threads
_FEWEST_FOR_LANES = 5  # sets of angles
_MOST_LANE_BYTES = 2**28  # for each thread
_FEWEST_FOR_THREADS = 10**5  # nodes, times sets of angles


class _Work(NamedTuple):
    """Each array has one float, or one for each lane, for every item."""

    cos: RealRows  # of a plain sum, and then of each turn
    sin: RealRows
    values: Real  # of each node
    adjoints: Real  # the derivative of the result by each node's value
    totals: RealRows  # the result, and then its derivative by each free rotation's angle
    differentiates: bool


def replay(tape: Tape, angles: Real, differentiates: bool, threads: int) -> tuple[Real, Real]:
    """For angles [set, free rotation]: each set's value, and its derivatives by those angles."""
    check_shape("angles", angles, (len(angles), len(tape.rotations.slots)))
    longest = max((len(piece.sources) for piece in tape.pieces), default=1)
    has_room = 16 * LANES * longest <= _MOST_LANE_BYTES
    width = LANES if has_room and len(angles) >= _FEWEST_FOR_LANES else 1
    padded = np.zeros((width * -(-len(angles) // width), angles.shape[1]))
    padded[: len(angles)] = angles
    groups = [turned(padded[first : first + width]) for first in range(0, len(angles), width)]
    batches = max(1, min(_BATCHES, len(tape.pieces)))
    totals = np.zeros((len(groups), batches, angles.shape[1] + 1, width))
    spare: list[Real] = []

    def run(job: tuple[int, ...]) -> None:
        try:
            memory = spare.pop()
        except IndexError:
            memory = vectors.aligned(2 * width * longest).reshape(2, -1)
        work = _Work(*groups[job[0]], memory[0], memory[1], totals[job], differentiates)
        for piece in tape.pieces[job[1] :: batches]:
            (_replay_one if width == 1 else _replay_lanes)(piece, work)
        spare.append(memory)

    with Workers(threads if tape.nodes * len(angles) >= _FEWEST_FOR_THREADS else 1) as workers:
        workers.each(run, list(np.ndindex(len(groups), batches)))
    found = totals.sum(axis=1).transpose(0, 2, 1).reshape(-1, angles.shape[1] + 1)[: len(angles)]
    return found[:, 0], found[:, 1:]


@scalar_kernel
def _replay_one(piece: Piece, work: _Work) -> None:
    _replay(0.0, len(piece.kinds), *as_pointers((piece, work)))


@scalar_kernel
def _replay_lanes(piece: Piece, work: _Work) -> None:
    _replay(vectors.repeat(0.0), len(piece.kinds), *as_pointers((piece, work)))


@helper
def _replay(zero: Number, spells: int, piece: Piece, work: _Work) -> None:
    root, weight = piece.firsts[spells] - 1, repeat_like(zero, piece.weight)
    store_item(work.values, 0, repeat_like(zero, 1.0))
    for spell in range(spells):
        _forward(zero, piece, spell, work)
    _add_to(work.totals, 0, weight * load_like(zero, work.values, root))
    if not work.differentiates:
        return

    for node in range(root):
        store_item(work.adjoints, node, zero)
    store_item(work.adjoints, root, weight)
    for spell in range(spells - 1, -1, -1):
        derivative = _backward(zero, piece, spell, work)
        if piece.turns[spell] != PLAIN_SUM:
            _add_to(work.totals, 1 + (piece.turns[spell] >> 2), derivative)


@helper
def _forward(zero: Number, piece: Piece, spell: int, work: _Work) -> None:
    values, turn = work.values, 1 + piece.turns[spell]
    cos, sin = load_like(zero, work.cos, turn), load_like(zero, work.sin, turn)
    first, stop, kind = piece.firsts[spell], piece.firsts[spell + 1], piece.kinds[spell]
    if kind != BOTH:
        factor = cos if kind == COSINE else sin
        for node in range(first, stop):
            store_item(values, node, factor * load_like(zero, values, piece.sources[node]))
        return
    shift = piece.first_pairs[spell] - first
    for node in range(first, stop):
        ratio = repeat_like(zero, piece.ratios[node + shift])
        partner = ratio * load_like(zero, values, piece.partners[node + shift])
        store_item(values, node, cos * load_like(zero, values, piece.sources[node]) + sin * partner)


@helper
def _backward(zero: Number, piece: Piece, spell: int, work: _Work) -> Number:
    """Hands the spell's adjoints on to its sources. Returns the derivative by its angle."""
    values, adjoints, turn = work.values, work.adjoints, 1 + piece.turns[spell]
    cos, sin = load_like(zero, work.cos, turn), load_like(zero, work.sin, turn)
    first, stop, kind = piece.firsts[spell], piece.firsts[spell + 1], piece.kinds[spell]
    by_source = by_partner = zero
    if kind != BOTH:
        factor, slope = (cos, zero - sin) if kind == COSINE else (sin, cos)
        for node in range(first, stop):
            adjoint, source = load_like(zero, adjoints, node), piece.sources[node]
            by_source = by_source + adjoint * load_like(zero, values, source)
            _add_to(adjoints, source, factor * adjoint)
        return slope * by_source
    shift = piece.first_pairs[spell] - first
    for node in range(stop - 1, first - 1, -1):  # a plain sum can rest on one of its own spell
        source, partner = piece.sources[node], piece.partners[node + shift]
        adjoint = load_like(zero, adjoints, node)
        scaled = repeat_like(zero, piece.ratios[node + shift]) * adjoint
        by_source = by_source + adjoint * load_like(zero, values, source)
        by_partner = by_partner + scaled * load_like(zero, values, partner)
        _add_to(adjoints, source, cos * adjoint)
        _add_to(adjoints, partner, sin * scaled)
    return cos * by_partner - sin * by_source


@helper
def _add_to(items: Real, item: int, amount: Number) -> None:
    store_item(items, item, load_like(amount, items, item) + amount)
