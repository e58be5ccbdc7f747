"""Layered circuits on lattices, with noise and many terms, beside Aer's density matrix.

Small random circuits give every term the same light cone. These do not.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator, noise

SKEWED = noise.pauli_error([("XZ", 0.04), ("IY", 0.03), ("II", 0.93)])
RELAXING = noise.thermal_relaxation_error(30, 25, 1)
ERRORS = {
    "depolarizing": (noise.depolarizing_error(0.02, 1), noise.depolarizing_error(0.05, 2)),
    "skewed": (noise.pauli_error([("X", 0.03), ("I", 0.97)]), SKEWED),
    "dephasing": (noise.phase_damping_error(0.08), SKEWED),
    "relaxing": (noise.amplitude_damping_error(0.03), RELAXING.tensor(RELAXING)),
}
ON_SITES = ["rx", "ry", "rx", "ry", "rz", "h", "sx", "t"]
ON_BONDS = ["cz", "cz", "cx", "ecr", "swap", "rzz", "rxx"]


def bonds_of(rows, columns):
    sites = range(rows * columns)
    across = [
        (q, q + 1) for first in (0, 1) for q in sites if q % columns in range(first, columns - 1, 2)
    ]
    return across + [(q, q + columns) for q in sites[:-columns]]


@dataclass(frozen=True)
class Lattice:
    """A gate is a name, its angles and its qubits; a term is letters, qubits and a coefficient."""

    qubits: int
    gates: list
    terms: list
    errors: str | None

    @cached_property
    def circuit(self):
        circuit = QuantumCircuit(self.qubits)
        for name, angles, qubits in self.gates:
            getattr(circuit, name)(*angles, *qubits)
        return circuit

    @cached_property
    def observable(self):
        return SparsePauliOp.from_sparse_list(self.terms, self.qubits)

    @cached_property
    def noise(self):
        if not self.errors:
            return None
        model = noise.NoiseModel()
        for error, names in zip(ERRORS[self.errors], (ON_SITES, ON_BONDS), strict=True):
            model.add_all_qubit_quantum_error(error, sorted(set(names) - {"rz"}))
        return model

    @cached_property
    def value(self):
        saving = self.circuit.copy()
        saving.save_expectation_value(self.observable, saving.qubits)
        options = {"noise_model": self.noise, "max_parallel_threads": 1}
        simulator = AerSimulator(method="density_matrix", **options)
        return simulator.run(saving).result().data()["expectation_value"]

    def renamed(self, places):
        gates = [(name, angles, [places[q] for q in on]) for name, angles, on in self.gates]
        terms = [(letters, [places[q] for q in on], size) for letters, on, size in self.terms]
        return replace(self, gates=gates, terms=terms)


def lattice(seed, rows, columns, layers, errors="any", on_sites=ON_SITES, on_bonds=ON_BONDS):
    rng, sites, bonds = np.random.default_rng(seed), range(rows * columns), bonds_of(rows, columns)

    def layer(names, places):
        name = rng.choice(names)
        angle = rng.choice(
            [rng.uniform(-3, 3), rng.uniform(0.3, 0.9), math.pi / 2], p=[0.4, 0.5, 0.1]
        )
        return [(name, [angle] * name.startswith("r"), list(on)) for on in places]

    gates = [("x", [], [q]) for q in sites[1::3]]
    for _ in range(layers):
        gates += layer(on_sites, [[q] for q in sites]) + layer(on_bonds, bonds)
        gates += [("reset", [], [int(rng.choice(sites))])] * (rng.random() < 0.15)
    terms = [(letters, list(on), rng.normal()) for letters in ("ZZ", "XY") for on in bonds]
    terms += [(letter, [q], rng.normal()) for letter in "XZ" for q in sites]
    errors = rng.choice(list(ERRORS)) if errors == "any" else errors
    return Lattice(len(sites), gates, terms, errors)
