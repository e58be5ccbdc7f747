"""Qiskit's Pauli sums, and evolution under them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.quantum_info import SparsePauliOp

from pauliprop_torch.errors import InputError
from pauliprop_torch.formats.qiskit.definitions import check_matrix_width
from pauliprop_torch.formats.qiskit.parameters import as_number
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.wide import PTM_QUBITS


def as_pauli_sum(operator: Any) -> SparsePauliOp:
    if type(operator).__name__ == "SparseObservable":
        return SparsePauliOp.from_sparse_observable(operator)
    return SparsePauliOp(operator)


def exact_evolution(gate: Any) -> UnitaryGate | None:
    """For a PauliEvolutionGate that stands for e^(−iHt) itself, though its terms do not commute."""
    if not isinstance(gate, PauliEvolutionGate):
        return None
    name = type(gate.synthesis).__name__
    is_default = name == "LieTrotter" and gate.synthesis.reps == 1
    if name != "MatrixExponential" and not (is_default and gate.num_qubits <= PTM_QUBITS):
        return None
    if _commute(terms := _terms_of(gate)):
        return None
    check_matrix_width(gate)
    levels, vectors = np.linalg.eigh(terms.to_matrix())
    return UnitaryGate(vectors * np.exp(-1j * as_number(gate.time) * levels) @ vectors.conj().T)


def append_evolution(
    circuit: Circuit, gate: PauliEvolutionGate, qubits: Sequence[int]
) -> str | None:
    """Returns the name of the product formula, if one had to be used."""
    terms, time = _terms_of(gate), as_number(gate.time)
    formula, name = gate.synthesis, type(gate.synthesis).__name__
    if commute := _commute(terms):
        turns = [(p, on, 2 * as_number(size).real * time) for p, on, size in terms.to_sparse_list()]
    elif hasattr(formula, "expand"):
        is_one = not isinstance(gate.operator, list) or len(gate.operator) == 1
        turns = formula.expand(PauliEvolutionGate(terms, time) if is_one else gate)
    else:
        raise InputError(f"a PauliEvolutionGate with {name} synthesis must be decomposed first")
    for letters, places, angle in turns:
        if letters:
            circuit.rotate(letters, [qubits[place] for place in places], as_number(angle))
    return None if commute else name


def _terms_of(gate: PauliEvolutionGate) -> SparsePauliOp:
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    return SparsePauliOp.sum([as_pauli_sum(part) for part in parts])


def _commute(terms: SparsePauliOp) -> bool:
    return len(terms.paulis.commutes_with_all(terms.paulis)) == len(terms)
