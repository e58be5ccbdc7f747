"""Replays a tape on the CPU: forwards for its value, and backwards for every derivative.

The backward pass reads the stored values. Undoing a gate would divide by a cosine, and noise cannot
be undone at all. Several sets of angles go through together, one in each lane of a vector.
"""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.tapes.tape import BOTH, COSINE, PLAIN_SUM, Piece, Tape, turned
from pauliprop_torch.runtime.arrays import Real
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.scalars import pointer
from pauliprop_torch.runtime.jit.shapes import check_shape
from pauliprop_torch.runtime.jit.vectors import (
    LANES,
    aligned,
    load_like,
    repeat,
    repeat_like,
    store_item,
)
from pauliprop_torch.runtime.machine import Workers

Number = float  # or lanes of them: each helper is compiled for both
_BATCHES = 16  # of pieces, whose sums are added in a fixed order whatever the threads
_FEWEST_FOR_LANES = 5  # sets of angles
_MOST_LANE_BYTES = 2**28  # for each thread
_FEWEST_FOR_THREADS = 10**5  # nodes, times sets of angles


class _Work(NamedTuple):
    """Each array has one float, or one for each lane, for every item."""

    cos: Real  # of each turn, and last of a plain sum
    sin: Real
    values: Real  # of each node
    adjoints: Real  # the derivative of the result by each node's value
    totals: Real  # the derivative by each free rotation's angle, and last the result
    differentiates: bool


def replay(tape: Tape, angles: Real, differentiates: bool, threads: int) -> tuple[Real, Real]:
    """For angles [set, free rotation]: each set's value, and its derivatives by those angles."""
    check_shape("angles", angles, (len(angles), len(tape.rotations.slots)))
    longest = max((len(piece.sources) for piece in tape.pieces), default=1)
    has_room = 16 * LANES * longest <= _MOST_LANE_BYTES
    width = LANES if has_room and len(angles) >= _FEWEST_FOR_LANES else 1
    groups = [
        _trigonometry(angles[first : first + width], width)
        for first in range(0, len(angles), width)
    ]
    batches = max(1, min(_BATCHES, len(tape.pieces)))
    totals = np.zeros((len(groups), batches, angles.shape[1] + 1, width))
    spare: list[Real] = []

    def run(job: tuple[int, int]) -> None:
        try:
            memory = spare.pop()
        except IndexError:
            memory = aligned(2 * width * longest).reshape(2, -1)
        work = _Work(*groups[job[0]], memory[0], memory[1], totals[job].reshape(-1), differentiates)
        for piece in tape.pieces[job[1] :: batches]:
            (_replay_one if width == 1 else _replay_lanes)(piece, work)
        spare.append(memory)

    with Workers(threads if tape.nodes * len(angles) >= _FEWEST_FOR_THREADS else 1) as workers:
        workers.each(
            run, [(group, batch) for group in range(len(groups)) for batch in range(batches)]
        )
    found = totals.sum(axis=1).transpose(0, 2, 1).reshape(-1, angles.shape[1] + 1)[: len(angles)]
    return found[:, -1], found[:, :-1]


def _trigonometry(angles: Real, width: int) -> tuple[Real, Real]:
    padded = np.zeros((width, angles.shape[1]))
    padded[: len(angles)] = angles
    cos, sin = turned(padded)
    return cos.reshape(-1), sin.reshape(-1)


@scalar_kernel
def _replay_one(piece: Piece, work: _Work) -> None:
    _replay(0.0, 1, piece, work)


@scalar_kernel
def _replay_lanes(piece: Piece, work: _Work) -> None:
    _replay(repeat(0.0), LANES, piece, work)


@helper
def _replay(zero: Number, width: int, piece: Piece, work: _Work) -> None:
    values, adjoints, totals = pointer(work.values), pointer(work.adjoints), pointer(work.totals)
    root, result, plain = (
        len(piece.sources) - 1,
        len(work.totals) // width - 1,
        len(work.cos) // width - 1,
    )
    store_item(values, 0, repeat_like(zero, 1.0))
    for spell in range(len(piece.kinds)):
        turn = plain if piece.turns[spell] == PLAIN_SUM else piece.turns[spell]
        cos, sin = (
            load_like(zero, pointer(work.cos), turn),
            load_like(zero, pointer(work.sin), turn),
        )
        _forward(piece, spell, cos, sin, values)
    _add_to(totals, result, repeat_like(zero, piece.weight) * load_like(zero, values, root))
    if not work.differentiates:
        return

    for node in range(root):
        store_item(adjoints, node, zero)
    store_item(adjoints, root, repeat_like(zero, piece.weight))
    for spell in range(len(piece.kinds) - 1, -1, -1):
        turn = plain if piece.turns[spell] == PLAIN_SUM else piece.turns[spell]
        cos, sin = (
            load_like(zero, pointer(work.cos), turn),
            load_like(zero, pointer(work.sin), turn),
        )
        derivative = _backward(piece, spell, cos, sin, values, adjoints)
        if turn != plain:
            _add_to(totals, turn >> 2, derivative)


@helper
def _forward(piece: Piece, spell: int, cos: Number, sin: Number, values: Pointer[float]) -> None:
    sources, partners, ratios = (
        pointer(piece.sources),
        pointer(piece.partners),
        pointer(piece.ratios),
    )
    first, stop, kind = piece.firsts[spell], piece.firsts[spell + 1], piece.kinds[spell]
    if kind != BOTH:
        factor = cos if kind == COSINE else sin
        for node in range(first, stop):
            store_item(values, node, factor * load_like(cos, values, sources[node]))
        return
    shift = piece.first_pairs[spell] - first
    for node in range(first, stop):
        partner = repeat_like(cos, ratios[node + shift]) * load_like(
            cos, values, partners[node + shift]
        )
        store_item(values, node, cos * load_like(cos, values, sources[node]) + sin * partner)


@helper
def _backward(
    piece: Piece,
    spell: int,
    cos: Number,
    sin: Number,
    values: Pointer[float],
    adjoints: Pointer[float],
) -> Number:
    """Hands the spell's adjoints on to its sources. Returns the derivative by its angle."""
    sources, partners, ratios = (
        pointer(piece.sources),
        pointer(piece.partners),
        pointer(piece.ratios),
    )
    first, stop, kind = piece.firsts[spell], piece.firsts[spell + 1], piece.kinds[spell]
    by_source = by_partner = zero = repeat_like(cos, 0.0)
    if kind != BOTH:
        factor, slope = (cos, zero - sin) if kind == COSINE else (sin, cos)
        for node in range(first, stop):
            adjoint, source = load_like(cos, adjoints, node), sources[node]
            by_source = by_source + adjoint * load_like(cos, values, source)
            _add_to(adjoints, source, factor * adjoint)
        return slope * by_source
    shift = piece.first_pairs[spell] - first
    for node in range(stop - 1, first - 1, -1):  # a plain sum can rest on one of its own spell
        adjoint, source, partner = (
            load_like(cos, adjoints, node),
            sources[node],
            partners[node + shift],
        )
        scaled = repeat_like(cos, ratios[node + shift]) * adjoint
        by_source = by_source + adjoint * load_like(cos, values, source)
        by_partner = by_partner + scaled * load_like(cos, values, partner)
        _add_to(adjoints, source, cos * adjoint)
        _add_to(adjoints, partner, sin * scaled)
    return cos * by_partner - sin * by_source


@helper
def _add_to(items: Pointer[float], item: int, amount: Number) -> None:
    store_item(items, item, load_like(amount, items, item) + amount)
