"""What a Qiskit instruction is made of, where it is not converted in one piece."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Instruction, Operation, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, random_statevector

from pauliprop_torch.errors import InputError, notify
from pauliprop_torch.limits import MATRIX_QUBITS
from pauliprop_torch.model.validation import nearest_unitary
from pauliprop_torch.model.wide_operations import PTM_QUBITS

_CHECKED_QUBITS = 6
# Given by numbers, so that their gates are Qiskit's choice and not the user's.
_LISTS_OF_NUMBERS = (
    library.DiagonalGate,
    library.Isometry,
    library.StatePreparation,
    library.UCGate,
    library.UCPauliRotGate,
)


def definition_of(operation: Operation, is_noisy: bool) -> QuantumCircuit:
    """`is_noisy` is whether noise will follow each of its gates."""
    base = getattr(operation, "base_gate", operation)
    is_controlled_matrix = base is not operation and isinstance(base, library.UnitaryGate)
    if is_noisy and (is_controlled_matrix or isinstance(base, _LISTS_OF_NUMBERS)):
        notify(f"noise follows each gate that Qiskit synthesizes for {operation.name}")
    what = f"the instruction {operation.name!r}"
    try:
        definition = _definition(operation)
    except InputError:
        raise
    except (QiskitError, ArithmeticError, TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{what} cannot be expanded: {error}") from None
    if definition is None:
        raise InputError(f"{what} is not supported: it has no definition")
    return definition


def check_matrix_width(operation: Operation) -> None:
    if operation.num_qubits > MATRIX_QUBITS:
        raise InputError(
            f"the instruction {operation.name!r} is only a matrix, on {operation.num_qubits} "
            f"qubits; the limit is {MATRIX_QUBITS}, so write it as gates"
        )


def _definition(operation: Operation) -> QuantumCircuit | None:
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    if isinstance(operation, library.UnitaryGate):
        return _from_matrix(operation)
    if isinstance(operation, library.HamiltonianGate):
        check_matrix_width(operation)
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    has_matrix = isinstance(operation, Instruction) and hasattr(operation, "__array__")
    if has_matrix and operation.num_qubits <= PTM_QUBITS:
        return _as_unitary(operation)
    is_qiskits = type(operation).__module__.startswith(library.__name__)
    if is_qiskits or isinstance(operation, AnnotatedOperation):
        return _by_the_transpiler(operation)
    return _as_unitary(operation) if has_matrix else None


def _by_the_transpiler(operation: Operation) -> QuantumCircuit | None:
    """It has rules for the gates of Qiskit's library that have no definition, as permutations."""
    from qiskit.transpiler.passes import HighLevelSynthesis

    holder = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    holder.append(operation, holder.qubits, holder.clbits)
    expanded = HighLevelSynthesis(qubits_initially_zero=False)(holder)
    return None if expanded == holder else expanded


def _as_unitary(operation: Operation) -> QuantumCircuit:
    check_matrix_width(operation)
    definition = QuantumCircuit(operation.num_qubits)
    definition.unitary(operation.to_matrix(), definition.qubits)
    return definition


def _from_matrix(gate: library.UnitaryGate) -> QuantumCircuit:
    """Qiskit's synthesis rounds small angles away."""
    check_matrix_width(gate)
    matrix = nearest_unitary(gate.to_matrix())
    definition = library.UnitaryGate(matrix).definition
    if gate.num_qubits > _CHECKED_QUBITS:
        notify(f"a unitary on {gate.num_qubits} qubits is only as exact as Qiskit's synthesis")
        return definition
    state = random_statevector(len(matrix), seed=0)
    if (error := np.linalg.norm(state.evolve(definition).data - matrix @ state.data)) > 1e-11:
        notify(f"Qiskit's synthesis of a unitary is off by about {error:.0e}, beyond any bound")
    return definition
