"""Qiskit circuits as the package's own. Whatever is not understood is refused by name.

Qiskit's matrices and labels have their last qubit leftmost, hence the reversed lists here.
"""

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from typing import cast

import numpy as np
from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator

from pauliprop_torch.errors import InputError, located, notify
from pauliprop_torch.formats.qiskit import events
from pauliprop_torch.formats.qiskit.aer_errors import AerError, kraus_operators, read_error
from pauliprop_torch.formats.qiskit.angles import FreeAngles
from pauliprop_torch.formats.qiskit.flattening import flattened, is_aer_error
from pauliprop_torch.formats.qiskit.noise_placement import IDEAL, DeviceModel, ErrorModel
from pauliprop_torch.formats.qiskit.pauli_evolution import evolution_steps, pauli_gate
from pauliprop_torch.formats.qiskit.recipes import RECIPES
from pauliprop_torch.model import validation, wide_operations
from pauliprop_torch.model.channels import GATES, RESET_TO_ZERO, Channel, channel
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.device import Device, within
from pauliprop_torch.model.edits import extend
from pauliprop_torch.model.operations import (
    Conditional,
    Free,
    Measure,
    Operation,
    Role,
    Rotation,
    Step,
    Transfer,
    Turn,
    turn,
)
from pauliprop_torch.model.paulis import Z, parse_letters
from pauliprop_torch.model.representations import kraus_to_ptm


def converted(
    source: QuantumCircuit,
    angles: FreeAngles,
    noise: Device | ErrorModel | None,
    is_noisy: bool,
    width: int,
    wanted: Set[int] | None,
) -> Circuit:
    """`angles` takes in those that have parameters. `is_noisy` is whether uniform noise will follow
    each gate. `wanted` has the qubits that will be measured, if they are known."""
    model = DeviceModel(noise) if isinstance(noise, Device) else noise or IDEAL
    if model.reorders and source.num_parameters:
        raise InputError("the noise model's own passes need values for the parameters")
    circuit = Circuit(width)
    listed = events.without_final_measurements(flattened(model.prepared(source), model, is_noisy))
    if model.has_readout_errors:
        notify("readout errors apply to mid-circuit measurements, not to the observable")
    if not model.is_ideal and wanted is not None:
        listed = events.without_distant_noise(listed, wanted)
    extend(circuit, _Converter(circuit, angles, is_noisy).operations(listed))
    return circuit


class _Converter:
    def __init__(self, circuit: Circuit, angles: FreeAngles, is_noisy: bool) -> None:
        """The circuit gains a qubit for each readout that can be wrong."""
        self._circuit, self._angles, self._is_noisy = circuit, angles, is_noisy
        self._standard: dict[tuple[object, ...], tuple[Channel, tuple[Turn, ...]]] = {}
        self._errors: dict[int, tuple[object, AerError]] = {}  # those that are instructions

    def operations(self, listed: Iterable[events.Event]) -> tuple[Operation, ...]:
        found: list[Operation] = []
        for event in listed:
            if isinstance(event, events.Gate) and event.instruction.is_standard_gate():
                found += self._standard_gate(event.instruction, event.qubits)
            elif isinstance(event, events.Gate):
                found += self._other(event.instruction.operation, event.qubits)
            elif isinstance(event, events.Noise):
                found += within(event.steps(), self._circuit.qubits)
            elif isinstance(event, events.Whole):
                found += self._as_one_gate(self.operations(event.parts), event.qubits)
            elif isinstance(event, events.Measurement):
                found += self._measurement(event)
            elif event.parities and event.patterns:
                bodies = self.operations(event.then), self.operations(event.otherwise)
                found.append(Conditional(event.parities, event.patterns, *bodies))
            else:  # a condition that holds always, or never
                found += self.operations(event.then if event.patterns else event.otherwise)
        return tuple(found)

    def _standard_gate(self, gate: CircuitInstruction, on: tuple[int, ...]) -> Sequence[Operation]:
        name, recipe = gate.name, RECIPES.get(gate.name, ())
        angles = [self._angles.of(angle, f"{name}'s angle") for angle in gate.params]
        if len(recipe) == 1:
            return [pauli_gate(recipe[0].letters, on, recipe[0].size(angles))]
        if not on:  # a global phase
            return []
        if (key := (name, *angles)) not in self._standard:
            turns = [(parse_letters(p.letters[::-1], len(on)), p.size(angles)) for p in recipe]
            if any(isinstance(angle, Free) for angle in angles):
                return self._as_one_gate([turn(name, on[::-1], *each) for each in turns], on)
            known = cast(tuple[Turn, ...], tuple(turns)) if len(on) > 1 else ()
            self._standard[key] = channel(kraus_to_ptm([gate.matrix])), known
        whole, known = self._standard[key]
        return [Transfer(name, on[::-1], whole, Role.GATE, known)]

    def _as_one_gate(self, parts: Sequence[Operation], on: tuple[int, ...]) -> Sequence[Operation]:
        """The parts get no uniform noise. A gate that does nothing follows them, and gets it."""
        if not self._is_noisy:
            return parts
        idle = Rotation("unitary", on, (Z,) * len(on), 1.0, 0.0, Role.GATE)
        return [*(replace(p, role=Role.CHANNEL) for p in parts if isinstance(p, Step)), idle]

    def _other(self, operation: Instruction, qubits: tuple[int, ...]) -> Iterable[Step]:
        if isinstance(operation, PauliEvolutionGate):
            return evolution_steps(operation, qubits, self._angles)
        name, reverse = operation.name, validation.qubit_tuple(qubits[::-1])
        if name == "reset":
            return [Transfer(name, (qubit,), RESET_TO_ZERO) for qubit in qubits]
        if name == "kraus":
            with located(f"kraus on qubits {list(qubits)}"):
                return [wide_operations.kraus(operation.params, reverse)]
        if name == "superop":
            return [wide_operations.kraus(kraus_operators(operation.params[0]), reverse)]
        if is_aer_error(operation):
            error = getattr(operation, "_quantum_error", operation)
            if id(error) not in self._errors:  # an id holds while its object does
                self._errors[id(error)] = error, read_error(error)
            return self._errors[id(error)][1].steps(qubits)
        if any(map(validation.is_free, operation.params)):
            raise InputError(f"{name} has no definition while it has parameters")
        with located(f"{getattr(operation, 'label', None) or name} on qubits {list(qubits)}"):
            return [wide_operations.unitary(Operator(operation).data, reverse)]

    def _measurement(self, event: events.Measurement) -> Iterator[Operation]:
        yield from self.operations(event.before)
        yield Measure(event.qubit, event.bit)
        if (confusion := event.confusion()) is not None:
            record = self._circuit.add_qubit()
            self._circuit.discard(record)  # so that no observable names it
            jumps = np.eye(4).reshape(4, 2, 2) * np.sqrt(confusion.T)
            yield Transfer("cx", (event.qubit, record), GATES["cx"])
            yield wide_operations.kraus(jumps, (record,))
            yield Measure(record, event.bit)
