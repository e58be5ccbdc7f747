"""A proved limit h on the value of a string, from the actions that are still to come.

The state starts as |0…0⟩, and a string with X or Y on a wire has a value only as far as that wire
has been flipped. docs/error-bounds.md proves both limits.

- If the angles that flip a wire add up to Θ < π/2, then h ≤ sin Θ. A weak channel adds a little.
- Over a set of wires of which no action flips two, h ≤ Π 2·b₀·b₁. These bound a wire's amplitudes
  to be 0 and to be 1. A few such sets are kept.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.plan.actions import Actions
from pauliprop_torch.engines.strings.plan.slots import NONE, Schedule, is_open
from pauliprop_torch.runtime.arrays import FlagRows, IntegerRows, Integers, Real, RealRows
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import lowest_bit

# What is known of a slot is packed in a word as levels: 16 bits for its 2·b₀·b₁ in each set, then
# sin Θ. Level k stands for 2^(−k/32), and the last for 0. Levels add as limits multiply.
SETS, FIELD, SINE_SHIFT = 3, 2**16 - 1, 48
LEVELS, _LEVELS_A_HALVING = 2048, 32


class Limits(NamedTuple):
    at_start: Integers  # each slot's packed levels
    first_changes: Integers  # once line k has run, the changes from here to the next line's hold
    changed_slots: Integers
    changed_levels: Integers
    scales: Real  # the norm of the observable's blocks from line k on

    def at_line(self, line: int) -> Integers:
        """Each slot's packed levels, once so many lines have run."""
        changes = slice(self.first_changes[0], self.first_changes[line])
        levels = self.at_start.copy()
        levels[self.changed_slots[changes]] = self.changed_levels[changes]
        return levels


class _Flips(NamedTuple):
    """Line k can flip the wires from `firsts[k]` to `firsts[k + 1]`."""

    angles: Real  # of a rotation
    leaks: RealRows  # of a channel
    firsts: Integers
    wires: Integers


class _Wires(NamedTuple):
    """What is known of each wire, after the lines from some line on have acted on |0…0⟩."""

    turned: Real  # Θ
    unflipped: Real  # b₀
    is_in_set: FlagRows  # [wire, set]
    highest_level: int  # at which the sum over all slots still fits its field


def limits_of(actions: Actions, schedule: Schedule) -> Limits:
    angles, count = np.append(actions.flip_angles, 0)[schedule.actions], len(schedule.slots)
    leaks = np.vstack([actions.leaks, np.zeros(2)])[schedule.actions]
    flips = _Flips(angles, leaks, *_flipped_wires(actions.leaking, schedule.actions))
    highest = FIELD // (32 * schedule.width)
    wires = _Wires(np.zeros(count), np.ones(count), np.ones((count, SETS), bool), highest)
    norms = np.append(np.append(actions.norms, 1)[schedule.actions], 1)
    changes = _changes(flips, schedule, wires, _colours(flips, count))
    return Limits(*changes, scales=np.cumprod(norms[::-1])[::-1].copy())


@cache
def limit_of_levels() -> Real:
    halvings, rests = np.divmod(np.arange(LEVELS - 1), _LEVELS_A_HALVING)
    return np.append(np.ldexp(np.exp2(-rests / _LEVELS_A_HALVING), -halvings), 0.0)


@scalar_kernel
def _flipped_wires(leaking: IntegerRows, actions: Integers) -> tuple[Integers, Integers]:
    firsts, wires = np.zeros(len(actions) + 1, np.int64), np.empty(0, np.int64)
    for fills in False, True:  # the first round only counts
        wires = np.empty(firsts[-1], np.int64)
        for line, action in enumerate(actions):
            entry = firsts[line]
            for word in range(0 if action == NONE else leaking.shape[1]):
                bits = leaking[action, word]
                while bits:
                    if fills:
                        wires[entry] = 64 * word + lowest_bit(bits)
                    entry, bits = entry + 1, bits & (bits - 1)
            firsts[line + 1] = entry
    return firsts, wires


