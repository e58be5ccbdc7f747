"""Circuits with parameters, and their gradients by the parameter shift on a density matrix."""

import math
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit import ParameterVector
from scipy.linalg import expm

from pauliprop_torch.engines.exact import Plan
from pauliprop_torch.methods.gradient_tapes import TapeMaker
from tests.lattices import lattice
from tests.oracle import Case, pauli

THETA = ParameterVector("θ", 4)


@contextmanager
def only(engine):
    """Within it, exact gradients come from this engine: dense or tape."""
    with pytest.MonkeyPatch.context() as patch:
        if engine == "tape":
            patch.setattr(Plan, "dense_gradient", lambda *_: (None, math.inf))
        else:
            patch.setattr(TapeMaker, "exact", lambda *_: None)
        yield


class FreeCase(Case):
    """Most rotations turn by a multiple of one of THETA. `shift` adds to the angle of one."""

    def __init__(self, seed, qubits, length, values, shift=(None, 0)):
        self.made, self.values, self.shift, self.uses = (seed, qubits, length), values, shift, []
        super().__init__(seed, qubits, length, widest=2)

    def prepare(self):
        super().prepare()
        for slot in range(len(THETA)):
            self.free_rotation(self.some(2), slot)

    def operation(self):
        if self.rng.random() < 0.3:
            return self.free_rotation(self.some(3), self.rng.integers(len(THETA)))
        return super().operation()

    def rotate(self, qubits=None):
        if self.rng.random() < 0.4:
            return super().rotate(qubits)
        return self.free_rotation(qubits or self.some(2), self.rng.integers(len(THETA)))

    def free_rotation(self, qubits, slot):
        letters, factor = self.letters(len(qubits)), self.pick([1, 1, -1, 2, 0.7])
        self.circuit.rotate(letters, qubits, factor * THETA[slot])
        angle = factor * self.values[slot] + self.shift[1] * (self.shift[0] == len(self.uses))
        self.kraus([expm(-0.5j * angle * pauli(letters))], qubits)
        self.uses.append((slot, factor))

    def gradient(self):
        derivatives = np.zeros(len(THETA))
        for use, (slot, factor) in enumerate(self.uses):
            for sign in 1, -1:
                shifted = FreeCase(*self.made, self.values, (use, sign * math.pi / 2))
                derivatives[slot] += sign * factor * shifted.value / 2
        return derivatives


class FreeLattice:
    """Each rotation has a parameter of its own."""

    def __init__(self, *arguments, **options):
        self.fixed = lattice(*arguments, **options)
        self.count = sum(len(angles) for _, angles, _ in self.fixed.gates)
        free = self.at(ParameterVector("θ", self.count))
        self.problem, self.noise = (free.circuit, free.observable), free.noise

    def at(self, values):
        given = iter(values)
        gates = [(name, [next(given) for _ in own], on) for name, own, on in self.fixed.gates]
        return replace(self.fixed, gates=gates)

    def gradient(self, values):
        shifts = math.pi / 2 * np.eye(self.count)
        return np.array([self.at(values + s).value - self.at(values - s).value for s in shifts]) / 2
