"""Actions in one order → what the kernel runs.

A wire has a slot in the keys only while it is open. A word holds 32 slots: their x bits, then their
z bits. A wire closes after the last action that can flip it.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pauliprop_torch.engines import words
from pauliprop_torch.engines.strings.actions import Actions, Choice
from pauliprop_torch.engines.strings.limits import wire_limits
from pauliprop_torch.engines.strings.tables import CLOSING, ROTATION, Tables
from pauliprop_torch.jit.compiling import helper, scalar_kernel
from pauliprop_torch.jit.scalars import lowest_bit
from pauliprop_torch.model.paulis import Integers, Real, Terms

COEFFICIENT, HASH, SYNDROME, KEY = range(4)  # the columns of a string's row


class Code(NamedTuple):
    """Line k has the reads from `first_reads[k]` on, and so for its factors and its changes."""

    tables: Integers
    cos_sin: Real
    first_reads: Integers
    reads: Integers  # masks, whose parities with a key choose the table's row
    first_factors: Integers
    factors: Integers  # as rows, with a sign for a coefficient
    first_changes: Integers
    changed_slots: Integers
    changed_limits: Integers  # what is known of a slot once the line has run; see limits.py
    scales: Real  # the norm of the observable's blocks that are still to come


@dataclass(frozen=True)
class Layout:
    code: Code
    tables: Tables
    starts: Integers
    limits: Integers  # of each slot at the start
    scale: float
    steps: Integers  # of each line, counted in the order given
    choices: dict[int, Choice]  # by first line, with `ends` as lines

    @property
    def lines(self) -> int:
        return len(self.code.tables)

    @property
    def size(self) -> float:
        """The most that the value's size can be."""
        return self.scale * float(np.abs(self.starts.view(np.float64)[:, COEFFICIENT]).sum())

    def in_units(self, unit: float) -> "Layout":
        starts = self.starts.copy()
        starts.view(np.float64)[:, COEFFICIENT] /= unit
        return replace(self, starts=starts)


def laid_out(actions: Actions, order: Integers, terms: Terms, *, closes: bool) -> Layout:
    """If it `closes`, only the identity is left at the end. If not, slots are the frame's wires."""
    first, last = actions.spans[order].T
    steps = np.repeat(np.arange(len(order)), last - first)
    sequence = np.arange(len(steps)) + (last - np.cumsum(last - first))[steps]
    mixtures = np.flatnonzero(np.isin(order, list(actions.choices)))
    starts, coefficients = actions.keys_of(terms)
    acts = _acting(actions.arrays, sequence, starts, np.isin(steps, mixtures))
    sequence, steps = sequence[acts], steps[acts]
    count = len(actions.place_of)
    lines, slots, slot_count = _lines(actions.arrays, sequence, starts, count, closes)
    code, rows = _encoded(actions.arrays, sequence, lines, slots, slot_count, starts, coefficients)
    *changes, scales, limits, scale = wire_limits(
        actions.arrays, sequence, lines, slots, rows.shape[1] - KEY
    )
    line_steps = np.concatenate([[-1], steps])[np.cumsum(lines >= 0)]
    choices = {}
    for place in mixtures.tolist():
        line, choice = int(np.searchsorted(line_steps, place)), actions.choices[order[place]]
        choices[line] = Choice(choice.probabilities, tuple(line + end for end in choice.ends))
    code = Code._make([*code, *changes, scales])
    for table in code.factors, rows:
        _hash(table, words.draws(0, np.arange(1, 64 * table.shape[1])).view(np.int64))
    return Layout(code, actions.tables, rows, limits, scale, line_steps, choices)


@scalar_kernel
def _acting(arrays: Any, sequence: Any, starts: Any, is_forced: Any) -> Any:
    """Leaves out the rotations that commute with every key there can be."""
    possible, paulis = np.zeros(starts.shape[1:], np.int64), arrays.paulis
    for start in range(len(starts)):
        for word in range(starts.shape[2]):
            possible[0, word] |= starts[start, 0, word]
            possible[1, word] |= starts[start, 1, word]
    acts = is_forced.copy()
    for place, action in enumerate(sequence):
        first = arrays.firsts[action] + 1 + arrays.reads[action]
        acts[place] |= arrays.tables[action] != ROTATION
        for pauli in range(first, first + arrays.factors[action]):
            for word in range(starts.shape[2]):
                x, z = paulis[pauli, 0, word], paulis[pauli, 1, word]
                acts[place] |= (x & possible[1, word]) | (z & possible[0, word]) != 0
            for word in range(starts.shape[2] * acts[place]):
                possible[0, word] |= paulis[pauli, 0, word]
                possible[1, word] |= paulis[pauli, 1, word]
    return acts


