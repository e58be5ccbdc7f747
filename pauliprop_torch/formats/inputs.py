"""What users pass as a circuit, its noise or an observable. Qiskit is imported only if needed."""

from __future__ import annotations

import os
from collections.abc import Mapping, Set, Sized
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.noise import split_noise
from pauliprop_torch.formats.observables import parse_observable, read_observable
from pauliprop_torch.formats.qiskit.parameters import in_order, report_order
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import circuit_contents, moved
from pauliprop_torch.model.device import Device
from pauliprop_torch.model.edits import snapshot, with_angles
from pauliprop_torch.model.noise import with_device_noise, with_noise
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.runtime.arrays import Real

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from pauliprop_torch.formats.qiskit.aer_model import AerModel
    from pauliprop_torch.formats.qiskit.angles import FreeAngles

Part = TypeVar("Part")

_QISKITS = ("SparsePauliOp", "Pauli", "SparseObservable")


class Source:
    """A circuit with its noise, read once for any observables and parameter values."""

    def __init__(
        self, circuit: object, noise: object = None, apply_layout: bool | None = None
    ) -> None:
        self._uniform, self._model = split_noise(noise)
        self._apply_layout = apply_layout
        self._path = str(circuit) if isinstance(circuit, str | os.PathLike) else None
        if self._path is not None and apply_layout:
            raise InputError("apply_layout: an OpenQASM file keeps no layout")
        self._circuit = own = _read(circuit)
        self._width = own.qubits if isinstance(own, Circuit) else own.num_qubits
        self._layout = getattr(own, "layout", None)

    def observable(self, given: object) -> list[Observable]:
        """Parts that add up to it, on physical qubits. Read these before the circuits."""
        places = self._places
        is_moved = bool(self._apply_layout and self._layout)
        width = len(places) if is_moved else self._width
        if isinstance(given, str) and self._is_label(given, width):
            given = {given: 1}
        if isinstance(given, Mapping) or type(given).__name__ in _QISKITS:
            parts = self._from_qiskit(given, width)
        else:
            parts = [_own_observable(given)]
            if self._layout and self._apply_layout is None:
                self._warn_of_layout(places, parts[0])
        return [moved(part, places) for part in parts] if is_moved else parts

    def circuit(self, values: object = None, wanted: Set[int] | None = None) -> Circuit:
        """At these values of its parameters, with only the noise that can reach `wanted`."""
        if not isinstance(self._circuit, Circuit):
            from pauliprop_torch.formats.qiskit.angles import FreeAngles, bound

            with self.in_file():
                return self._conversion(bound(self._circuit, values), FreeAngles([]), wanted)
        if self.has_parameters:
            circuit, angles = self.free_circuit(frozenset())
            return with_angles(circuit, angles.at(self.parameter_values(values)))
        if values is not None and (not isinstance(values, Sized) or len(values)):
            raise InputError("values for parameters were given, but the circuit has none")
        return self._with_noise(self._circuit)

    @property
    def has_parameters(self) -> bool:
        if isinstance(self._circuit, Circuit):
            return bool(circuit_contents(self._circuit).free_angles)
        return bool(self._circuit.num_parameters)

    @property
    def size(self) -> int:
        """Of one that has parameters, as are the next three."""
        return len(self._with_parameters.data)

    def free_circuit(self, wanted: Set[int]) -> tuple[Circuit, FreeAngles]:
        from pauliprop_torch.formats.qiskit.angles import FreeAngles

        angles = FreeAngles(self._with_parameters.parameters)
        if isinstance(self._circuit, Circuit):
            free = circuit_contents(self._circuit).free_angles
            slots = [angles.of(each, "the angle") for each in free]
            return self._with_noise(with_angles(self._circuit, slots)), angles
        with self.in_file():
            return self._conversion(self._circuit, angles, wanted), angles

    def parameter_values(self, values: object) -> Real:
        return np.array(in_order(self._with_parameters, values), dtype=float)

    def report_order(self) -> None:
        with self.in_file():
            report_order(self._with_parameters)

    def key(self, wanted: frozenset[int]) -> bytes | None:
        """Of all that `free_circuit` reads, but for the errors of an Aer model: see `aer_model`."""
        from pauliprop_torch.formats.qiskit.serialization import digest_of

        lacks_units = getattr(self._circuit, "metadata", {}).get("delays_lack_units")
        model = self.aer_model.outline if self.aer_model else self._model
        reach = None if model is None else sorted(wanted)
        return digest_of(
            self._circuit, lacks_units, self._path, self._width, self._uniform, model, reach
        )

    @property
    def aer_model(self) -> AerModel | None:
        return None if isinstance(self._model, Device) else self._model

    def in_file(self) -> AbstractContextManager[None]:
        return located(self._path) if self._path else nullcontext()

    def _conversion(
        self, source: QuantumCircuit, angles: FreeAngles, wanted: Set[int] | None
    ) -> Circuit:
        from pauliprop_torch.formats.qiskit.circuits import converted

        is_noisy = any(self._uniform.values())
        circuit = converted(source, angles, self._model, is_noisy, self._width, wanted)
        return with_noise(circuit, self._uniform)

    @cached_property
    def _places(self) -> list[int]:
        """Where transpiling left each qubit. What comes from OpenQASM has only a trivial layout."""
        if not self._layout:
            return []
        try:
            return self._layout.final_index_layout()
        except AttributeError:  # on qubits that are in no register
            return list(range(self._width))

    @cached_property
    def _with_parameters(self) -> QuantumCircuit:
        """A circuit of Qiskit's that has them, and so sets their order."""
        if not isinstance(self._circuit, Circuit):
            return self._circuit
        from qiskit import QuantumCircuit

        holder = QuantumCircuit(1)
        for angle in circuit_contents(self._circuit).free_angles:
            holder.rx(angle, 0)
        return holder

    def _with_noise(self, circuit: Circuit) -> Circuit:
        if not isinstance(self._model, Device | None):
            raise InputError("an Aer noise model needs a Qiskit circuit or a file")
        noisy = with_device_noise(circuit, self._model) if self._model else circuit
        return with_noise(noisy, self._uniform)

    def _is_label(self, text: str, width: int) -> bool:
        """Beside one of Qiskit's circuits, ZZI has Qiskit's order. Our own forms come first."""
        if self._path or isinstance(self._circuit, Circuit) or len(text) != width:
            return False
        return set(text) <= set("IXYZ") or (width > 1 and set(text) <= set("01"))

    def _from_qiskit(self, given: object, width: int) -> list[Observable]:
        from pauliprop_torch.formats.qiskit.observables import as_operator, parts_of

        operator = as_operator(given)
        if self._path and self._layout and operator.num_qubits > width:
            self._width = operator.num_qubits  # a file names only the physical qubits that it uses
        elif operator.num_qubits != width:
            raise InputError(
                f"the observable has {operator.num_qubits} qubits, but the circuit has {width}; "
                "after transpiling, apply the layout once"
            )
        return parts_of(operator)

    def _warn_of_layout(self, places: list[int], observable: Observable) -> None:
        if moves := [(qubit, place) for qubit, place in enumerate(places) if qubit != place]:
            notify(
                f"transpiling moved qubit {moves[0][0]} to {moves[0][1]}, and the observable is "
                "taken on physical qubits; pass apply_layout=True for the qubits as they were, or "
                "False if physical ones are meant"
            )
        elif self._path:
            circuit: QuantumCircuit = self._circuit
            used = {circuit.find_bit(q).index for each in circuit.data for q in each.qubits}
            if idle := observable.qubits - used:
                notify(f"the file names physical qubits, and never uses qubit {min(idle)}")


def as_circuit(circuit: object, parameters: object = None, noise: object = None) -> Circuit:
    return Source(circuit, noise).circuit(parameters)


def only_part(parts: list[Part]) -> Part:
    if len(parts) > 1:
        raise InputError("this takes one wide projector at a time, without other terms")
    return parts[0]


def _read(circuit: object) -> Circuit | QuantumCircuit:
    if isinstance(circuit, Circuit):
        return snapshot(circuit)
    if isinstance(circuit, str | os.PathLike):
        from pauliprop_torch.formats.qasm.parser import read_qasm

        return read_qasm(Path(circuit))
    from qiskit import QuantumCircuit

    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"need a Circuit, a QuantumCircuit or a path, not {brief(circuit)}")
    return circuit


def _own_observable(given: object) -> Observable:
    if isinstance(given, Observable):
        return given
    if isinstance(given, str):
        with located("observable"):
            return parse_observable(given)
    if isinstance(given, os.PathLike):
        return read_observable(Path(given))
    raise InputError(f"need an Observable, one of Qiskit's or text, not {brief(given)}")
