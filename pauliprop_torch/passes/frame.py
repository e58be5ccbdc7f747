"""A Clifford frame: what the Clifford steps that are still to come will make of each Pauli.

It is built from the last of Heisenberg's steps to the first, which is the order of the circuit.
A Pauli i^p X^x Z^z is a row of words: those of x, those of z, and then p.
"""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.model.paulis import X, Y, Z
from pauliprop_torch.passes.step_arrays import StepArrays
from pauliprop_torch.runtime.arrays import IntegerRows, Integers
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.scalars import count_bits

POWER = -1  # the column of p


class Frame(NamedTuple):
    images: IntegerRows  # of X in row 2·place, and of Z in the next
    spare: IntegerRows  # room for the new images of one gate
    places: Integers  # of each wire
    words: int

    @classmethod
    def identity(cls, places: Integers, count: int) -> "Frame":
        words, own = words_for(count), np.arange(count)
        images = np.zeros((2 * count, 2 * words + 1), np.int64)
        for half in range(2):
            images[2 * own + half, half * words + (own >> 6)] = 1 << (own & 63)
        return cls(images, np.empty((6, 2 * words + 1), np.int64), places, words)


def words_for(wires: int) -> int:
    return wires // 64 + 1


@helper
def clear(paulis: IntegerRows, row: int) -> None:
    for column in range(paulis.shape[1]):
        paulis[row, column] = 0


@helper
def multiply(paulis: IntegerRows, row: int, factors: IntegerRows, factor: int, words: int) -> None:
    """From the right. Moving the row's Z part past the factor's X part gives the sign."""
    power = paulis[row, POWER] + factors[factor, POWER]
    for word in range(words):
        power += 2 * count_bits(paulis[row, words + word] & factors[factor, word])
        paulis[row, word] ^= factors[factor, word]
        paulis[row, words + word] ^= factors[factor, words + word]
    paulis[row, POWER] = power & 3


@helper
def sign_of(paulis: IntegerRows, row: int, words: int) -> int:
    """Of a Hermitian Pauli, beside the plain product of its letters."""
    power = paulis[row, POWER]
    for word in range(words):
        power -= count_bits(paulis[row, word] & paulis[row, words + word])
    return 1 - (power & 2)


@helper
def times_letter(frame: Frame, paulis: IntegerRows, row: int, wire: int, digit: int) -> None:
    """Multiply the row by the image of one letter."""
    for half in range(2):
        if digit and digit != (X if half else Z):
            multiply(paulis, row, frame.images, 2 * frame.places[wire] + half, frame.words)
    paulis[row, POWER] += digit == Y


@helper
def write_axis(frame: Frame, steps: StepArrays, step: int, paulis: IntegerRows, row: int) -> None:
    """The image of a rotation's axis."""
    clear(paulis, row)
    for entry in range(steps.firsts[step], steps.firsts[step + 1]):
        times_letter(frame, paulis, row, steps.wires[entry], steps.axes[entry])


@helper
def write_local(
    frame: Frame, steps: StepArrays, step: int, index: int, paulis: IntegerRows, row: int
) -> None:
    """The image of the Pauli with this index on the step's wires."""
    clear(paulis, row)
    last = steps.firsts[step + 1] - 1
    for entry in range(steps.firsts[step], last + 1):
        times_letter(frame, paulis, row, steps.wires[entry], index >> 2 * (last - entry) & 3)


@helper
def absorb_clifford(frame: Frame, steps: StepArrays, step: int) -> None:
    first, width = steps.firsts[step], steps.firsts[step + 1] - steps.firsts[step]
    for row in range(2 * width):
        generator = (Z if row & 1 else X) << 2 * (width - 1 - row // 2)
        entry = steps.first_images[steps.channels[step]] + generator
        write_local(frame, steps, step, steps.images[entry], frame.spare, row)
        frame.spare[row, POWER] += 2 * (steps.multiples[entry] < 0)
    for row in range(2 * width):
        target = 2 * frame.places[steps.wires[first + row // 2]] + (row & 1)
        for column in range(frame.spare.shape[1]):
            frame.images[target, column] = frame.spare[row, column]


@helper
def split_turn(cos: float, sin: float) -> tuple[int, float, float]:
    """A rotation as quarter turns, which are Clifford, and a rest of at most an eighth."""
    quarters = 0
    while cos < 0 or cos < abs(sin):
        cos, sin, quarters = sin, -cos, quarters + 1
    return quarters, cos, sin


@helper
def absorb_quarters(
    frame: Frame, steps: StepArrays, step: int, quarters: int, axes: IntegerRows, axis: int
) -> None:
    """A quarter turn about P takes an anticommuting σ to i·σ·P. Row `axis` has P's image."""
    for entry in range(steps.firsts[step], steps.firsts[step + 1] if quarters else 0):
        for half in range(2):
            if steps.axes[entry] != (Z if half else X):
                row = 2 * frame.places[steps.wires[entry]] + half
                if quarters != 2:
                    multiply(frame.images, row, axes, axis, frame.words)
                frame.images[row, POWER] += quarters
