"""A proved limit h on the value of a string, from the rotations that are still to come.

The state starts as |0…0⟩, and a string with X or Y on a wire has a value only as far as that wire
has been flipped. docs/error-bounds.md proves both limits.

- If the angles that flip a wire add up to Θ < π/2, then h ≤ sin Θ.
- Over a set of wires of which no rotation flips two, h ≤ Π s. A wire's s is twice the product of
  the largest amplitudes that it can have flipped, sin(Θ/2), and not flipped.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from pauliprop_torch.jit.compiling import helper, scalar_kernel
from pauliprop_torch.jit.scalars import lowest_bit
from pauliprop_torch.model.paulis import Real

# A slot's limits are packed in a word as levels: 16 bits for its s in each set, then sin Θ. Level k
# stands for 2^(−k/32), and the last for 0. Levels add as limits multiply.
SETS, FIELD, SINE_SHIFT = 3, 2**16 - 1, 48
LEVELS, _LEVELS_A_HALVING = 2048, 32


@cache
def limit_of_levels() -> Real:
    return np.append(np.exp2(-np.arange(LEVELS - 1) / _LEVELS_A_HALVING), 0.0)


@helper
def _level(limit: float, most: int) -> int:
    """It stands for no less than the limit."""
    return int(min(most, -_LEVELS_A_HALVING * math.log2(max(1e-300, min(1.0, limit * (1 + 1e-9))))))


@helper
def _flipped(arrays: Any, action: int, found: Any) -> int:
    """Lists the wires that the action can flip. Pauli noise only changes signs, and flips none."""
    count = 0
    for word in range(arrays.paulis.shape[2] if arrays.numbers[action, 2] else 0):
        bits = arrays.paulis[arrays.firsts[action], 0, word]
        while bits:
            found[count], count, bits = 64 * word + lowest_bit(bits), count + 1, bits & (bits - 1)
    return count


@helper
def _packed(state: Any, is_member: Any, wire: int, most: int) -> int:
    """`most` is the highest level at which the sum over all slots fits its field."""
    angle, packed = state[wire, 0], 0
    factor = 2 * state[wire, 1] * math.sin(min(angle, math.pi) / 2)
    for each in range(SETS):
        packed |= _level(factor, most) * is_member[wire, each] << 16 * each
    sine = _level(math.sin(min(angle, math.pi / 2)), LEVELS - 2) if angle else LEVELS - 1
    return packed | sine << SINE_SHIFT


@scalar_kernel
def wire_limits(arrays: Any, sequence: Any, lines: Any, slots: Any, width: int) -> Any:
    """The last four fields of `Code`, then the limits and the scale at the start."""
    count, most = len(slots), FIELD // (32 * width)
    found, colours = np.empty(count, np.int64), np.full(count, -1)
    first_changes = np.zeros(len(lines) + 1, np.int64)
    for line in range(len(lines)):
        flips = _flipped(arrays, sequence[lines[line]], found) if lines[line] >= 0 else 0
        first_changes[line + 1], taken = first_changes[line], 0
        for wire in found[:flips]:
            first_changes[line + 1] += slots[wire, 1] <= line < slots[wire, 2]
            taken |= 1 << colours[wire] if colours[wire] >= 0 else 0
        for wire in found[: flips * (flips > 1)]:  # neighbours get different colours if they can
            if colours[wire] < 0:
                colours[wire] = min(SETS - 1, lowest_bit(~taken))
                taken |= 1 << colours[wire]

    changed_slots = np.empty(first_changes[-1], np.int64)
    changed_limits = np.empty(first_changes[-1], np.int64)
    state = np.zeros((count, 2))  # Θ, and the largest amplitude not to be flipped
    state[:, 1] = 1
    is_member, scales, scale = np.ones((count, SETS), np.bool_), np.empty(len(lines)), 1.0
    for line in range(len(lines) - 1, -1, -1):
        scales[line] = scale
        if lines[line] < 0:
            continue
        action, change = sequence[lines[line]], first_changes[line]
        angle, flips = arrays.numbers[action, 2], _flipped(arrays, action, found)
        scale *= arrays.numbers[action, 3]
        for wire in found[:flips]:
            if slots[wire, 1] <= line < slots[wire, 2]:
                changed_slots[change] = slots[wire, 0]
                changed_limits[change] = _packed(state, is_member, wire, most)
                change += 1
            total, half = min(state[wire, 0], math.pi), min(angle, math.pi) / 2
            unflipped = math.cos(half) * state[wire, 1] + math.sin(half) * math.sin(total / 2)
            state[wire, 0], state[wire, 1] = total + angle, min(1.0, unflipped)
            if (
                angle == math.inf
                or 2 * state[wire, 1] * math.sin(min(total + angle, math.pi) / 2) >= 1
            ):
                is_member[wire] = False
        for each in range(SETS if flips > 1 else 0):
            kept, least = -1, SETS
            for wire in found[:flips]:
                if is_member[wire, each] and (colours[wire] - each) % SETS < least:
                    kept, least = wire, (colours[wire] - each) % SETS
            for wire in found[:flips]:
                is_member[wire, each] = wire == kept

    limits = np.zeros(32 * width, np.int64)
    for wire in range(count):
        if slots[wire, 1] == 0 < slots[wire, 2]:
            limits[slots[wire, 0]] = _packed(state, is_member, wire, most)
    return first_changes, changed_slots, changed_limits, scales, limits, scale
