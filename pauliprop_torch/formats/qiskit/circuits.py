"""Qiskit circuits as the package's own. Whatever is not understood is refused by name.

Qiskit's matrices and labels have their last qubit leftmost, hence the reversed lists here.
"""

import math
from collections.abc import Callable, Sequence, Set
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator

from pauliprop_torch.errors import InputError, located, notify
from pauliprop_torch.formats.qiskit.aer_errors import AerError, kraus_operators, read_error
from pauliprop_torch.formats.qiskit.angles import FreeAngles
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
from pauliprop_torch.formats.qiskit.noise_placement import error_model
from pauliprop_torch.formats.qiskit.paulis import append_evolution
from pauliprop_torch.formats.qiskit.recipes import RECIPES
from pauliprop_torch.model import channels
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.edits import (
    append_as_one_gate,
    append_conditional,
    append_gate,
    close_record,
)
from pauliprop_torch.model.operations import Free, Role, Transfer, Turn, scaled, turn
from pauliprop_torch.model.paulis import Z, parse_letters
from pauliprop_torch.model.representations import kraus_to_ptm
from pauliprop_torch.model.validation import is_free

_FIXED_TURNS = {"t": math.pi / 4, "tdg": -math.pi / 4}


class Conversion:
    """`wanted` has the qubits that will be measured, if they are known. `is_noisy` is whether
    uniform noise will follow each gate."""

    def __init__(self, noise: Any, width: int, wanted: Set[int] | None, is_noisy: bool) -> None:
        self._model, self._width = error_model(noise), width
        self._wanted, self._is_noisy = wanted, is_noisy

    def circuit(self, source: QuantumCircuit, angles: FreeAngles | None = None) -> Circuit:
        """`angles` takes in those that have parameters."""
        if angles and self._model and self._model.reorders:
            raise InputError("the noise model's own passes need values for the parameters")
        writer = _Writer(Circuit(self._width), angles or FreeAngles([]), self._is_noisy)
        writer.write(self._events(source))
        return writer.circuit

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
    def __init__(self, circuit: Circuit, angles: FreeAngles, is_noisy: bool) -> None:
        self.circuit, self._angles, self._is_noisy = circuit, angles, is_noisy
        self._standard: dict[tuple[Any, ...], tuple[channels.Channel, tuple[Turn, ...]]] = {}
        self._errors: dict[int, tuple[Any, AerError]] = {}  # an id holds while its object does

    def write(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Gate):
                if event.instruction.is_standard_gate():
                    self._standard_gate(event.instruction, event.qubits)
                else:
                    self._other(event.instruction.operation, event.qubits)
            elif isinstance(event, Whole):
                self._as_one_gate(partial(self.write, event.parts), event.qubits)
            elif isinstance(event, Noise):
                event.append(self.circuit, event.qubits)
            elif isinstance(event, Measurement):
                self._measure(event)
            else:
                self._branch(event)

    def _standard_gate(self, instruction: Any, qubits: tuple[int, ...]) -> None:
        name = instruction.name
        angles = [self._angles.of(angle, f"{name}'s angle") for angle in instruction.params]
        recipe = RECIPES.get(name, ())
        if name in _FIXED_TURNS:
            append_gate(self.circuit, turn("rz", qubits, (Z,), _FIXED_TURNS[name], Role.GATE))
        elif len(recipe) == 1:
            letters = recipe[0].letters
            digits = parse_letters(letters, len(qubits))
            append_gate(
                self.circuit, turn(f"r{letters.lower()}", qubits, digits, angles[0], Role.GATE)
            )
        elif recipe and any(isinstance(angle, Free) for angle in angles):
            parts = [turn(name, qubits[::-1], *each) for each in _turns(name, angles)]
            self._as_one_gate(partial(append_gate, self.circuit, *parts), qubits)
        elif qubits:
            if (key := (name, *angles)) not in self._standard:
                turns = _turns(name, angles) if len(qubits) > 1 else []
                known = tuple(
                    (digits, each) for digits, each in turns if not isinstance(each, Free)
                )
                self._standard[key] = channels.channel(kraus_to_ptm([instruction.matrix])), known
            channel, known = self._standard[key]
            append_gate(self.circuit, Transfer(name, qubits[::-1], channel, Role.GATE, known))

    def _as_one_gate(self, write: Callable[[], None], qubits: tuple[int, ...]) -> None:
        if self._is_noisy:
            append_as_one_gate(self.circuit, write, qubits)
        else:
            write()

    def _other(self, operation: Any, qubits: tuple[int, ...]) -> None:
        if operation.name == "reset":
            self.circuit.reset(qubits)
        elif operation.name == "kraus":
            with located(f"kraus on qubits {list(qubits)}"):
                self.circuit.kraus(operation.params, qubits[::-1])
        elif operation.name == "superop":
            self.circuit.kraus(kraus_operators(operation.params[0]), qubits[::-1])
        elif is_aer_error(operation):
            self._aer_error(getattr(operation, "_quantum_error", operation), qubits)
        elif isinstance(operation, PauliEvolutionGate):
            if formula := append_evolution(self.circuit, operation, qubits, self._angles):
                notify(
                    f"a PauliEvolutionGate of terms that do not commute was taken as its {formula} "
                    "product formula, as a device would run it"
                )
        elif any(map(is_free, operation.params)):
            raise InputError(f"{operation.name} has no definition while it has parameters")
        else:
            with located(
                f"{getattr(operation, 'label', None) or operation.name} on qubits {list(qubits)}"
            ):
                self.circuit.unitary(Operator(operation).data, qubits[::-1])

    def _aer_error(self, error: Any, qubits: tuple[int, ...]) -> None:
        if id(error) not in self._errors:
            self._errors[id(error)] = error, read_error(error)
        self._errors[id(error)][1].append(self.circuit, qubits)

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


def _turns(name: str, angles: Sequence[float | Free]) -> list[tuple[tuple[int, ...], float | Free]]:
    """With digits for the gate's last qubit first."""
    return [
        (
            parse_letters(part.letters[::-1], len(part.letters)),
            part.factor if part.angle is None else scaled(angles[part.angle], part.factor),
        )
        for part in RECIPES.get(name, ())
    ]
