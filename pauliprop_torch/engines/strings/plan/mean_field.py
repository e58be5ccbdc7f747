"""A guess at the state before each line: one Bloch vector for each wire of the frame.

A string's value in it is the product of its letters' means. Truncation counts what it drops at that
value instead of at zero, which is exact as long as no line entangles.
"""

import math
from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.plan.actions import Actions
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE, Tables
from pauliprop_torch.engines.strings.plan.slots import NONE, Schedule, is_open
from pauliprop_torch.passes.frame import sign_of
from pauliprop_torch.runtime.arrays import IntegerRows, Integers, Real, RealRows
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import lowest_bit

# A letter is its x bit plus twice its z bit here, as keys have them.
LETTERS, _I, _X, _Z, _Y = 4, *range(4)
_WIDEST = 6  # wires of a line on average, beyond which a product state says nothing
_LEAST_TILT = 0.05  # of the mean X and Y. With less, the guess adds error.


class MeanField(NamedTuple):
    at_start: RealRows  # [slot, letter]
    first_changes: Integers  # once line k has run, the changes from here to the next line's hold
    changed_slots: Integers
    changed_means: RealRows  # [change, letter]

    def at_line(self, line: int) -> Real:
        """Each slot's means, once so many lines have run."""
        means, changes = self.at_start.copy(), slice(self.first_changes[line])
        means[self.changed_slots[changes]] = self.changed_means[changes]
        return means


NO_MEAN_FIELD = MeanField(
    np.zeros((0, LETTERS)), np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, LETTERS))
)


def mean_field_of(actions: Actions, schedule: Schedule, tables: Tables) -> MeanField:
    """For lines without mixtures. NO_MEAN_FIELD where it would not help."""
    acting = schedule.actions[schedule.actions != NONE]
    touched = _touched(actions)
    widths = np.bitwise_count(touched.view(np.uint64)).sum(axis=1)[acting]
    if not len(acting) or widths.mean() > _WIDEST or np.isinf(actions.leaks[acting]).any():
        return NO_MEAN_FIELD
    found = MeanField(*_evolved(actions, schedule, tables, touched, int(widths.sum())))
    tilts = np.hypot(found.changed_means[:, _X], found.changed_means[:, _Y])
    return found if len(tilts) and tilts.mean() >= _LEAST_TILT else NO_MEAN_FIELD


def _touched(actions: Actions) -> Integers:
    """For each action, a bit for each wire that any of its Paulis has."""
    words = actions.supports.shape[1]
    letters = actions.paulis[:, :words] | actions.paulis[:, words:-1]
    return np.bitwise_or.reduceat(letters, actions.first_reads[:-1]) if len(letters) else letters


@scalar_kernel
def _evolved(
    actions: Actions, schedule: Schedule, tables: Tables, touched: IntegerRows, changes: int
) -> tuple[Real, Integers, Integers, Real]:
    """Goes from the last line to the first, which is the order in which they act on the state."""
    lines, wires, change = len(schedule.actions), len(schedule.slots), changes
    means, after = np.zeros((wires, LETTERS)), np.ones((wires, LETTERS))
    means[:, _I] = means[:, _Z] = 1.0
    slots, changed = np.zeros(changes, np.int64), np.zeros((changes, LETTERS))
    first_changes, own = np.full(lines + 1, changes), np.empty(wires, np.int64)
    for line in range(lines - 1, -1, -1):
        action, count = schedule.actions[line], 0
        for word in range(0 if action == NONE else touched.shape[1]):
            bits = touched[action, word]
            while bits:
                own[count], count, bits = 64 * word + lowest_bit(bits), count + 1, bits & (bits - 1)
        for wire in own[:count]:
            if actions.tables[action] == NO_TABLE:
                _rotate(actions, action, own[:count], wire, means, after)
            else:
                _transfer(actions, action, tables, own[:count], wire, means, after)
        for wire in own[:count]:
            if is_open(schedule, wire, line):
                change -= 1
                slots[change] = schedule.slots[wire]
                _copy_means(means, wire, changed, change)
            _copy_means(after, wire, means, wire)
        first_changes[line] = change
    at_start = np.zeros((32 * schedule.width, LETTERS))
    for wire in range(wires):
        if is_open(schedule, wire, 0):
            _copy_means(means, wire, at_start, schedule.slots[wire])
    for line in range(lines + 1):
        first_changes[line] -= change
    return at_start, first_changes, slots[change:], changed[change:]


@helper
def _rotate(
    actions: Actions, action: int, wires: Integers, wire: int, means: RealRows, after: RealRows
) -> None:
    """The other wires' means weaken the turn. What is lost by that also shortens the vector."""
    axis = actions.first_factors[action]
    along, cos = _letter(actions.paulis, axis, wire), actions.cos[action]
    sin = actions.sin[action] * _mean_of_others(actions.paulis, axis, wires, wire, means)
    # Later lines bring some of the lost correlations back. Half the shortening errs least.
    lengthening = 1 / math.sqrt(math.hypot(cos, sin) or 1.0)
    for letter in range(1, LETTERS):
        after[wire, letter] = means[wire, letter]
        if letter != along:
            turned = (2 - _product_power(along, letter)) * sin * means[wire, along ^ letter]
            after[wire, letter] = lengthening * (cos * means[wire, letter] + turned)


@helper
def _transfer(
    actions: Actions,
    action: int,
    tables: Tables,
    wires: Integers,
    wire: int,
    means: RealRows,
    after: RealRows,
) -> None:
    paulis, first_factor = actions.paulis, actions.first_factors[action]
    for letter in range(1, LETTERS):
        row = actions.tables[action]
        for bit in range(first_factor - actions.first_reads[action]):
            read = _letter(paulis, actions.first_reads[action] + bit, wire)
            row += (_product_power(read, letter) & 1) << bit
        mean = tables.kept[row] * means[wire, letter]
        for entry in range(tables.firsts[row], tables.firsts[row + 1]):
            factor = first_factor + tables.factors[entry]
            own = _letter(paulis, factor, wire)
            sign = 1 - ((tables.powers[entry] + _product_power(own, letter)) & 2)
            others = _mean_of_others(paulis, factor, wires, wire, means)
            mean += sign * tables.values[entry] * others * means[wire, own ^ letter]
        after[wire, letter] = max(-1.0, min(1.0, mean))


@helper
def _mean_of_others(
    paulis: IntegerRows, row: int, wires: Integers, wire: int, means: RealRows
) -> float:
    """Of a Pauli's letters on all wires but one, with its sign."""
    product = 1.0 * sign_of(paulis, row, paulis.shape[1] // 2)
    for place in range(len(wires)):
        if wires[place] != wire:
            product *= means[wires[place], _letter(paulis, row, wires[place])]
    return product


@helper
def _letter(paulis: IntegerRows, row: int, wire: int) -> int:
    x, z = paulis[row, wire >> 6], paulis[row, paulis.shape[1] // 2 + (wire >> 6)]
    return (x >> (wire & 63) & 1) + 2 * (z >> (wire & 63) & 1)


@helper
def _product_power(left: int, right: int) -> int:
    """Of i in the product of two letters, as in XY = iZ."""
    if not (left and right and left != right):
        return 0
    return 1 if (left - right) % 3 == 1 else 3


@helper
def _copy_means(source: RealRows, row: int, target: RealRows, place: int) -> None:
    for letter in range(LETTERS):
        target[place, letter] = source[row, letter]
