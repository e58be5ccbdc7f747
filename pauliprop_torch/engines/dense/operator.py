"""The observable as a dense tensor of Pauli coefficients, for any channels.

A wire has an axis only between the first and the last step on it.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pauliprop_torch.model import wide
from pauliprop_torch.model.operations import Mixture, Rotation, Step
from pauliprop_torch.model.paulis import Real, Terms, apply_on_axes

MOST_QUBITS = 12


def work(terms: Terms, cone: Sequence[Step]) -> float:
    """Coefficients handled, or infinity where they do not fit."""
    total = 0.0
    for step, wires, _ in _schedule(_support(terms, cone), cone):
        if len(wires) > MOST_QUBITS:
            return math.inf
        total += _passes(step) * (4.0 ** len(wires) + 2000)
    return total


def value(terms: Terms, cone: Sequence[Step], progress: Callable[[float], object] = float) -> float:
    support = _support(terms, cone)
    tensor: Real = np.zeros((4,) * len(support))
    for coefficient, string in terms:
        digits = dict(string)
        if digits.keys() <= set(support):
            tensor[tuple(digits.get(wire, 0) for wire in support)] += coefficient
    for done, (step, wires, finished) in enumerate(_schedule(support, cone)):
        progress(done / len(cone))
        grown = tensor
        if len(wires) > tensor.ndim:
            grown = np.zeros((4,) * len(wires))
            grown.reshape(tensor.size, -1)[:, 0] = tensor.ravel()
        kept = tuple(0 if wire in finished else slice(None) for wire in wires)
        tensor = _apply(step, grown, wires)[kept]
    return float(tensor)


def _support(terms: Terms, cone: Sequence[Step]) -> list[int]:
    touched = {qubit for step in cone for qubit in step.qubits}
    return sorted({qubit for _, string in terms for qubit, _ in string} & touched)


def _schedule(wires: list[int], cone: Sequence[Step]) -> Iterator[tuple[Step, list[int], set[int]]]:
    """Each step, the wires that have an axis while it acts, and those that it is last on."""
    last = {qubit: index for index, step in enumerate(cone) for qubit in step.qubits}
    for index, step in enumerate(cone):
        wires = list(dict.fromkeys([*wires, *step.qubits]))
        finished = {qubit for qubit in step.qubits if last[qubit] == index}
        yield step, wires, finished
        wires = [wire for wire in wires if wire not in finished]


def _passes(step: Step) -> int:
    if isinstance(step, Mixture):
        return sum(1 + sum(map(_passes, option)) for option in step.options)
    return 4 * len(step.qubits) if len(step.qubits) > wide.PTM_QUBITS else len(step.qubits)


def _apply(step: Step, tensor: Real, wires: list[int]) -> Real:
    if isinstance(step, Mixture):
        total = np.zeros_like(tensor)
        for probability, option in zip(step.probabilities, step.options, strict=True):
            total += probability * _apply_all(option, tensor, wires)
        return total
    if isinstance(step, Rotation) and len(step.qubits) > wide.PTM_QUBITS:
        before, core, after = wide.ladder(step)
        return _apply_all([*before, core, *after], tensor, wires)
    return apply_on_axes(step.ptm, tensor, [wires.index(qubit) for qubit in step.qubits])


def _apply_all(steps: Sequence[Step], tensor: Real, wires: list[int]) -> Real:
    for step in steps:
        tensor = _apply(step, tensor, wires)
    return tensor
