"""Qiskit circuits as the package's own. Whatever is not understood is refused by name.

Qiskit's matrices and labels have their last qubit leftmost, hence the reversed lists here.
"""

import math
from collections.abc import Iterator, Sequence, Set
from functools import cached_property, partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Kraus, Operator, SuperOp

from pauliprop_torch.errors import located, notify
from pauliprop_torch.formats.qiskit.errors import append_error
from pauliprop_torch.formats.qiskit.events import (
    Branch,
    Event,
    Gate,
    Measurement,
    Noise,
    Whole,
    without_distant_noise,
    without_final_measurements,
)
from pauliprop_torch.formats.qiskit.flattening import flattened, is_aer_error
from pauliprop_torch.formats.qiskit.noise import error_model
from pauliprop_torch.formats.qiskit.parameters import as_number, bound
from pauliprop_torch.formats.qiskit.paulis import append_evolution
from pauliprop_torch.model import channels, validation
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import circuit_contents
from pauliprop_torch.model.operations import Role
from pauliprop_torch.model.representations import kraus_to_ptm
from pauliprop_torch.model.wide import PTM_QUBITS
from pauliprop_torch.model.writing import (
    append_as_one_gate,
    append_channel,
    append_conditional,
    close_record,
    with_operations,
)

_AXES = {"rx": "X", "ry": "Y", "rz": "Z", "p": "Z", "u1": "Z"}
_AXES |= {"rxx": "XX", "ryy": "YY", "rzz": "ZZ", "rzx": "ZX"}
_FIXED_TURNS = {"t": math.pi / 4, "tdg": -math.pi / 4}


class Conversion:
    """Reads the circuit once, if its parameters are only in standard gates at the top level."""

    def __init__(
        self,
        source: QuantumCircuit,
        noise: Any,
        width: int,
        wanted: Set[int] | None,
        is_noisy: bool,
    ) -> None:
        self._source, self._model = source, error_model(noise)
        self._width, self._wanted, self._is_noisy = width, wanted, is_noisy
        self._first: Circuit | None = None
        self._varying: list[tuple[int, tuple[int, ...]]] = []  # among its operations, with qubits

    def circuit(self, values: Any) -> Circuit:
        source = bound(self._source, values)
        if self._first is None or self._places is None:
            events, writer = self._events(source), _Writer(Circuit(self._width))
            writer.write(events)
            self._first = writer.circuit
            return self._first
        if not self._places:
            return self._first
        gates = (source.data[place] for place in self._places)
        if not self._varying:
            return self._template(gates)
        writer = _Writer(Circuit(self._width))
        writer.write([Gate(gate, on) for gate, (_, on) in zip(gates, self._varying, strict=True)])
        operations = list(circuit_contents(self._first).operations)
        for (place, _), new in zip(
            self._varying, circuit_contents(writer.circuit).operations, strict=True
        ):
            operations[place] = new
        return with_operations(self._first, operations)

    @cached_property
    def _places(self) -> list[int] | None:
        """Of the gates with parameters; None if there are parameters elsewhere."""
        places = []
        for place, each in enumerate(self._source.data if self._source.parameters else ()):
            if each.is_parameterized() or each.is_control_flow():
                if not (each.is_standard_gate() and 0 < len(each.qubits) <= PTM_QUBITS):
                    return None
                places.append(place)
            elif not each.is_standard_gate() and each.operation.definition is not None:
                return None
        return None if self._model and self._model.reorders else places

    def _template(self, gates: Iterator[Any]) -> Circuit:
        """Reads it with its parameters free, to learn where their gates come to stand."""
        writer = _Writer(Circuit(self._width))
        for event in self._events(self._source):
            if isinstance(event, Gate) and event.instruction.is_parameterized():
                place = len(circuit_contents(writer.circuit).operations)
                self._varying.append((place, event.qubits))
                event = Gate(next(gates), event.qubits)
            writer.write([event])
        self._first = writer.circuit
        return self._first

    def _events(self, source: QuantumCircuit) -> list[Event]:
        model = self._model
        source = model.prepared(source) if model else source
        events, final, had_idle_noise = without_final_measurements(
            flattened(source, model, self._is_noisy)
        )
        if final:
            delays = ", with the delays after them" if had_idle_noise else ""
            notify(
                f"{final} final measurement(s) dropped{delays}: the observable takes their place"
            )
        if model and model.has_readout_errors:
            notify("readout errors apply to mid-circuit measurements, not to the observable")
        if model and self._wanted is not None:
            return without_distant_noise(events, self._wanted)
        return events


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
            elif isinstance(event, Whole):
                append_as_one_gate(self.circuit, partial(self.write, event.parts), event.qubits)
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
            with located(f"kraus on qubits {list(qubits)}"):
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
            with located(
                f"{getattr(operation, 'label', None) or operation.name} on qubits {list(qubits)}"
            ):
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
        if not (event.parities and event.patterns):
            self.write(event.then if event.patterns else event.otherwise)
            return
        bodies = (partial(self.write, body) for body in (event.then, event.otherwise))
        append_conditional(self.circuit, event.parities, event.patterns, *bodies)