@scalar_kernel
def _colours(flips: _Flips, count: int) -> Integers:
    """The set that each wire prefers. Wires that one line flips get different ones if they can."""
    colours = np.full(count, NONE)
    for line in range(len(flips.angles)):
        together, taken = flips.wires[flips.firsts[line] : flips.firsts[line + 1]], 0
        for wire in together:
            taken |= 0 if colours[wire] == NONE else 1 << colours[wire]
        for wire in together:
            if colours[wire] == NONE and len(together) > 1:
                colours[wire] = min(SETS - 1, lowest_bit(~taken))
                taken |= 1 << colours[wire]
    return colours


@scalar_kernel
def _changes(
    flips: _Flips, schedule: Schedule, wires: _Wires, colours: Integers
) -> tuple[Integers, Integers, Integers, Integers]:
    """Goes from the last line to the first, which is the order in which they act on the state."""
    count, change = len(flips.angles), len(flips.wires)
    slots, levels = np.zeros(change, np.int64), np.zeros(change, np.int64)
    first_changes = np.full(count + 1, change)
    for line in range(count - 1, -1, -1):
        together = flips.wires[flips.firsts[line] : flips.firsts[line + 1]]
        for wire in together:
            if is_open(schedule, wire, line):
                change -= 1
                slots[change], levels[change] = schedule.slots[wire], _packed(wires, wire)
            if flips.angles[line]:
                _turn(wires, wire, flips.angles[line])
            else:
                _leak(wires, wire, flips.leaks[line, 0], flips.leaks[line, 1])
        _keep_apart(wires, together, colours)
        first_changes[line] = change
    at_start = np.zeros(32 * schedule.width, np.int64)
    for wire in range(len(schedule.slots)):
        if is_open(schedule, wire, 0):
            at_start[schedule.slots[wire]] = _packed(wires, wire)
    return at_start, first_changes, slots, levels


@helper
def _flipped(turned: float) -> float:
    """b₁"""
    return math.sin(min(turned, math.pi) / 2)


@helper
def _turn(wires: _Wires, wire: int, angle: float) -> None:
    flipped = _flipped(wires.turned[wire])
    unflipped = math.cos(angle / 2) * wires.unflipped[wire] + math.sin(angle / 2) * flipped
    _advance(wires, wire, wires.turned[wire] + angle, unflipped)


@helper
def _leak(wires: _Wires, wire: int, chance: float, drift: float) -> None:
    if chance == math.inf:
        _advance(wires, wire, math.pi, 1.0)
        return
    zero, one = wires.unflipped[wire], _flipped(wires.turned[wire])
    flipped = math.sqrt(one * one + 2 * drift * one + chance)
    unflipped = math.sqrt(zero * zero + 2 * drift * zero * one + chance * one * one)
    _advance(wires, wire, 2 * math.asin(min(1.0, flipped)), unflipped)


@helper
def _advance(wires: _Wires, wire: int, turned: float, unflipped: float) -> None:
    wires.turned[wire], wires.unflipped[wire] = turned, min(1.0, unflipped)
    if 2 * wires.unflipped[wire] * _flipped(turned) >= 1:
        for each in range(SETS):  # it gains nothing there, and would only keep others out
            wires.is_in_set[wire, each] = False


@helper
def _keep_apart(wires: _Wires, together: Integers, colours: Integers) -> None:
    """Each set keeps one of the wires that a line flips together: the nearest to it in colour."""
    for each in range(SETS if len(together) > 1 else 0):
        kept, nearest = NONE, SETS
        for place in range(len(together)):
            distance = (colours[together[place]] - each) % SETS
            if wires.is_in_set[together[place], each] and distance < nearest:
                kept, nearest = together[place], distance
        for place in range(len(together)):
            wires.is_in_set[together[place], each] = together[place] == kept


@helper
def _packed(wires: _Wires, wire: int) -> int:
    turned, packed = wires.turned[wire], 0
    in_a_set = _level(2 * wires.unflipped[wire] * _flipped(turned), wires.highest_level)
    for each in range(SETS):
        packed |= in_a_set * wires.is_in_set[wire, each] << 16 * each
    sine = _level(math.sin(min(turned, math.pi / 2)), LEVELS - 2) if turned else LEVELS - 1
    return packed | sine << SINE_SHIFT


@helper
def _level(limit: float, highest: int) -> int:
    """It stands for no less than the limit."""
    halvings = -math.log2(max(1e-300, min(1.0, limit * (1 + 1e-9))))
    return int(min(highest, _LEVELS_A_HALVING * halvings))
