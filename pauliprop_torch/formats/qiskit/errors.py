"""Aer's errors as channels. Aer itself is never imported: its objects come from the user."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import Kraus, SuperOp

from pauliprop_torch.errors import InputError
from pauliprop_torch.model import channels
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.paulis import apply_on_axes
from pauliprop_torch.model.representations import kraus_to_ptm
from pauliprop_torch.model.wide import PTM_QUBITS
from pauliprop_torch.model.writing import append_channel

_TOLD_BY_NAME = ("kraus", "pauli", "reset", "unitary")
_FIXED: dict[object, np.ndarray] = {}
_MOST_REMEMBERED = 2**14
_CONVERTED: dict[str, Channel] = {}  # by the error's id, which Aer makes anew for any change


def append_error(error: Any, circuit: Circuit, qubits: Sequence[int]) -> None:
    if error.num_qubits != len(qubits):
        raise InputError(
            f"the noise model has an error on {error.num_qubits} qubit(s) for an instruction on "
            f"{list(qubits)}"
        )
    qubits = qubits[::-1]
    if type(error).__name__ == "PauliLindbladError":
        for label, rate in zip(error.generators.to_labels(), error.rates, strict=True):
            circuit.pauli_lindblad({label.lstrip("-i"): rate}, qubits)
    elif len(qubits) <= PTM_QUBITS:
        append_channel(circuit, "noise", _channel_of(error), qubits)
    else:
        chances: dict[str, float] = {}
        for label, chance in zip(_pauli_labels(error), error.probabilities, strict=True):
            chances[label] = chances.get(label, 0.0) + chance
        circuit.pauli_noise(chances, qubits)


def _channel_of(error: Any) -> Channel:
    if error.id not in _CONVERTED:
        if len(_CONVERTED) >= _MOST_REMEMBERED:
            _CONVERTED.clear()
        _CONVERTED[error.id] = _trace_preserving(_ptm_of(error))
    return _CONVERTED[error.id]


def _ptm_of(error: Any) -> np.ndarray:
    """Term by term: Aer's own conversion takes a tenth of a second for a two-qubit gate."""
    if not hasattr(error, "circuits"):
        return kraus_to_ptm(Kraus(error.to_quantumchannel()).data)
    width, known = error.num_qubits, dict[object, np.ndarray]()
    total = np.zeros((4**width, 4**width))
    for circuit, probability in zip(error.circuits, error.probabilities, strict=True):
        term = probability * np.eye(4**width)
        for instruction in circuit.data:
            places = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
            values = tuple(
                v.tobytes() if isinstance(v, np.ndarray) else v for v in instruction.params
            )
            is_named = instruction.is_standard_gate() or instruction.name in _TOLD_BY_NAME
            key = instruction.name, values, places, width
            cache = known if not is_named or (values and instruction.name != "pauli") else _FIXED
            if not is_named or key not in cache:
                cache[key] = _embedded(instruction.operation, places, width)
            term = cache[key] @ term
        total += term
    return total


def _embedded(operation: Any, places: tuple[int, ...], width: int) -> np.ndarray:
    operators = operation.params if operation.name == "kraus" else Kraus(SuperOp(operation)).data
    identity = np.eye(4**width).reshape((4,) * width + (-1,))
    axes = [width - 1 - place for place in reversed(places)]
    return apply_on_axes(kraus_to_ptm(operators), identity, axes).reshape(4**width, -1)


def _trace_preserving(ptm: np.ndarray) -> Channel:
    """Aer's errors keep the trace; rounding in their Kraus form would widen every light cone."""
    if np.abs(ptm[0] - np.eye(len(ptm))[0]).max() < 1e-7:
        ptm[0] = np.eye(len(ptm))[0]
    return channels.channel(ptm)


def _pauli_labels(error: Any) -> list[str]:
    if hasattr(error, "paulis"):
        return [label.lstrip("-i") for label in error.paulis.to_labels()]
    from qiskit.quantum_info import Pauli

    try:
        return [Pauli(circuit).to_label().lstrip("-i") for circuit in error.circuits]
    except Exception:  # Qiskit has no one error for "not a Pauli"
        raise InputError(
            f"a quantum error on {error.num_qubits} qubits must be a mixture of Paulis; "
            f"general ones may have {PTM_QUBITS}"
        ) from None
