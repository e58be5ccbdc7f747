"""When each wire is open, and which slot of the keys it has meanwhile.

A wire opens with the first action that can put a letter on it, and closes after the last that can
flip it. From then on it holds |0⟩: strings with X or Y there have no value, and Z acts as I.
"""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.plan.actions import Actions
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE
from pauliprop_torch.runtime.arrays import Flags, Integers
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import lowest_bit

NONE = -1  # no action, or no wire


class Schedule(NamedTuple):
    """Each line of a run is an action, or else closes a wire."""

    actions: Integers  # of each line
    closed_wires: Integers  # of each line
    slots: Integers  # of each wire
    opened: Integers  # a wire has its slot from this line on
    closed: Integers  # and no longer from this one on
    width: int  # words in a key


def closing_schedule(
    actions: Actions, sequence: Integers, starts: Integers, wires: int
) -> Schedule:
    """At its end only the identity is left."""
    return Schedule(*_schedule(actions, sequence, starts, _last_flips(actions, sequence, wires)))


def open_schedule(sequence: Integers, wires: int) -> Schedule:
    """Each wire keeps the slot of its own number."""
    count, whole = len(sequence), np.full(wires, len(sequence))
    width = max(1, -(-wires // 32))
    return Schedule(sequence, np.full(count, NONE), np.arange(wires), 0 * whole, whole, width)


@helper
def is_open(schedule: Schedule, wire: int, line: int) -> bool:
    return schedule.opened[wire] <= line < schedule.closed[wire]


@scalar_kernel
def needed(actions: Actions, sequence: Integers, starts: Integers, is_mixed: Flags) -> Flags:
    """Not the rotations by zero, or those that commute with every key that can reach them."""
    words, is_needed = actions.supports.shape[1], is_mixed.copy()
    possible = np.zeros(2 * words, np.int64)  # the bits that any key can have
    for start in range(len(starts)):
        for word in range(2 * words):
            possible[word] |= starts[start, word]
    for place, action in enumerate(sequence):
        is_needed[place] |= actions.tables[action] != NO_TABLE
        is_idle = actions.cos[action] == 1 and actions.sin[action] == 0
        for factor in range(actions.first_factors[action], actions.first_reads[action + 1]):
            for word in range(0 if is_idle else words):
                x, z = actions.paulis[factor, word], actions.paulis[factor, words + word]
                is_needed[place] |= (x & possible[words + word]) | (z & possible[word]) != 0
            for word in range(2 * words if is_needed[place] else 0):
                possible[word] |= actions.paulis[factor, word]
    return is_needed


@scalar_kernel
def _last_flips(actions: Actions, sequence: Integers, wires: int) -> Integers:
    """For each wire, the last place in the sequence at which it can be flipped."""
    last = np.full(wires, NONE)
    for place, action in enumerate(sequence):
        for word in range(actions.supports.shape[1]):
            bits = actions.supports[action, word]
            while bits:
                last[64 * word + lowest_bit(bits)] = place
                bits &= bits - 1
    return last


@scalar_kernel
def _schedule(
    actions: Actions, sequence: Integers, starts: Integers, last_flips: Integers
) -> tuple[Integers, Integers, Integers, Integers, Integers, int]:
    wires, words = len(last_flips), actions.supports.shape[1]
    most_lines = len(sequence) + wires
    line_actions, closed_wires = np.full(most_lines, NONE), np.full(most_lines, NONE)
    slots, opened, closed = (
        np.zeros(wires, np.int64),
        np.zeros(wires, np.int64),
        np.zeros(wires, np.int64),
    )
    holders, line, slot_count = np.full(wires + 1, NONE), 0, 0
    for place in range(-1, len(sequence)):  # the starts come first
        paulis, first, stop = starts, 0, len(starts)
        if place >= 0:
            action = sequence[place]
            paulis, first, stop = (
                actions.paulis,
                actions.first_factors[action],
                actions.first_reads[action + 1],
            )
        for pauli in range(first, stop):
            for word in range(words):
                bits = paulis[pauli, word] | paulis[pauli, words + word]
                while bits:
                    wire, bits = 64 * word + lowest_bit(bits), bits & (bits - 1)
                    if not closed[wire] and (place < 0 or last_flips[wire] >= place):
                        slots[wire], opened[wire], closed[wire] = (
                            _take_slot(holders, wire),
                            line,
                            most_lines,
                        )
                        slot_count = max(slot_count, slots[wire] + 1)
        if place >= 0:
            line_actions[line], line = sequence[place], line + 1
        for slot in range(slot_count):
            wire = holders[slot]
            if wire != NONE and last_flips[wire] <= place:
                closed_wires[line], closed[wire], holders[slot], line = (
                    wire,
                    line + 1,
                    NONE,
                    line + 1,
                )
    width = max(1, (slot_count + 31) // 32)
    return line_actions[:line], closed_wires[:line], slots, opened, closed, width


@helper
def _take_slot(holders: Integers, wire: int) -> int:
    slot = 0
    while holders[slot] != NONE:
        slot += 1
    holders[slot] = wire
    return slot
