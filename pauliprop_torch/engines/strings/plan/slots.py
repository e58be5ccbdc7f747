"""When each wire is open, and which slot of the keys it has meanwhile.

A wire opens with the first action that can put a letter on it, and closes after the last that can
flip it. From then on it holds |0⟩: strings with X or Y there have no value, and Z acts as I.
"""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.plan.actions import Actions
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE
from pauliprop_torch.runtime.arrays import Flags, IntegerRows, Integers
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
    actions: Actions, sequence: Integers, starts: IntegerRows, wires: int
) -> Schedule:
    """At its end only the identity is left."""
    line_actions, closed_wires = np.full((2, len(sequence) + wires), NONE)
    slots, opened, closed = np.zeros((3, wires), np.int64)
    last_flips, holders = np.full(wires, NONE), np.full(wires + 1, NONE)
    schedule = Schedule(line_actions, closed_wires, slots, opened, closed, 0)
    lines, slot_count = _schedule(schedule, actions, sequence, starts, last_flips, holders)
    width = max(1, (slot_count + 31) // 32)
    return Schedule(line_actions[:lines], closed_wires[:lines], slots, opened, closed, width)


def open_schedule(sequence: Integers, wires: int) -> Schedule:
    """Each wire keeps the slot of its own number."""
    count, whole = len(sequence), np.full(wires, len(sequence))
    width = max(1, -(-wires // 32))
    return Schedule(sequence, np.full(count, NONE), np.arange(wires), 0 * whole, whole, width)


@helper
def is_open(schedule: Schedule, wire: int, line: int) -> bool:
    return schedule.opened[wire] <= line < schedule.closed[wire]


@scalar_kernel
def needed(actions: Actions, sequence: Integers, starts: IntegerRows, is_mixed: Flags) -> Flags:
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
def _schedule(
    schedule: Schedule,
    actions: Actions,
    sequence: Integers,
    starts: IntegerRows,
    last_flips: Integers,
    holders: Integers,
) -> tuple[int, int]:
    """Fills it in, and returns its numbers of lines and slots. `holders` has each slot's wire."""
    _write_last_flips(actions, sequence, last_flips)
    words, line, slot_count = actions.supports.shape[1], 0, 0
    for place in range(-1, len(sequence)):  # the starts come first
        paulis, first, stop = starts, 0, len(starts)
        if place >= 0:
            paulis, action = actions.paulis, sequence[place]
            first, stop = actions.first_factors[action], actions.first_reads[action + 1]
        for pauli in range(first, stop):
            for word in range(words):
                bits = paulis[pauli, word] | paulis[pauli, words + word]
                while bits:
                    wire, bits = 64 * word + lowest_bit(bits), bits & (bits - 1)
                    if not schedule.closed[wire] and (place < 0 or last_flips[wire] >= place):
                        schedule.slots[wire] = _take_slot(holders, wire)
                        schedule.opened[wire], schedule.closed[wire] = line, len(schedule.actions)
                        slot_count = max(slot_count, schedule.slots[wire] + 1)
        if place >= 0:
            schedule.actions[line], line = sequence[place], line + 1
        for slot in range(slot_count):
            wire = holders[slot]
            if wire != NONE and last_flips[wire] <= place:
                schedule.closed_wires[line], holders[slot] = wire, NONE
                schedule.closed[wire] = line = line + 1
    return line, slot_count


@helper
def _write_last_flips(actions: Actions, sequence: Integers, last: Integers) -> None:
    """For each wire, the last place in the sequence at which it can be flipped."""
    for place in range(len(sequence)):
        for word in range(actions.supports.shape[1]):
            bits = actions.supports[sequence[place], word]
            while bits:
                last[64 * word + lowest_bit(bits)] = place
                bits &= bits - 1


@helper
def _take_slot(holders: Integers, wire: int) -> int:
    slot = 0
    while holders[slot] != NONE:
        slot += 1
    holders[slot] = wire
    return slot
