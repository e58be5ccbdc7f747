"""Keys that are equal only where the reader would make the same of two inputs.

Qiskit's objects can change in place, so they are known by their content and never by identity.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    Barrier,
    Delay,
    Instruction,
    Measure,
    Parameter,
    ParameterExpression,
    Reset,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from pauliprop_torch import limits
from pauliprop_torch.model.device import Device

_FORMULAS = ("LieTrotter", "SuzukiTrotter", "MatrixExponential")  # which draw nothing at random


class _UnknownContent(Exception):
    pass


def circuit_key(source: QuantumCircuit) -> Hashable | None:
    """None if it holds something whose content cannot be told."""
    try:
        return tuple(source.parameters), _circuit(source, 0)
    except (_UnknownContent, QiskitError, TypeError, ValueError, ArithmeticError):
        return None


def noise_key(model: Any) -> Hashable:
    """Of a Device, an Aer NoiseModel or None. Aer gives an error a new id with any change."""
    if model is None or isinstance(model, Device):
        return model and (repr(model), repr(model.readouts), model.scale)
    errors = {(): model._default_quantum_errors} | model._local_quantum_errors
    readouts = {(): model._default_readout_error} | model._local_readout_errors
    return (
        tuple(
            (name, place, each.id) for name, own in errors.items() for place, each in own.items()
        ),
        tuple((on, each.probabilities.tobytes()) for on, each in readouts.items() if each),
        tuple(map(_Same, model._custom_noise_passes)),
        tuple(model.basis_gates),
    )


def operator_key(operator: SparsePauliOp | SparseObservable) -> tuple[int | bytes, ...] | None:
    """None if its coefficients have parameters."""
    if isinstance(operator, SparseObservable):
        arrays = operator.coeffs, operator.bit_terms, operator.indices, operator.boundaries
    else:
        arrays = operator.coeffs, operator.paulis.x, operator.paulis.z, operator.paulis.phase
    if (numbers := np.asarray(arrays[0][:])).dtype == object:
        return None
    others = (np.asarray(each[:]).tobytes() for each in arrays[1:])
    return operator.num_qubits, isinstance(operator, SparseObservable), numbers.tobytes(), *others


class _Same:
    """Equal for one and the same object, which it keeps alive."""

    def __init__(self, held: object) -> None:
        self._held = held

    def __hash__(self) -> int:
        return id(self._held)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other._held is self._held


def _circuit(source: QuantumCircuit, depth: int) -> Hashable:
    if depth > limits.NESTING:
        raise _UnknownContent
    instructions = tuple(
        (
            each.name,
            each.label,
            each.qubits,
            each.clbits,
            # Only a standard gate shows all its values without its operation.
            *map(_value, each.params if each.is_standard_gate() else each.operation.params),
            each.is_standard_gate() or _operation(each.operation, depth),
        )
        for each in source.data
    )
    return tuple(source.qubits), tuple(source.clbits), instructions


def _operation(operation: Any, depth: int) -> Hashable:
    kind = type(operation)
    if isinstance(operation, Barrier | Measure | Reset | library.UnitaryGate):
        return (kind,)
    if isinstance(operation, Delay):
        return kind, operation.unit
    if isinstance(operation, library.PauliEvolutionGate):
        formula, parts = operation.synthesis, operation.operator
        keys = tuple(map(operator_key, parts if isinstance(parts, list) else [parts]))
        if type(formula).__name__ in _FORMULAS and all(keys):
            settings = (
                getattr(formula, name, None) for name in ("reps", "order", "preserve_order")
            )
            return kind, type(formula), *settings, keys
    elif isinstance(operation, Instruction) and operation.definition is not None:
        return kind, _circuit(operation.definition, depth + 1)
    raise _UnknownContent


def _value(value: Any) -> Hashable:
    if isinstance(value, ParameterExpression):
        return value if isinstance(value, Parameter) else (value, str(value))
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if not isinstance(value, int | float | complex | str):
        raise _UnknownContent
    return value
