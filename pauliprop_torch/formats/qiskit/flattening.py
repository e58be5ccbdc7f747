"""QuantumCircuit → events, with a noise model's errors where Aer puts them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count

from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, Clbit, ForLoopOp, IfElseOp, Reset
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate, XGate

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, notify
from pauliprop_torch.formats.qiskit.conditions import condition_of
from pauliprop_torch.formats.qiskit.definitions import definition_of
from pauliprop_torch.formats.qiskit.events import Branch, Event, Gate, Whole
from pauliprop_torch.formats.qiskit.noise_placement import IDEAL, ErrorModel, aer_name
from pauliprop_torch.formats.qiskit.pauli_evolution import exact_evolution
from pauliprop_torch.model.validation import is_free
from pauliprop_torch.model.wide_operations import PTM_QUBITS

_CHANNELS = ("reset", "kraus", "superop")
# IBM numbers those that are calibrated for the middle of a circuit.
_MEASUREMENT, _RESET = re.compile(r"measure(_reset)?(_\d+)?"), re.compile(r"reset_\d+")


def flattened(source: QuantumCircuit, model: ErrorModel, is_noisy: bool) -> list[Event]:
    """`is_noisy` is whether uniform noise will follow each gate."""
    limits.check(_unrolled_size(source), limits.GATES, "gates after expansion")
    qubits, bits = range(source.num_qubits), range(source.num_clbits)
    return list(_Flattener(model, is_noisy).block(source, qubits, bits))


def is_aer_error(operation: object) -> bool:
    return hasattr(getattr(operation, "_quantum_error", operation), "to_quantumchannel")


def _unrolled_size(source: QuantumCircuit) -> float:
    size = float(len(source.data))
    for instruction in source.data if source.has_control_flow_op() else ():
        if instruction.is_control_flow():
            operation = instruction.operation
            repeats = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
            size += repeats * sum(1 + _unrolled_size(block) for block in operation.blocks)
    return size


@dataclass(frozen=True)
class _Flattener:
    """For one level of definitions and blocks. The last two fields are shared by all levels."""

    model: ErrorModel
    is_noisy: bool
    depth: int = 0
    counter: Iterator[int] = field(default_factory=partial(count, 1))
    reported: set[str] = field(default_factory=set)  # the gates that were said to lack an error

    def block(
        self, source: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]
    ) -> Iterator[Event]:
        limits.check(self.depth, 2 * limits.NESTING, "levels of gate definitions and blocks")
        qubit_of = dict(zip(source.qubits, qubits, strict=True)).__getitem__
        bit_of = dict(zip(source.clbits, bits, strict=True)).__getitem__
        for instruction in source.data:
            limits.check(next(self.counter), limits.GATES, "gates after expansion")
            on = tuple(map(qubit_of, instruction.qubits))
            gate = Gate(instruction, on, tuple(map(bit_of, instruction.clbits)))
            name = _builtin_name(instruction)
            if instruction.is_control_flow():
                yield from self._control_flow(gate, bit_of)
            elif name is None or name in _CHANNELS:
                yield from self._ideal(gate) if self.model.is_ideal else self._noisy(gate)
            elif name.startswith("measure"):
                yield self.model.measurement(name, *on, *gate.bits)
                yield from self._reset("reset", on) if "reset" in name else ()
            elif name.startswith("reset"):
                yield from self._reset(name, on)
            elif name == "delay":
                yield from self.model.while_idle(gate)
            elif name == "save":  # all that is left is a barrier, which does nothing
                notify("Aer's save instructions change no state, and are ignored")

    def _inside(self, gate: Gate, body: QuantumCircuit, model: ErrorModel) -> Iterator[Event]:
        return replace(self, model=model, depth=self.depth + 1).block(body, gate.qubits, gate.bits)

    def _ideal(self, gate: Gate) -> Sequence[Event]:
        instruction = gate.instruction
        exact = None if instruction.is_standard_gate() else exact_evolution(instruction.operation)
        if exact is None and _is_leaf(instruction):
            return [gate]
        operation = instruction.operation
        definition = definition_of(operation, self.is_noisy) if exact is None else exact
        parts = tuple(self._inside(gate, definition, IDEAL))
        is_matrix = exact is not None or isinstance(operation, UnitaryGate)
        is_whole = (is_matrix or _is_small_annotated(instruction)) and not _is_one_unitary(parts)
        return [Whole(parts, gate.qubits)] if is_whole else parts

    def _noisy(self, gate: Gate) -> Iterable[Event]:
        instruction, model = gate.instruction, self.model
        name, open_controls = aer_name(instruction)
        noise = model.after(gate, name)
        # Errors never enter an instruction that Aer runs whole, or that has an error of its own.
        if not (noise or name or _is_leaf(instruction) or _is_small_annotated(instruction)):
            return self._inside(gate, definition_of(instruction.operation, is_noisy=True), model)
        if not noise:
            model.report_if_missed(gate, name or instruction.name, self.reported)
        if not open_controls:
            return chain(self._ideal(gate), noise)
        # Aer closes open controls with noisy X gates, and puts the gate's error between them.
        flip = CircuitInstruction(XGate(label=instruction.label))
        flips = [Gate(flip, (gate.qubits[place],)) for place in open_controls]
        errors = [error for each in flips for error in model.after(each, "x")]
        return chain(flips, errors, flips, self._ideal(gate), flips, noise, flips, errors)

    def _reset(self, name: str, qubits: tuple[int, ...]) -> list[Event]:
        errors = self.model.errors(name, qubits) or self.model.errors("reset", qubits)
        return [Gate(CircuitInstruction(Reset()), qubits), *errors]

    def _control_flow(self, gate: Gate, bit_of: Callable[[Clbit], int]) -> Iterator[Event]:
        operation = gate.instruction.operation
        opened = partial(self._inside, gate, model=self.model)
        if isinstance(operation, IfElseOp):
            condition = condition_of(operation.condition)
            then, otherwise, *_ = *(tuple(opened(block)) for block in operation.blocks), ()
            parities = tuple(tuple(map(bit_of, bits)) for bits in condition.parities)
            bodies = (otherwise, then) if condition.is_negated else (then, otherwise)
            yield Branch(parities, condition.patterns, *bodies)
        elif isinstance(operation, ForLoopOp):
            indices, variable, block = operation.params
            for index in indices:
                used = variable in block.parameters
                yield from opened(block.assign_parameters({variable: index}) if used else block)
        elif operation.name == "box":
            if operation.annotations:
                notify("the annotations of a box, such as twirling or added noise, are ignored")
            if not self.model.is_ideal and operation.duration is not None:
                notify("the duration of a box adds no noise; only its delays do")
            yield from opened(operation.blocks[0])
        else:
            raise InputError(f"the instruction {operation.name!r} is not supported")


def _builtin_name(instruction: CircuitInstruction) -> str | None:
    """None for a gate, and for a user's own instruction that only borrows such a name."""
    if instruction.is_standard_gate():
        return None
    name, operation = instruction.name, instruction.operation
    if any(kind.__name__ == "SaveData" for kind in type(operation).__mro__):
        return "save"
    is_builtin = name in ("delay", "barrier", *_CHANNELS)
    if _MEASUREMENT.fullmatch(name) or _RESET.fullmatch(name):
        is_builtin = (len(instruction.qubits), len(instruction.clbits)) == (1, "measure" in name)
    return name if is_builtin and operation.definition is None else None


def _is_leaf(instruction: CircuitInstruction) -> bool:
    is_small = len(instruction.qubits) <= PTM_QUBITS
    if instruction.is_standard_gate():
        return is_small
    operation = instruction.operation
    return (
        _builtin_name(instruction) in _CHANNELS
        or is_aer_error(operation)
        or isinstance(operation, PauliEvolutionGate)
        or (is_small and isinstance(operation, UnitaryGate))
        or (_is_small_annotated(instruction) and not any(map(is_free, operation.params)))
    )


def _is_small_annotated(instruction: CircuitInstruction) -> bool:
    is_small = len(instruction.qubits) <= PTM_QUBITS
    return is_small and isinstance(instruction.operation, AnnotatedOperation)


def _is_one_unitary(parts: Sequence[Event]) -> bool:
    return len(parts) == 1 and isinstance(parts[0], Gate) and parts[0].instruction.name == "unitary"
