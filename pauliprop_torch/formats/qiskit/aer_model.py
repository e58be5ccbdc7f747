"""The reading of an Aer NoiseModel, for one call. Only this module knows its private names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import CircuitInstruction, Delay, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, TransformationPass

from pauliprop_torch.errors import InputError, notify
from pauliprop_torch.formats.qiskit.aer_errors import AerError, read_error
from pauliprop_torch.formats.qiskit.events import Noise
from pauliprop_torch.formats.qiskit.noise_placement import UNLABELLED, ErrorModel
from pauliprop_torch.formats.qiskit.serialization import digest_of
from pauliprop_torch.model.device import Place
from pauliprop_torch.model.operations import Step
from pauliprop_torch.runtime.arrays import Real
from pauliprop_torch.runtime.input_cache import RECENT

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

Slot = tuple[str, Place]  # of an error: its gate's name or label, and its qubits or none for all
Used = Mapping[Slot, AerError | None]  # the errors that were read, with None for a refused one


class AerModel(ErrorModel):
    """Errors are read only when they are needed: a device has hundreds, and a circuit uses few."""

    def __init__(self, model: NoiseModel) -> None:
        self._default, self._local = model._default_quantum_errors, model._local_quantum_errors
        self._widths = {(name, on): len(on) for name, own in self._local.items() for on in own}
        self._widths |= {(name, ()): error.num_qubits for name, error in self._default.items()}
        readouts = {(): model._default_readout_error} | model._local_readout_errors
        self._readouts = {on: each.probabilities.tolist() for on, each in readouts.items() if each}
        passes = model._custom_noise_passes
        self._on_delays = [each for each in passes if _follows_delays(each)]
        self._other_passes = [each for each in passes if not _follows_delays(each)]
        self.is_ideal, self.basis_gates = model.is_ideal(), tuple(model.basis_gates)
        self.has_readout_errors = bool(self._readouts)
        self.relaxes, self.reorders = bool(self._on_delays), bool(self._other_passes)
        self._read: dict[Slot, AerError | None] = {}

    @property
    def outline(self) -> tuple[object, ...]:
        """All that a circuit with parameters takes from it, but what its quantum errors do."""
        return self.basis_gates, self._widths, self._readouts, self._relaxing, self.reorders

    @property
    def used(self) -> Used:
        return dict(self._read)

    def agrees_with(self, used: Used) -> bool:
        """Whether it would give the same as a model of the same outline did."""
        try:
            return all(self._error(slot) == error for slot, error in used.items())
        except InputError:
            return False

    def widths(self) -> Iterable[tuple[str, int]]:
        return ((name, width) for (name, _), width in self._widths.items())

    def prepared(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit after the model's other passes, which Aer runs only if it has a delay."""
        circuit = super().prepared(circuit)
        if not self.reorders:
            return circuit
        notify("the noise model's own passes see only the top level of a circuit with delays")
        has_delay = "delay" in circuit.count_ops()
        return PassManager(self._other_passes).run(circuit) if has_delay else circuit

    def key_of(self, instruction: CircuitInstruction, name: str | None) -> str:
        if name == "pauli" and instruction.params:
            return str(instruction.params[0])  # Aer takes the letters for the label
        return str(name) if name in UNLABELLED else instruction.label or name or instruction.name

    def errors(self, key: str, qubits: tuple[int, ...]) -> list[Noise]:
        slot = (key, qubits) if (key, qubits) in self._widths else (key, ())
        if (width := self._widths.get(slot)) is None:
            return []

        def steps() -> Iterable[Step]:
            if width > len(qubits):
                raise InputError(
                    f"the noise model has an error on {width} qubit(s) for an instruction "
                    f"on {list(qubits)}"
                )
            return self._error(slot).steps(qubits[:width])

        return [Noise(steps, qubits[:width])]

    def confusion(self, name: str, qubit: int) -> Real | None:
        if any(qubit in qubits and len(qubits) > 1 for qubits in self._readouts):
            raise InputError("correlated readout errors are not supported")
        chances = self._readouts.get((qubit,), self._readouts.get(()))
        return None if chances is None else np.array(chances)

    def relaxation(self, length: float, unit: str, qubit: int) -> list[Step]:
        """Aer takes a millisecond to make each error of a delay, so they are kept."""
        delay, digest = (length, unit, qubit), self._relaxing_digest
        errors = RECENT.get(digest and (digest, delay), partial(self._delay_errors, *delay), 2000)
        return [step for error in errors for step in error.steps((qubit,))]

    def _error(self, slot: Slot) -> AerError:
        if (error := self._read.setdefault(slot, None)) is None:
            name, on = slot
            error = read_error(self._local[name][on] if on else self._default[name])
            self._read[slot] = error
        return error

    @property
    def _relaxing(self) -> list[dict[str, object]]:
        """The passes without their target, which is large, and gives durations only to gates."""
        without = dict.fromkeys(["_target", "_func", "_hash"])  # the last two depend on it
        return [vars(each) | without for each in self._on_delays]

    @cached_property
    def _relaxing_digest(self) -> bytes | None:
        return digest_of(self._relaxing)

    def _delay_errors(self, length: float, unit: str, qubit: int) -> list[AerError]:
        try:
            errors = [each._func(Delay(length, unit), [qubit]) for each in self._on_delays]
        except (QiskitError, IndexError) as error:
            raise InputError(
                f"the noise model cannot relax a delay on qubit {qubit}: {error}"
            ) from None
        return [read_error(error) for error in errors if error is not None]


def _follows_delays(noise_pass: TransformationPass) -> bool:
    """As a backend's model has one."""
    return type(noise_pass).__name__ == "RelaxationNoisePass" and noise_pass._ops == (Delay,)
