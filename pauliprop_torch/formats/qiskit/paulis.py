"""Qiskit's Pauli sums, and evolution under them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from pauliprop_torch.errors import InputError
from pauliprop_torch.formats.qiskit.parameters import as_number
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.wide import PTM_QUBITS


def as_pauli_sum(operator: Any) -> SparsePauliOp:
    if type(operator).__name__ == "SparseObservable":
        return SparsePauliOp.from_sparse_observable(operator)
    return SparsePauliOp(operator)


def append_evolution(
    circuit: Circuit, gate: PauliEvolutionGate, qubits: Sequence[int]
) -> str | None:
    """Returns the name of the product formula, if one had to be used."""
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms, time = SparsePauliOp.sum([as_pauli_sum(part) for part in parts]), as_number(gate.time)
    formula, name = gate.synthesis, type(gate.synthesis).__name__
    commute = len(terms.paulis.commutes_with_all(terms.paulis)) == len(terms)
    if commute:
        turns = [(p, on, 2 * as_number(size).real * time) for p, on, size in terms.to_sparse_list()]
    elif len(qubits) <= PTM_QUBITS and name == "LieTrotter" and formula.reps == 1:
        levels, vectors = np.linalg.eigh(terms.to_matrix())
        circuit.unitary(vectors * np.exp(-1j * time * levels) @ vectors.conj().T, qubits[::-1])
        return None
    elif hasattr(formula, "expand"):
        turns = formula.expand(PauliEvolutionGate(terms, time) if len(parts) == 1 else gate)
    else:
        raise InputError(f"a PauliEvolutionGate with {name} synthesis must be decomposed first")
    for letters, places, angle in turns:
        if letters:
            circuit.rotate(letters, [qubits[place] for place in places], as_number(angle))
    return None if commute else name