@scalar_kernel
def _lines(arrays: Any, sequence: Any, starts: Any, count: int, closes: bool) -> Any:
    """Each line's place in the sequence, or ~wire for a closing; each wire's slot; their number.

    A slot comes with the lines that it is valid for, from the first to before the last.
    """
    paulis, last = arrays.paulis, np.full(count, -1)
    for place, action in enumerate(sequence):
        for word in range(paulis.shape[2]):
            bits = paulis[arrays.firsts[action], 0, word]
            while bits:
                last[64 * word + lowest_bit(bits)] = place
                bits &= bits - 1
    slots, lines = np.zeros((count, 3), np.int64), np.empty(len(sequence) + count, np.int64)
    if not closes:
        for wire in range(count):
            slots[wire, 0], slots[wire, 2] = wire, len(sequence)
        return np.arange(len(sequence)), slots, count
    holder, line, most = np.full(count + 1, -1), 0, 0
    for place in range(-1, len(sequence)):
        source, first, stop = starts, 0, len(starts)
        if place >= 0:
            source, first = paulis, arrays.firsts[sequence[place]] + 1
            first += arrays.reads[sequence[place]]
            stop = first + arrays.factors[sequence[place]]
        for pauli in range(first, stop):
            for word in range(source.shape[2]):
                bits = source[pauli, 0, word] | source[pauli, 1, word]
                while bits:
                    wire, bits = 64 * word + lowest_bit(bits), bits & (bits - 1)
                    if not slots[wire, 2] and (place < 0 or last[wire] >= place):
                        slot = 0
                        while holder[slot] >= 0:
                            slot += 1
                        holder[slot], most = wire, max(most, slot + 1)
                        slots[wire, 0], slots[wire, 1], slots[wire, 2] = slot, line, len(lines)
        if place >= 0:
            lines[line], line = place, line + 1
        for slot in range(most):
            wire = holder[slot]
            if wire >= 0 and last[wire] <= place:
                lines[line], line, holder[slot] = ~wire, line + 1, -1
                slots[wire, 2] = line
    return lines[:line], slots, most


@helper
def _write(paulis: Any, pauli: int, slots: Any, line: int, row: Any, swap: int) -> None:
    """Without the wires that are not open: keys hold I there, and Z acts as 1 on a closed one."""
    for half in range(2):
        for word in range(paulis.shape[2]):
            bits = paulis[pauli, half, word]
            while bits:
                wire, bits = 64 * word + lowest_bit(bits), bits & (bits - 1)
                slot = slots[wire, 0]
                if line < 0 or slots[wire, 1] <= line < slots[wire, 2]:
                    row[slot >> 5] |= 1 << ((slot & 31) + 32 * (half ^ swap))


@scalar_kernel
def _encoded(
    arrays: Any,
    sequence: Any,
    lines: Any,
    slots: Any,
    slot_count: int,
    starts: Any,
    coefficients: Any,
) -> Any:
    count, width = len(lines), max(1, math.ceil(slot_count / 32))
    tables, cos_sin = np.full(count, CLOSING), np.zeros((count, 2))
    first_reads, first_factors = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    for line in range(count):
        read_count, factor_count = 2, 1
        if lines[line] >= 0:
            action = sequence[lines[line]]
            tables[line] = arrays.tables[action]
            cos_sin[line, 0], cos_sin[line, 1] = (
                arrays.numbers[action, 0],
                arrays.numbers[action, 1],
            )
            read_count, factor_count = max(1, arrays.reads[action]), arrays.factors[action]
        first_reads[line + 1] = first_reads[line] + read_count
        first_factors[line + 1] = first_factors[line] + factor_count
    reads = np.zeros((first_reads[count], width), np.int64)
    factors = np.zeros((first_factors[count], KEY + width), np.int64)
    for line in range(count):
        read, factor = first_reads[line], first_factors[line]
        if lines[line] < 0:
            slot = slots[~lines[line], 0]
            word, x, z = slot >> 5, 1 << (slot & 31), 1 << (32 + (slot & 31))
            reads[read, word], reads[read + 1, word] = x | z, z
            factors[factor, COEFFICIENT], factors[factor, KEY + word] = 1, z
            continue
        action = sequence[lines[line]]
        first = arrays.firsts[action] + 1
        for k in range(first_reads[line + 1] - read):
            _write(arrays.paulis, first + k, slots, line, reads[read + k], 1)
        first += arrays.reads[action]
        for k in range(arrays.factors[action]):
            _write(arrays.paulis, first + k, slots, line, factors[factor + k, KEY:], 0)
            factors[factor + k, COEFFICIENT] = arrays.signs[first + k]
    rows, bits = np.zeros((len(starts), KEY + width), np.int64), coefficients.view(np.int64)
    for start in range(len(starts)):
        _write(starts, start, slots, -1, rows[start, KEY:], 0)
        rows[start, COEFFICIENT] = bits[start]
    return (tables, cos_sin, first_reads, reads, first_factors, factors), rows


@scalar_kernel
def _hash(rows: Any, of_bit: Any) -> None:
    """It is linear in the key, so that a product's hash is one XOR."""
    for row in range(len(rows)):
        for word in range(rows.shape[1] - KEY):
            bits = rows[row, KEY + word]
            while bits:
                rows[row, HASH] ^= of_bit[64 * word + lowest_bit(bits)]
                bits &= bits - 1
