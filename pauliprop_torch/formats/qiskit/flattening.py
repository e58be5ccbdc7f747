"""QuantumCircuit → events, with a noise model's errors where Aer puts them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, ForLoopOp, IfElseOp, Reset
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate, XGate

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, notify
from pauliprop_torch.formats.qiskit.conditions import condition_of
from pauliprop_torch.formats.qiskit.definitions import definition_of, is_synthesized
from pauliprop_torch.formats.qiskit.events import Branch, Event, Gate, Measurement, Whole
from pauliprop_torch.formats.qiskit.noise_placement import ErrorModel, aer_name
from pauliprop_torch.formats.qiskit.paulis import exact_evolution
from pauliprop_torch.model.validation import is_free
from pauliprop_torch.model.wide_operations import PTM_QUBITS

_CHANNELS = ("reset", "kraus", "superop")
# IBM numbers those that are calibrated for the middle of a circuit.
_MEASUREMENT, _RESET = re.compile(r"measure(_reset)?(_\d+)?"), re.compile(r"reset_\d+")


def flattened(source: QuantumCircuit, model: ErrorModel | None, is_noisy: bool) -> list[Event]:
    """`is_noisy` is whether uniform noise will follow each gate."""
    limits.check(_unrolled_size(source), limits.GATES, "gates after expansion")
    qubits, bits = range(source.num_qubits), range(source.num_clbits)
    return list(_Flattener(is_noisy).block(source, qubits, bits, model, 0))


def is_aer_error(operation: Any) -> bool:
    return hasattr(getattr(operation, "_quantum_error", operation), "to_quantumchannel")


def _unrolled_size(source: QuantumCircuit) -> float:
    size = float(len(source.data))
    for instruction in source.data if source.has_control_flow_op() else ():
        if instruction.is_control_flow():
            operation = instruction.operation
            repeats = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
            size += repeats * sum(1 + _unrolled_size(block) for block in operation.blocks)
    return size


class _Flattener:
    def __init__(self, is_noisy: bool) -> None:
        self._count, self._is_noisy = 0, is_noisy

    def block(
        self,
        source: QuantumCircuit,
        qubits: Sequence[int],
        bits: Sequence[int],
        model: ErrorModel | None,
        depth: int,
    ) -> Iterator[Event]:
        limits.check(depth, 2 * limits.NESTING, "levels of gate definitions and blocks")
        qubit_of = dict(zip(source.qubits, qubits, strict=True))
        bit_of = dict(zip(source.clbits, bits, strict=True))
        for instruction in source.data:
            self._count += 1
            limits.check(self._count, limits.GATES, "gates after expansion")
            on = tuple(qubit_of[qubit] for qubit in instruction.qubits)
            into = [bit_of[bit] for bit in instruction.clbits]
            name = _builtin_name(instruction)
            if instruction.is_control_flow():
                yield from self._control_flow(instruction.operation, on, into, bit_of, model, depth)
            elif name and name.startswith("measure"):
                yield model.measurement(name, *on, *into) if model else Measurement(on[0], into[0])
                yield from _reset(on, model, "reset") if "reset" in name else ()
            elif name and _RESET.fullmatch(name):
                yield from _reset(on, model, name)
            elif name == "delay":
                yield from model.while_idle(instruction, on) if model else ()
            elif name == "barrier":
                continue
            elif name == "save":
                notify("Aer's save instructions change no state, and are ignored")
            elif model:
                yield from self._noisy(instruction, on, into, model, depth)
            else:
                yield from self._ideal(instruction, on, into, depth)

    def _ideal(
        self, instruction: Any, qubits: tuple[int, ...], bits: Sequence[int], depth: int
    ) -> Iterator[Event]:
        exact = None if instruction.is_standard_gate() else exact_evolution(instruction.operation)
        if exact is None and _is_leaf(instruction):
            yield Gate(instruction, qubits)
            return
        operation = instruction.operation
        definition = _opened(operation, self._is_noisy) if exact is None else exact
        parts = tuple(self.block(definition, qubits, bits, None, depth + 1))
        is_whole = (
            exact is not None
            or isinstance(operation, UnitaryGate)
            or _is_small_annotated(instruction)
        )
        yield from [Whole(parts, qubits)] if is_whole and not _is_one_unitary(parts) else parts

    def _noisy(
        self,
        instruction: Any,
        qubits: tuple[int, ...],
        bits: Sequence[int],
        model: ErrorModel,
        depth: int,
    ) -> Iterator[Event]:
        name, open_controls = aer_name(instruction)
        noise = model.after(instruction, name, qubits)
        # Errors never enter an instruction that Aer runs whole, or that has an error of its own.
        if not (noise or name or _is_leaf(instruction) or _is_small_annotated(instruction)):
            definition = _opened(instruction.operation, is_noisy=True)
            yield from self.block(definition, qubits, bits, model, depth + 1)
            return
        if not noise:
            model.report_if_missed(instruction, name, qubits)
        if not open_controls:
            yield from self._ideal(instruction, qubits, bits, depth)
            yield from noise
            return
        # Aer closes open controls with noisy X gates, and puts the gate's error between them.
        flip = CircuitInstruction(XGate(label=instruction.label))
        flips = [Gate(flip, (qubits[place],)) for place in open_controls]
        errors = [error for each in flips for error in model.after(flip, "x", each.qubits)]
        yield from chain(flips, errors, flips)
        yield from self._ideal(instruction, qubits, bits, depth)
        yield from chain(flips, noise, flips, errors)

    def _control_flow(
        self,
        operation: Any,
        qubits: tuple[int, ...],
        bits: list[int],
        bit_of: Mapping[Any, int],
        model: ErrorModel | None,
        depth: int,
    ) -> Iterator[Event]:
        def opened(block: QuantumCircuit) -> Iterator[Event]:
            return self.block(block, qubits, bits, model, depth + 1)

        if isinstance(operation, IfElseOp):
            condition = condition_of(operation.condition)
            then, otherwise, *_ = *(tuple(opened(block)) for block in operation.blocks), ()
            parities = tuple(tuple(bit_of[bit] for bit in bits) for bits in condition.parities)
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
            if model and operation.duration is not None:
                notify("the duration of a box adds no noise; only its delays do")
            yield from opened(operation.blocks[0])
        else:
            raise InputError(f"the instruction {operation.name!r} is not supported")


def _builtin_name(instruction: Any) -> str | None:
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


def _opened(operation: Any, is_noisy: bool) -> QuantumCircuit:
    if is_noisy and is_synthesized(operation):
        notify(f"noise follows each gate that Qiskit synthesizes for {operation.name}")
    return definition_of(operation)


def _reset(qubits: tuple[int, ...], model: ErrorModel | None, name: str) -> Iterator[Event]:
    yield Gate(CircuitInstruction(Reset()), qubits)
    if model:
        yield from model.errors(name, qubits) or model.errors("reset", qubits)


def _is_leaf(instruction: Any) -> bool:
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


def _is_small_annotated(instruction: Any) -> bool:
    is_small = len(instruction.qubits) <= PTM_QUBITS
    return is_small and isinstance(instruction.operation, AnnotatedOperation)


def _is_one_unitary(parts: Sequence[Event]) -> bool:
    return len(parts) == 1 and isinstance(parts[0], Gate) and parts[0].instruction.name == "unitary"
