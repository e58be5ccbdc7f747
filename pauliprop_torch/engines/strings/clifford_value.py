"""The value of a cone in which no step branches, so that each term stays one string.

It needs no frame, and so takes Clifford circuits with Pauli noise at any width.
"""

import math

import numpy as np

from pauliprop_torch.model.paulis import X, Y
from pauliprop_torch.passes.cones import Cone
from pauliprop_torch.passes.step_arrays import ROTATION, StepArrays, TermArrays
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel


def lone_value(cone: Cone, budget: Budget) -> float:
    budget.charge(Rate.LONE_STRING * len(cone.terms) * (len(cone.members) + len(cone.wires)))
    source = cone.source
    return math.fsum(_values(source.arrays, cone.members, cone.starts, cone.wires, source.wires))


@scalar_kernel
def _values(
    steps: StepArrays, members: Integers, terms: TermArrays, wires: Integers, count: int
) -> Real:
    values, digits = terms.coefficients.copy(), np.zeros(count, np.int64)
    for term in range(len(values)):
        for entry in range(terms.firsts[term], terms.firsts[term + 1]):
            digits[terms.wires[entry]] = terms.digits[entry]
        for step in members:
            is_rotation = steps.kinds[step] == ROTATION
            values[term] *= (
                _rotate(steps, step, digits) if is_rotation else _map(steps, step, digits)
            )
        for wire in wires:  # in |0⟩
            values[term] *= digits[wire] != X and digits[wire] != Y
            digits[wire] = 0
    return values


@helper
def _rotate(steps: StepArrays, step: int, digits: Integers) -> float:
    """Changes the string, and returns its factor. One of cos and sin is zero."""
    power = 0  # of i in P·σ, where XY = iZ and YX = −iZ
    for entry in range(steps.firsts[step], steps.firsts[step + 1]):
        axis, digit = steps.axes[entry], digits[steps.wires[entry]]
        if digit and digit != axis:
            power += 1 if (digit - axis) % 3 == 1 else 3
    if not power & 1:
        return 1.0
    if not steps.sin[step]:
        return steps.cos[step]
    for entry in range(steps.firsts[step], steps.firsts[step + 1]):
        digits[steps.wires[entry]] ^= steps.axes[entry]
    return steps.sin[step] * (1 - (power & 2))


@helper
def _map(steps: StepArrays, step: int, digits: Integers) -> float:
    index, last = 0, steps.firsts[step + 1] - 1
    for entry in range(steps.firsts[step], last + 1):
        index = index << 2 | digits[steps.wires[entry]]
    index += steps.first_images[steps.channels[step]]
    for entry in range(steps.firsts[step], last + 1):
        digits[steps.wires[entry]] = steps.images[index] >> 2 * (last - entry) & 3
    return steps.multiples[index]
