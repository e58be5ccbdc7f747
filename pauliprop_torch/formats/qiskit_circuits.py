"""Qiskit circuits as the package's own. Whatever is not understood is refused by name.

Qiskit's matrices and labels have their last qubit leftmost, hence the reversed lists here.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlFlowOp, ForLoopOp, IfElseOp
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Kraus, Operator, SuperOp

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError
from pauliprop_torch.formats.qiskit_conditions import patterns_of
from pauliprop_torch.formats.qiskit_noise import AerModel, ErrorWriter
from pauliprop_torch.formats.qiskit_parameters import as_number, bound
from pauliprop_torch.formats.qiskit_paulis import append_evolution
from pauliprop_torch.model import channels, validation
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.operations import Conditional
from pauliprop_torch.model.representations import kraus_to_ptm
from pauliprop_torch.model.wide import PTM_QUBITS

_AXES = {"rx": "X", "ry": "Y", "rz": "Z", "p": "Z", "u1": "Z"}
_AXES |= {"rxx": "XX", "ryy": "YY", "rzz": "ZZ", "rzx": "ZX"}
_FIXED_TURNS = {"t": math.pi / 4, "tdg": -math.pi / 4}
_NO_EFFECT = ("barrier", "delay")


def from_qiskit(
    source: QuantumCircuit, parameters: Mapping[Any, Any] | None = None, noise_model: Any = None
) -> Circuit:
    source = bound(source, parameters or {})
    limits.check(_unrolled_size(source), limits.GATES, "gates after expansion")
    model = None if noise_model is None else AerModel(noise_model)
    source = model.with_custom_passes(source) if model else source
    reader, final = _Reader(Circuit(source.num_qubits), model), _final_measurements(source)
    reader.read(source, range(source.num_qubits), range(source.num_clbits), 0, final)
    if final:
        reader.notice(
            f"{len(final)} final measurement(s) dropped: the observable takes their place"
        )
    if model and model.has_readout_errors:
        reader.notice("readout errors apply to mid-circuit measurements, not to the observable")
    return reader.circuit


def _unrolled_size(source: QuantumCircuit) -> float:
    size = float(len(source.data))
    for instruction in source.data if source.has_control_flow_op() else ():
        if instruction.is_control_flow():
            operation = instruction.operation
            repeats = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
            size += repeats * sum(1 + _unrolled_size(block) for block in operation.blocks)
    return size


def _final_measurements(source: QuantumCircuit) -> set[int]:
    """Those after which nothing else acts on the qubit or reads the bit."""
    final, busy = set[int](), set[Any]()
    for place in reversed(range(len(source.data) if source.num_clbits else 0)):
        instruction = source.data[place]
        wires = (*instruction.qubits, *instruction.clbits)
        if instruction.name == "measure" and busy.isdisjoint(wires):
            final.add(place)
        elif instruction.name != "barrier":
            busy.update(wires)
            if instruction.is_control_flow() and isinstance(instruction.operation, IfElseOp):
                busy.update(patterns_of(instruction.operation.condition)[0])
    return final


class _Reader:
    def __init__(self, circuit: Circuit, model: AerModel | None) -> None:
        self.circuit, self._model = circuit, model
        self._errors, self._count = ErrorWriter(circuit), 0
        self._standard: dict[tuple[Any, ...], channels.Channel] = {}

    def notice(self, text: str) -> None:
        if text not in self.circuit._notices:
            self.circuit._notices.append(text)

    def read(
        self,
        source: QuantumCircuit,
        qubits: Sequence[int],
        bits: Sequence[int],
        depth: int,
        skipped: set[int] | None = None,
    ) -> None:
        limits.check(depth, 2 * limits.NESTING, "levels of gate definitions and blocks")
        qubit_of = dict(zip(source.qubits, qubits, strict=True))
        bit_of = dict(zip(source.clbits, bits, strict=True))
        for place, instruction in enumerate(source.data):
            if skipped and place in skipped:
                continue
            self._count += 1
            limits.check(self._count, limits.GATES, "gates after expansion")
            on = tuple(qubit_of[qubit] for qubit in instruction.qubits)
            into = [bit_of[bit] for bit in instruction.clbits]
            name, model = instruction.name, self._model
            error = model.error_after(name, instruction.label, on) if model else None
            if name == "measure":
                self._measure(on[0], into[0], error)
                continue
            is_leaf = instruction.is_standard_gate() or name in ("unitary", "PauliEvolution")
            if model and error is None and is_leaf and len(on) > 1 and not model.knows(name):
                self.notice(
                    f"the noise model has no error for {name}; transpile to its gates first"
                )
            # A gate with an error of its own is one gate to the noise model.
            self._model = model if error is None else None
            if instruction.is_control_flow():
                self._control_flow(instruction.operation, on, into, bit_of, depth + 1)
            elif instruction.is_standard_gate() and len(on) <= PTM_QUBITS:
                self._standard_gate(instruction, on)
            elif name not in _NO_EFFECT:
                self._other(instruction.operation, on, into, depth + 1)
            self._model = model
            if error is not None:
                self._errors.append(error, on)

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
            self.circuit._apply(name, self._standard[key], qubits[::-1], is_gate=True)

    def _measure(self, qubit: int, bit: int, error: Any) -> None:
        if error is not None:
            self._errors.append(error, [qubit])
        confusion = self._model.confusion(qubit) if self._model else None
        self.circuit.measure(qubit, bit)
        if confusion is not None:
            record = self.circuit.add_qubit()
            jumps = np.eye(4).reshape(4, 2, 2) * np.sqrt(confusion.T)
            self.circuit.gate("cx", qubit, record).kraus(list(jumps), record).measure(record, bit)
            self.circuit._discarded.add(record)  # no observable may name it

    def _control_flow(
        self,
        operation: ControlFlowOp,
        qubits: tuple[int, ...],
        bits: list[int],
        bit_of: Mapping[Any, int],
        depth: int,
    ) -> None:
        if isinstance(operation, IfElseOp):
            read, patterns = patterns_of(operation.condition)
            bodies = []
            for block in operation.blocks:
                with self.circuit._collected() as body:
                    self.read(block, qubits, bits, depth)
                bodies.append(tuple(body))
            then, otherwise = (*bodies, ())[:2]
            if read and patterns:
                condition = tuple(bit_of[bit] for bit in read)
                self.circuit._operations.append(Conditional(condition, patterns, then, otherwise))
            else:
                self.circuit._operations += then if patterns else otherwise
        elif isinstance(operation, ForLoopOp):
            indices, variable, block = operation.params
            for index in indices:
                used = variable in block.parameters
                self.read(
                    block.assign_parameters({variable: index}) if used else block,
                    qubits,
                    bits,
                    depth,
                )
        elif operation.name == "box":
            self.read(operation.blocks[0], qubits, bits, depth)
        else:
            raise InputError(f"the instruction {operation.name!r} is not supported")

    def _other(self, operation: Any, qubits: tuple[int, ...], bits: list[int], depth: int) -> None:
        name, small = operation.name, len(qubits) <= PTM_QUBITS
        if name == "reset":
            self.circuit.reset(qubits)
        elif name == "kraus":
            self.circuit.kraus(operation.params, qubits[::-1])
        elif name == "superop":
            self.circuit.kraus(Kraus(SuperOp(operation.params[0])).data, qubits[::-1])
        elif hasattr(error := getattr(operation, "_quantum_error", operation), "to_quantumchannel"):
            self._errors.append(error, qubits)
        elif isinstance(operation, PauliEvolutionGate):
            if formula := append_evolution(self.circuit, operation, qubits):
                self.notice(
                    f"a PauliEvolutionGate of terms that do not commute was taken as its {formula} "
                    "product formula, as a device would run it"
                )
        elif isinstance(operation, UnitaryGate | AnnotatedOperation) and small:
            self.circuit.unitary(Operator(operation).data, qubits[::-1])
        else:
            self.read(_definition(operation), qubits, bits, depth)


def _definition(operation: Any) -> QuantumCircuit:
    try:
        if isinstance(operation, Clifford):
            return operation.to_circuit()
        if isinstance(operation, AnnotatedOperation):
            from qiskit.transpiler.passes import HighLevelSynthesis

            holder = QuantumCircuit(operation.num_qubits)
            holder.append(operation, holder.qubits)
            return HighLevelSynthesis(qubits_initially_zero=False)(holder)
        definition = getattr(operation, "definition", None)
        if definition is None and hasattr(operation, "__array__"):
            definition = QuantumCircuit(operation.num_qubits)
            definition.unitary(operation.to_matrix(), definition.qubits)
    except (QiskitError, ArithmeticError, ValueError, RecursionError) as error:
        raise InputError(
            f"the instruction {operation.name!r} cannot be expanded: {error}"
        ) from None
    if definition is None:
        raise InputError(
            f"the instruction {operation.name!r} is not supported: it has no definition"
        )
    return definition
