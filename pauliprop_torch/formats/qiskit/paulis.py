"""Qiskit's Pauli sums, and evolution under them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from pauliprop_torch.errors import InputError
from pauliprop_torch.formats.qiskit.angles import FreeAngles
from pauliprop_torch.formats.qiskit.definitions import check_matrix_width
from pauliprop_torch.formats.qiskit.parameters import as_number
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.edits import append_gate
from pauliprop_torch.model.operations import Role, scaled, turn
from pauliprop_torch.model.paulis import parse_letters
from pauliprop_torch.model.validation import is_free
from pauliprop_torch.model.wide_operations import PTM_QUBITS


def as_pauli_sum(operator: Any) -> SparsePauliOp:
    if type(operator).__name__ == "SparseObservable":
        return SparsePauliOp.from_sparse_observable(operator)
    terms = SparsePauliOp(operator)
    if terms.paulis.phase.any():
        raise InputError(
            "a Pauli of a SparsePauliOp was given a sign in place, which only some of Qiskit's "
            "functions see; put it into the coefficient"
        )
    return terms


def exact_evolution(gate: Any) -> QuantumCircuit | None:
    """For a PauliEvolutionGate that stands for e^(−iHt) itself, though its terms do not commute.

    Where t is free, it is an evolution under commuting terms in the eigenbasis of H.
    """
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
    circuit = QuantumCircuit(gate.num_qubits)
    if not is_free(gate.time):
        phases = np.exp(-1j * as_number(gate.time) * levels)
        circuit.unitary(vectors * phases @ vectors.conj().T, circuit.qubits)
        return circuit
    faintest = np.finfo(float).eps * np.abs(levels).max()  # in whatever unit the energy is
    diagonal = SparsePauliOp.from_operator(np.diag(levels), atol=faintest, rtol=faintest)
    circuit.unitary(vectors.conj().T, circuit.qubits)
    circuit.append(PauliEvolutionGate(diagonal, gate.time), circuit.qubits)
    circuit.unitary(vectors, circuit.qubits)
    return circuit


def append_evolution(
    circuit: Circuit, gate: PauliEvolutionGate, qubits: Sequence[int], angles: FreeAngles
) -> str | None:
    """Returns the name of the product formula, if one had to be used."""
    terms, formula, name = _terms_of(gate), gate.synthesis, type(gate.synthesis).__name__
    commute, time = _commute(terms), angles.of(gate.time, "the time")
    # Qiskit takes a tiny number times a parameter for zero. So where the angles grow in step with
    # the time, it is asked for those at a time of 1.
    is_linear = commute or type(formula) in (LieTrotter, SuzukiTrotter)
    if commute:
        turns = [(p, on, 2 * as_number(size).real) for p, on, size in terms.to_sparse_list()]
    elif hasattr(formula, "expand"):
        is_one = not isinstance(gate.operator, list) or len(gate.operator) == 1
        turns = formula.expand(
            PauliEvolutionGate(terms if is_one else gate.operator, 1.0 if is_linear else gate.time)
        )
    else:
        raise InputError(f"a PauliEvolutionGate with {name} synthesis must be decomposed first")
    for letters, places, angle in turns:
        if letters:
            on, digits = (
                tuple(qubits[place] for place in places),
                parse_letters(letters, len(places)),
            )
            size = scaled(time, float(angle)) if is_linear else angles.of(angle, "the angle")
            if any(digits):
                append_gate(circuit, turn(f"r{letters.lower()}", on, digits, size, Role.GATE))
    return None if commute else name


def _terms_of(gate: PauliEvolutionGate) -> SparsePauliOp:
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    return SparsePauliOp.sum([as_pauli_sum(part) for part in parts])


def _commute(terms: SparsePauliOp) -> bool:
    return len(terms.paulis.commutes_with_all(terms.paulis)) == len(terms)
