"""Aer's errors and noise models. Aer itself is never imported: its objects come from the user."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import Kraus

from pauliprop_torch.errors import InputError, brief
from pauliprop_torch.model import channels
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.representations import kraus_to_ptm
from pauliprop_torch.model.wide import PTM_QUBITS


class ErrorWriter:
    """Appends Aer errors to a circuit, converting each only once."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._channels: dict[str, Channel] = {}

    def append(self, error: Any, qubits: Sequence[int]) -> None:
        qubits, kind = qubits[: error.num_qubits][::-1], type(error).__name__
        if kind == "PauliLindbladError":
            for label, rate in zip(error.generators.to_labels(), error.rates, strict=True):
                self._circuit.pauli_lindblad({label.lstrip("-i"): rate}, qubits)
        elif len(qubits) <= PTM_QUBITS:
            if error.id not in self._channels:
                operators = Kraus(error.to_quantumchannel()).data
                self._channels[error.id] = _trace_preserving(kraus_to_ptm(operators))
            self._circuit._apply("noise", self._channels[error.id], qubits)
        else:
            chances: dict[str, float] = {}
            for label, chance in zip(_pauli_labels(error), error.probabilities, strict=True):
                chances[label] = chances.get(label, 0.0) + chance
            self._circuit.pauli_noise(chances, qubits)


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


class AerModel:
    """Looks errors up as Aer does: by label or name, those for given qubits before the default."""

    def __init__(self, model: Any) -> None:
        if not hasattr(model, "_default_quantum_errors"):
            raise InputError(f"noise must be a mapping or an Aer NoiseModel, not {brief(model)}")
        self._model = model

    def with_custom_passes(self, circuit: Any) -> Any:
        """A model from a backend adds relaxation during delays this way."""
        passes = self._model._pass_manager() if "delay" in circuit.count_ops() else None
        return passes.run(circuit) if passes else circuit

    def error_after(self, name: str, label: str | None, qubits: tuple[int, ...]) -> Any:
        local = self._model._local_quantum_errors.get(label or name, {})
        return local.get(qubits, self._model._default_quantum_errors.get(label or name))

    def knows(self, name: str) -> bool:
        return name in self._model.basis_gates or self._model.is_ideal()

    def confusion(self, qubit: int) -> np.ndarray | None:
        """P(recorded | true), with the true outcome as the row."""
        local = self._model._local_readout_errors
        if any(qubit in qubits and len(qubits) > 1 for qubits in local):
            raise InputError("correlated readout errors are not supported")
        error = local.get((qubit,), self._model._default_readout_error)
        return None if error is None else np.asarray(error.probabilities)

    @property
    def has_readout_errors(self) -> bool:
        return bool(self._model._local_readout_errors or self._model._default_readout_error)
