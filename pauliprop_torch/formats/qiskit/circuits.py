"""Qiskit circuits as the package's own. Whatever is not understood is refused by name.

Qiskit's matrices and labels have their last qubit leftmost, hence the reversed lists here.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Kraus, Operator, SuperOp

from pauliprop_torch.errors import notify
from pauliprop_torch.formats.qiskit.errors import append_error
from pauliprop_torch.formats.qiskit.events import (
    Branch,
    Event,
    Gate,
    Measurement,
    Noise,
    without_final_measurements,
)
from pauliprop_torch.formats.qiskit.flattening import flattened, is_aer_error
from pauliprop_torch.formats.qiskit.noise import AerModel
from pauliprop_torch.formats.qiskit.parameters import as_number, bound
from pauliprop_torch.formats.qiskit.paulis import append_evolution
from pauliprop_torch.model import channels, validation
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.operations import Role
from pauliprop_torch.model.representations import kraus_to_ptm
from pauliprop_torch.model.writing import append_channel, append_conditional, close_record

_AXES = {"rx": "X", "ry": "Y", "rz": "Z", "p": "Z", "u1": "Z"}
_AXES |= {"rxx": "XX", "ryy": "YY", "rzz": "ZZ", "rzx": "ZX"}
_FIXED_TURNS = {"t": math.pi / 4, "tdg": -math.pi / 4}


def from_qiskit(
    source: QuantumCircuit, parameters: Mapping[Any, Any] | None = None, noise_model: Any = None
) -> Circuit:
    source = bound(source, parameters or {})
    model = None if noise_model is None else AerModel(noise_model)
    source = model.prepared(source) if model else source
    events, final, had_idle_noise = without_final_measurements(flattened(source, model))
    if final:
        delays = ", with the delays after them" if had_idle_noise else ""
        notify(f"{final} final measurement(s) dropped{delays}: the observable takes their place")
    if model and model.has_readout_errors:
        notify("readout errors apply to mid-circuit measurements, not to the observable")
    writer = _Writer(Circuit(source.num_qubits))
    writer.write(events)
    return writer.circuit


class _Writer:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._standard: dict[tuple[Any, ...], channels.Channel] = {}

    def write(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Gate):
                if event.instruction.is_standard_gate():
                    self._standard_gate(event.instruction, event.qubits)
                else:
                    self._other(event.instruction.operation, event.qubits)
            elif isinstance(event, Noise):
                event.append(self.circuit, event.qubits)
            elif isinstance(event, Measurement):
                self._measure(event)
            else:
                self._branch(event)

    def _standard_gate(self, instruction: Any, qubits: tuple[int, ...]) -> None:
        name = instruction.name
        angles = [
            validation.real(as_number(angle), f"{name}'s angle") for angle in instruction.params
        ]
        if name in _AXES:
            self.circuit.rotate(_AXES[name], qubits, angles[0])
        elif name in _FIXED_TURNS:
            self.circuit.rotate("Z", qubits, _FIXED_TURNS[name])
        elif qubits:
            key = (name, *angles)
            if key not in self._standard:
                self._standard[key] = channels.channel(kraus_to_ptm([instruction.matrix]))
            append_channel(self.circuit, name, self._standard[key], qubits[::-1], Role.GATE)

    def _other(self, operation: Any, qubits: tuple[int, ...]) -> None:
        if operation.name == "reset":
            self.circuit.reset(qubits)
        elif operation.name == "kraus":
            self.circuit.kraus(operation.params, qubits[::-1])
        elif operation.name == "superop":
            self.circuit.kraus(Kraus(SuperOp(operation.params[0])).data, qubits[::-1])
        elif is_aer_error(operation):
            append_error(getattr(operation, "_quantum_error", operation), self.circuit, qubits)
        elif isinstance(operation, PauliEvolutionGate):
            if formula := append_evolution(self.circuit, operation, qubits):
                notify(
                    f"a PauliEvolutionGate of terms that do not commute was taken as its {formula} "
                    "product formula, as a device would run it"
                )
        else:
            self.circuit.unitary(Operator(operation).data, qubits[::-1])

    def _measure(self, event: Measurement) -> None:
        self.write(event.before)
        self.circuit.measure(event.qubit, event.bit)
        if (confusion := event.confusion()) is not None:
            record = self.circuit.add_qubit()
            jumps = np.eye(4).reshape(4, 2, 2) * np.sqrt(confusion.T)
            self.circuit.gate("cx", event.qubit, record).kraus(list(jumps), record)
            self.circuit.measure(record, event.bit)
            close_record(self.circuit, record)

    def _branch(self, event: Branch) -> None:
        if not (event.bits and event.patterns):
            self.write(event.then if event.patterns else event.otherwise)
            return
        bodies = (partial(self.write, body) for body in (event.then, event.otherwise))
        append_conditional(self.circuit, event.bits, event.patterns, *bodies)
