"""Which errors of a device or an Aer NoiseModel go with an instruction, by Aer's own rules."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import PassManager

from pauliprop_torch.errors import InputError, brief, notify
from pauliprop_torch.formats.devices.figures import UNITS
from pauliprop_torch.formats.qiskit.aer_model import AerModel
from pauliprop_torch.formats.qiskit.events import Measurement, Noise
from pauliprop_torch.formats.qiskit.parameters import as_number
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.device import Device
from pauliprop_torch.model.edits import append_steps
from pauliprop_torch.model.operations import Step

# What Aer runs as one operation. It finds the errors of the first kind by label, if there is one.
_GATES = frozenset(
    "ccx ccz cp cswap csx cx cy cz delay ecr h id mcp mcphase mcr mcrx mcry mcrz mcswap mcsx mcu "
    "mcu1 mcu2 mcu3 mcx mcx_gray mcy mcz p r rx rxx ry ryy rz rzx rzz s sdg swap sx sxdg t tdg u x "
    "y z u1 u2 u3 cu cu1 cu2 cu3 crx cry crz unitary".split()
)
_OTHERS = frozenset("diagonal initialize kraus multiplexer pauli reset superop".split())
_NOT_GATES = frozenset("delay initialize kraus measure quantum_channel reset superop".split())
# Qiskit's OpenQASM writers number the later ones of gates that differ but share a name.
_NUMBERED = re.compile(r"(unitary|diagonal|multiplexer|mc[a-z0-9]+(?:_o\d+)?)_\d+|(\w+?)_\d{9,}")
_OPEN_CONTROLS = re.compile(r"(\w+)_o(\d+)")


def aer_name(instruction: Any) -> tuple[str | None, list[int]]:
    """The name under which Aer runs this whole, if it does, and the places of open controls."""
    name = instruction.name
    if numbered := _NUMBERED.fullmatch(name):
        name = numbered[1] or numbered[2]
    if (opened := _OPEN_CONTROLS.fullmatch(name)) and opened[1] in _GATES:
        controls = len(instruction.qubits) - (2 if opened[1].endswith("swap") else 1)
        return opened[1], [place for place in range(controls) if not int(opened[2]) >> place & 1]
    is_whole = name in _GATES or (name in _OTHERS and not _is_named_state(instruction))
    return name if is_whole else None, []


def _is_named_state(instruction: Any) -> bool:
    """Aer expands an `initialize` that is given as a label or a number."""
    if instruction.name != "initialize" or not (values := instruction.params):
        return False
    return len(values) == 1 or not isinstance(values[0], complex)


class ErrorModel(ABC):
    """Says which errors go with an instruction. They are converted only if they are kept."""

    basis_gates: Collection[str]
    has_readout_errors: bool
    relaxes: bool
    reorders = False  # in `prepared`

    def __init__(self) -> None:
        self._reported: set[str] = set()

    @property
    @abstractmethod
    def noisy_gates(self) -> Mapping[str, bool]:
        """For each gate with an error somewhere, whether it acts on several qubits."""

    @abstractmethod
    def errors(self, key: str, qubits: tuple[int, ...]) -> list[Noise]: ...

    @abstractmethod
    def confusion(self, name: str, qubit: int) -> np.ndarray | None: ...

    @abstractmethod
    def relax(self, length: float, unit: str, circuit: Circuit, qubit: int) -> None: ...

    def key_of(self, instruction: Any, name: str | None) -> str:
        return name or instruction.name

    def prepared(self, circuit: Any) -> Any:
        if self.relaxes and (circuit.metadata or {}).get("delays_lack_units"):
            notify("OpenQASM 2 keeps no unit for a delay, so each is taken to be in dt")
        return circuit

    def after(self, instruction: Any, name: str | None, qubits: tuple[int, ...]) -> list[Noise]:
        """`name` is from `aer_name`."""
        if instruction.name in ("kraus", "superop") or _is_named_state(instruction):
            return []
        return self.errors(self.key_of(instruction, name), qubits)

    def measurement(self, name: str, qubit: int, bit: int) -> Measurement:
        before = self.errors(name, (qubit,)) or self.errors("measure", (qubit,))
        return Measurement(qubit, bit, tuple(before), partial(self.confusion, name, qubit))

    def while_idle(self, delay: Any, qubits: tuple[int, ...]) -> list[Noise]:
        key = "delay" if self.relaxes else self.key_of(delay, "delay")  # Aer's pass drops a label
        found = [each.append for each in self.errors(key, qubits)]
        found += [partial(self._relax_during, delay.operation)] * self.relaxes
        return [Noise(append, qubits, is_idle=True) for append in found]

    def report_if_missed(self, instruction: Any, name: str | None, qubits: tuple[int, ...]) -> None:
        """Give notice of a gate without an error, where others like it have one."""
        name = name or instruction.name
        if name in self._reported or name in _NOT_GATES or not qubits:
            return
        is_foreign, is_wide = name not in self.basis_gates, len(qubits) > 1
        others_have_one = is_wide in self.noisy_gates.values()
        if name in self.noisy_gates:
            how = f"labelled {brief(instruction.label)} " if instruction.label else ""
            notify(f"the noise model has no error for {name} {how}on qubits {list(qubits)}")
        elif (is_foreign or others_have_one) if is_wide else (is_foreign and others_have_one):
            notify(f"the noise model has no error for {name}; transpile to its gates first")
        else:
            return
        self._reported.add(name)

    def _relax_during(self, delay: Any, circuit: Circuit, qubits: tuple[int, ...]) -> None:
        if delay.unit == "expr":
            raise InputError(
                f"a delay on qubit {qubits[0]} is a stretch or has lost its unit, so its noise is "
                "unknown; give it a length in dt"
            )
        self.relax(as_number(delay.duration), delay.unit, circuit, qubits[0])


def error_model(noise: Device | AerModel | None) -> ErrorModel | None:
    if isinstance(noise, Device):
        return _DeviceModel(noise)
    return None if noise is None or noise.is_ideal else _AerRules(noise)


class _DeviceModel(ErrorModel):
    def __init__(self, device: Device) -> None:
        super().__init__()
        self._device, self.basis_gates = device, {*device.gates, "id", "rz"}
        self.has_readout_errors = bool(device.false_ones or device.false_zeros)
        self.relaxes = bool(device.t1 or device.t2)
        self._steps: dict[tuple[str, tuple[int, ...]], list[Step]] = {}

    @cached_property
    def noisy_gates(self) -> Mapping[str, bool]:
        standard, gates = get_standard_gate_name_mapping(), self._device.gates.items()
        widths = {name: len(max(places, key=len)) for name, places in gates}
        return {
            name: (width or getattr(standard.get(name), "num_qubits", 1)) > 1
            for name, width in widths.items()
            if name not in _NOT_GATES
        }

    def errors(self, key: str, qubits: tuple[int, ...]) -> list[Noise]:
        if not (figures := self._device.figures(key, qubits)):
            return []

        def append(circuit: Circuit, _qubits: tuple[int, ...]) -> None:
            if (key, qubits) not in self._steps:
                self._steps[key, qubits] = list(self._device.after(figures, qubits))
            append_steps(circuit, self._steps[key, qubits])

        also = tuple(qubit for string, _ in figures.generators for qubit, _ in string)
        return [Noise(append, qubits, also=also)]

    def confusion(self, name: str, qubit: int) -> np.ndarray | None:
        return self._device.confusion(name, qubit)

    def relax(self, length: float, unit: str, circuit: Circuit, qubit: int) -> None:
        seconds = self._device.seconds_in(length) if unit == "dt" else length * UNITS[unit]
        append_steps(circuit, self._device.relaxation(qubit, seconds))


class _AerRules(ErrorModel):
    def __init__(self, model: AerModel) -> None:
        super().__init__()
        self._model, self._outline = model, model.outline
        self.basis_gates = self._outline.basis_gates
        self.has_readout_errors = bool(self._outline.readouts)
        self.relaxes, self.reorders = self._outline.relaxes, self._outline.has_other_passes

    @cached_property
    def noisy_gates(self) -> Mapping[str, bool]:
        widths = self._outline.widths.items()
        return {name: width > 1 for (name, _), width in widths if name not in _NOT_GATES}

    def prepared(self, circuit: Any) -> Any:
        """The circuit after the model's other passes, which Aer runs only if it has a delay."""
        circuit = super().prepared(circuit)
        if not self.reorders:
            return circuit
        notify("the noise model's own passes see only the top level of a circuit with delays")
        has_delay = "delay" in circuit.count_ops()
        return PassManager(self._model.other_passes).run(circuit) if has_delay else circuit

    def key_of(self, instruction: Any, name: str | None) -> str:
        if name == "pauli" and instruction.params:
            return str(instruction.params[0])  # Aer takes the letters for the label
        return str(name) if name in _OTHERS else instruction.label or name or instruction.name

    def errors(self, key: str, qubits: tuple[int, ...]) -> list[Noise]:
        widths = self._outline.widths
        slot = (key, qubits) if (key, qubits) in widths else (key, ())
        if slot not in widths:
            return []

        def append(circuit: Circuit, on: tuple[int, ...]) -> None:
            if widths[slot] > len(on):
                raise InputError(
                    f"the noise model has an error on {widths[slot]} qubit(s) for an instruction "
                    f"on {list(on)}"
                )
            self._model.error(slot).append(circuit, on)

        return [Noise(append, qubits[: widths[slot]])]

    def confusion(self, name: str, qubit: int) -> np.ndarray | None:
        readouts = self._outline.readouts
        if any(qubit in qubits and len(qubits) > 1 for qubits in readouts):
            raise InputError("correlated readout errors are not supported")
        chances = readouts.get((qubit,), readouts.get(()))
        return None if chances is None else np.array(chances)

    def relax(self, length: float, unit: str, circuit: Circuit, qubit: int) -> None:
        for error in self._model.relaxation(length, unit, qubit):
            error.append(circuit, (qubit,))
