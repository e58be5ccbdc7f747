"""Qiskit's PauliEvolutionGate, as rotations or as the exact exponential."""

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from pauliprop_torch.errors import InputError, notify
from pauliprop_torch.formats.qiskit.angles import FreeAngles
from pauliprop_torch.formats.qiskit.definitions import check_matrix_width
from pauliprop_torch.formats.qiskit.observables import as_pauli_sum
from pauliprop_torch.formats.qiskit.parameters import as_number
from pauliprop_torch.model.operations import Free, Role, Rotation, scaled, turn
from pauliprop_torch.model.paulis import parse_letters
from pauliprop_torch.model.validation import is_free
from pauliprop_torch.model.wide_operations import PTM_QUBITS


def exact_evolution(gate: Operation) -> QuantumCircuit | None:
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


def pauli_gate(letters: str, qubits: tuple[int, ...], angle: float | Free) -> Rotation:
    digits = parse_letters(letters, len(qubits))
    return turn(f"r{letters.lower()}", qubits, digits, angle, Role.GATE)


def evolution_steps(
    gate: PauliEvolutionGate, qubits: Sequence[int], angles: FreeAngles
) -> Iterator[Rotation]:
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
        if letters.strip("I"):
            size = scaled(time, float(angle)) if is_linear else angles.of(angle, "the angle")
            yield pauli_gate(letters, tuple(qubits[place] for place in places), size)
    if not commute:
        notify(
            f"a PauliEvolutionGate of terms that do not commute was taken as its {name} "
            "product formula, as a device would run it"
        )


def _terms_of(gate: PauliEvolutionGate) -> SparsePauliOp:
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    return SparsePauliOp.sum([as_pauli_sum(part) for part in parts])


def _commute(terms: SparsePauliOp) -> bool:
    return len(terms.paulis.commutes_with_all(terms.paulis)) == len(terms)
