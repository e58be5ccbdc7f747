"""Which errors of a device or an Aer NoiseModel go with an instruction, by Aer's own rules."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

from qiskit.circuit import CircuitInstruction, Delay, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from pauliprop_torch.errors import InputError, brief, notify
from pauliprop_torch.formats.devices.figures import UNITS
from pauliprop_torch.formats.qiskit.events import Gate, Measurement, Noise
from pauliprop_torch.formats.qiskit.parameters import as_number
from pauliprop_torch.model.device import Device
from pauliprop_torch.model.operations import Step
from pauliprop_torch.runtime.arrays import Real

# What Aer runs as one operation. It finds the errors of the first kind by label, if there is one.
_GATES = frozenset(
    "ccx ccz cp cswap csx cx cy cz delay ecr h id mcp mcphase mcr mcrx mcry mcrz mcswap mcsx mcu "
    "mcu1 mcu2 mcu3 mcx mcx_gray mcy mcz p r rx rxx ry ryy rz rzx rzz s sdg swap sx sxdg t tdg u x "
    "y z u1 u2 u3 cu cu1 cu2 cu3 crx cry crz unitary".split()
)
UNLABELLED = frozenset("diagonal initialize kraus multiplexer pauli reset superop".split())
_NOT_GATES = frozenset("delay initialize kraus measure quantum_channel reset superop".split())
# Qiskit's OpenQASM writers number the later ones of gates that differ but share a name.
_NUMBERED = re.compile(r"(unitary|diagonal|multiplexer|mc[a-z0-9]+(?:_o\d+)?)_\d+|(\w+?)_\d{9,}")
_OPEN_CONTROLS = re.compile(r"(\w+)_o(\d+)")


def aer_name(instruction: CircuitInstruction) -> tuple[str | None, list[int]]:
    """The name under which Aer runs this whole, if it does, and the places of open controls."""
    name = instruction.name
    if numbered := _NUMBERED.fullmatch(name):
        name = numbered[1] or numbered[2]
    if (opened := _OPEN_CONTROLS.fullmatch(name)) and opened[1] in _GATES:
        controls = len(instruction.qubits) - (2 if opened[1].endswith("swap") else 1)
        return opened[1], [place for place in range(controls) if not int(opened[2]) >> place & 1]
    is_whole = name in _GATES or (name in UNLABELLED and not _is_named_state(instruction))
    return name if is_whole else None, []


def _is_named_state(instruction: CircuitInstruction) -> bool:
    """Aer expands an `initialize` that is given as a label or a number."""
    if instruction.name != "initialize" or not (values := instruction.params):
        return False
    return len(values) == 1 or not isinstance(values[0], complex)


class ErrorModel:
    """Says which errors go with an instruction. This one has none; its subclasses have."""

    is_ideal, has_readout_errors, relaxes = True, False, False
    reorders = False  # in `prepared`
    basis_gates: Collection[str] = ()

    def widths(self) -> Iterable[tuple[str, int]]:
        """The name and the number of qubits of what has an error somewhere."""
        return ()

    def errors(self, key: str, qubits: tuple[int, ...]) -> list[Noise]:
        return []

    def confusion(self, name: str, qubit: int) -> Real | None:
        """P(recorded | true) with the true outcome as the row, or None for a perfect readout."""
        return None

    def relaxation(self, length: float, unit: str, qubit: int) -> Sequence[Step]:
        return []

    def key_of(self, instruction: CircuitInstruction, name: str | None) -> str:
        return name or instruction.name

    def prepared(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if self.relaxes and (circuit.metadata or {}).get("delays_lack_units"):
            notify("OpenQASM 2 keeps no unit for a delay, so each is taken to be in dt")
        return circuit

    def after(self, gate: Gate, name: str | None) -> list[Noise]:
        """`name` is from `aer_name`."""
        if gate.instruction.name in ("kraus", "superop") or _is_named_state(gate.instruction):
            return []
        return self.errors(self.key_of(gate.instruction, name), gate.qubits)

    def measurement(self, name: str, qubit: int, bit: int) -> Measurement:
        before = self.errors(name, (qubit,)) or self.errors("measure", (qubit,))
        return Measurement(qubit, bit, before, partial(self.confusion, name, qubit))

    def while_idle(self, delay: Gate) -> list[Noise]:
        # Aer's pass drops a label.
        key = "delay" if self.relaxes else self.key_of(delay.instruction, "delay")
        found = self.errors(key, delay.qubits)
        if self.relaxes:
            during = partial(self._during, delay.instruction.operation, delay.qubits[0])
            found.append(Noise(during, delay.qubits))
        return [replace(noise, is_idle=True) for noise in found]

    def report_if_missed(self, gate: Gate, name: str, reported: set[str]) -> None:
        """Give notice of a gate without an error, where others like it have one."""
        if name in reported or name in _NOT_GATES or not gate.qubits:
            return
        is_foreign, is_wide = name not in self.basis_gates, len(gate.qubits) > 1
        others_have_one = is_wide in self._is_wide.values()
        if name in self._is_wide:
            how = f"labelled {brief(gate.instruction.label)} " if gate.instruction.label else ""
            notify(f"the noise model has no error for {name} {how}on qubits {list(gate.qubits)}")
        elif (is_foreign or others_have_one) if is_wide else (is_foreign and others_have_one):
            notify(f"the noise model has no error for {name}; transpile to its gates first")
        else:
            return
        reported.add(name)

    @cached_property
    def _is_wide(self) -> dict[str, bool]:
        """For each gate with an error somewhere."""
        return {name: width > 1 for name, width in self.widths() if name not in _NOT_GATES}

    def _during(self, delay: Delay, qubit: int) -> Sequence[Step]:
        if delay.unit == "expr":
            raise InputError(
                f"a delay on qubit {qubit} is a stretch or has lost its unit, so its noise is "
                "unknown; give it a length in dt"
            )
        return self.relaxation(as_number(delay.duration), delay.unit, qubit)


IDEAL = ErrorModel()


class DeviceModel(ErrorModel):
    def __init__(self, device: Device) -> None:
        self._device, self.is_ideal, self.basis_gates = device, False, {*device.gates, "id", "rz"}
        self.has_readout_errors = bool(device.false_ones or device.false_zeros)
        self.relaxes = bool(device.t1 or device.t2)
        self._steps: dict[tuple[str, tuple[int, ...]], list[Step]] = {}

    def widths(self) -> Iterator[tuple[str, int]]:
        standard = get_standard_gate_name_mapping()
        for name, places in self._device.gates.items():
            yield name, max(map(len, places)) or getattr(standard.get(name), "num_qubits", 1)

    def errors(self, key: str, qubits: tuple[int, ...]) -> list[Noise]:
        if not (figures := self._device.figures(key, qubits)):
            return []

        def steps() -> list[Step]:
            if (key, qubits) not in self._steps:
                self._steps[key, qubits] = list(self._device.after(figures, qubits))
            return self._steps[key, qubits]

        also = tuple(qubit for string, _ in figures.generators for qubit, _ in string)
        return [Noise(steps, qubits, also=also)]

    def confusion(self, name: str, qubit: int) -> Real | None:
        return self._device.confusion(name, qubit)

    def relaxation(self, length: float, unit: str, qubit: int) -> Sequence[Step]:
        if (seconds := self._device.dt if unit == "dt" else UNITS[unit]) is None:
            raise InputError("a delay is in dt, but the noise does not say how long dt is; add it")
        return self._device.relaxation(qubit, length * seconds)
