"""Joins rotations that turn about one axis, however the circuit's Clifford gates disguise it.

In the Clifford frame, a rotation may move on past every step that commutes with its axis. If it
meets one about the same axis, their angles add. So a circuit cancels against its inverse, also when
the two were transpiled apart, or have a layer of Paulis between them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pauliprop_torch.model.operations import Rotation, Step
from pauliprop_torch.model.paulis import ROUNDING, X, Y, Z
from pauliprop_torch.passes.commutation import ANY_LETTER
from pauliprop_torch.passes.frame import (
    Frame,
    absorb_clifford,
    absorb_quarters,
    clear,
    sign_of,
    split_turn,
    times_letter,
    words_for,
    write_axis,
)
from pauliprop_torch.passes.step_arrays import CLIFFORD, FIXED, ROTATION, PackedSteps, StepArrays
from pauliprop_torch.runtime.arrays import IntegerRows, Integers, Real
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import count_bits

_MOST_WORDS = 2**25  # in the frame and the trail; a larger circuit is left as it is
_MOST_COMPARISONS = 10**9  # of words, in all
_BARRIER, _MOVED = -1, -2  # in place of a step on the trail


class _Trail(NamedTuple):
    """The Paulis that a rotation has to commute with on its way back, latest last."""

    paulis: IntegerRows
    steps: Integers  # the rotation that may move, or why there is none


def merged_rotations(packed: PackedSteps) -> list[Step] | None:
    """None if no two rotations merge."""
    arrays, count = packed.arrays, len(packed.steps)
    kinds, words = arrays.kinds[:count], words_for(packed.wires)
    sizes = np.where(kinds == ROTATION, 1, 2 * np.diff(arrays.firsts)[:count] * (kinds != CLIFFORD))
    rows, turns = int(sizes.sum()), int((kinds == ROTATION).sum())
    if turns < 2 or (rows + 2 * packed.wires) * (2 * words + 1) > _MOST_WORDS:
        return None
    trail = _Trail(np.empty((rows, 2 * words + 1), np.int64), np.empty(rows, np.int64))
    frame, reach = Frame.identity(np.arange(packed.wires), packed.wires), _MOST_COMPARISONS // turns
    cos, sin = arrays.cos.copy(), arrays.sin.copy()
    _merge(arrays, frame, trail, max(16, reach // words), cos, sin)
    changed = np.flatnonzero((cos != arrays.cos) | (sin != arrays.sin)).tolist()
    if not changed:
        return None
    steps: list[Step | None] = list(packed.steps)
    for place in changed:
        step, turn = steps[place], (float(cos[place]), float(sin[place]))
        assert isinstance(step, Rotation)
        steps[place] = None if turn == (1, 0) else replace(step, cos=turn[0], sin=turn[1])
    return [step for step in steps if step]


@scalar_kernel
def _merge(
    steps: StepArrays, frame: Frame, trail: _Trail, reach: int, cos: Real, sin: Real
) -> None:
    """Changes `cos` and `sin`. A rotation that moves on leaves its quarter turns behind."""
    top = 0
    for step in range(len(steps.first_inner) - 2, -1, -1):
        if steps.kinds[step] == CLIFFORD:
            absorb_clifford(frame, steps, step)
        elif steps.kinds[step] != ROTATION:
            top = _add_barriers(steps, step, frame, trail, top)
        else:
            write_axis(frame, steps, step, trail.paulis, top)
            trail.steps[top] = step if steps.slots[step] == FIXED else _BARRIER
            if steps.slots[step] == FIXED:
                partner = _partner(trail, top, reach, frame.words)
                if partner >= 0:
                    _take_over(trail, top, partner, frame.words, cos, sin)
                quarters, rest_cos, rest_sin = split_turn(cos[step], sin[step])
                absorb_quarters(frame, steps, step, quarters, trail.paulis, top)
                if rest_cos == 1 and rest_sin == 0:
                    trail.steps[top] = _MOVED
            top += 1
            while top and trail.steps[top - 1] == _MOVED:
                top -= 1


@helper
def _add_barriers(steps: StepArrays, step: int, frame: Frame, trail: _Trail, top: int) -> int:
    """The Paulis that generate a channel's Kraus operators."""
    for entry in range(steps.firsts[step], steps.firsts[step + 1]):
        own = steps.letters[entry] & ANY_LETTER
        for digit in range(X, Z + 1):
            if own == 1 << (digit - 1) or (not own and digit != Y):
                clear(trail.paulis, top)
                times_letter(frame, trail.paulis, top, steps.wires[entry], digit)
                trail.steps[top], top = _BARRIER, top + 1
    return top


@helper
def _partner(trail: _Trail, own: int, reach: int, words: int) -> int:
    """The latest rotation about the same axis, if all since then commutes with it; or −1."""
    paulis = trail.paulis
    for other in range(own - 1, max(-1, own - 1 - reach), -1):
        crossings = differences = 0
        for word in range(words):
            x, z = paulis[own, word], paulis[own, words + word]
            crossings ^= (x & paulis[other, words + word]) ^ (z & paulis[other, word])
            differences |= (x ^ paulis[other, word]) | (z ^ paulis[other, words + word])
        if not differences and trail.steps[other] >= 0:
            return other
        if count_bits(crossings) & 1 and trail.steps[other] != _MOVED:
            break
    return -1


@helper
def _take_over(trail: _Trail, own: int, partner: int, words: int, cos: Real, sin: Real) -> None:
    step, earlier = trail.steps[own], trail.steps[partner]
    quarters, rest_cos, rest_sin = split_turn(cos[earlier], sin[earlier])
    rest_sin *= sign_of(trail.paulis, own, words) * sign_of(trail.paulis, partner, words)
    cos[earlier], sin[earlier] = (1, 0, -1, 0)[quarters], (0, 1, 0, -1)[quarters]
    cos[step], sin[step] = _snapped(
        cos[step] * rest_cos - sin[step] * rest_sin, cos[step] * rest_sin + sin[step] * rest_cos
    )
    trail.steps[partner] = _MOVED


@helper
def _snapped(cos: float, sin: float) -> tuple[float, float]:
    """A multiple of π/2 becomes exactly Clifford."""
    if min(abs(cos), abs(sin)) < ROUNDING and abs(max(abs(cos), abs(sin)) - 1) < ROUNDING:
        return np.rint(cos), np.rint(sin)
    return cos, sin
