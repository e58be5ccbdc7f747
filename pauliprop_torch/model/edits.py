"""What readers of other formats may do to a Circuit, beyond its public methods."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from pauliprop_torch.errors import InputError
from pauliprop_torch.model import wide_operations
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.operations import (
    Conditional,
    Free,
    Measure,
    Operation,
    Role,
    Rotation,
    Step,
    scaled,
    turn,
)
from pauliprop_torch.model.paulis import Z
from pauliprop_torch.runtime.arrays import Real


def append_channel(
    circuit: Circuit, name: str, channel: Channel, qubits: Sequence[int], role: Role = Role.CHANNEL
) -> None:
    """A channel that is known to be valid."""
    circuit._apply(name, channel, qubits, role)


def append_gate(circuit: Circuit, *steps: Step) -> None:
    """Steps that are known to be valid."""
    circuit._append(*steps)


def append_conditional(
    circuit: Circuit,
    parities: tuple[tuple[int, ...], ...],
    patterns: tuple[tuple[int, ...], ...],
    *writers: Callable[[], None],
) -> None:
    """The writers append what happens if the parities match a pattern, and what happens if not."""
    bodies = []
    for write in writers:
        with circuit._collected() as body:
            write()
        bodies.append(tuple(body))
    circuit._operations.append(Conditional(parities, patterns, *bodies))


def append_as_one_gate(circuit: Circuit, write: Callable[[], None], qubits: Sequence[int]) -> None:
    """What `write` appends gets no uniform noise. A gate that does nothing follows, and gets it."""
    with circuit._collected() as parts:
        write()
    circuit._append(*(replace(part, role=Role.CHANNEL) for part in parts if isinstance(part, Step)))
    circuit._append(Rotation("unitary", tuple(qubits), (Z,) * len(qubits), 1.0, 0.0, Role.GATE))


def close_record(circuit: Circuit, qubit: int) -> None:
    """Hide a qubit that a reader added, so that no observable names it."""
    circuit._discarded.add(qubit)


def snapshot(circuit: Circuit) -> Circuit:
    """A copy that no later edit of the user's can reach."""
    if circuit._open_conditions:
        raise InputError("the circuit is still inside `when`; end that block first")
    return copy.copy(circuit)


def rewritten(circuit: Circuit, rewrite: Callable[[Step], Iterable[Step]]) -> Circuit:
    """With other steps for each step, also under conditions. It shares all else with `circuit`."""

    def each_of(operations: Iterable[Operation]) -> Iterator[Operation]:
        for operation in operations:
            if isinstance(operation, Conditional):
                then, otherwise = each_of(operation.then), each_of(operation.otherwise)
                yield replace(operation, then=tuple(then), otherwise=tuple(otherwise))
            elif isinstance(operation, Measure):
                yield operation
            else:
                yield from rewrite(operation)

    other = object.__new__(type(circuit))
    vars(other).update(vars(circuit), _operations=list(each_of(circuit._operations)))
    return other


def with_angles(circuit: Circuit, angles: Sequence[float | Free] | Real) -> Circuit:
    """A copy in which the free rotations have these values, or these other slots."""

    def bound(step: Step) -> list[Step]:
        if not (isinstance(step, Rotation) and step.free):
            return [step]
        angle = scaled(angles[step.free.slot], step.free.factor)
        return [turn(step.name, step.qubits, step.digits, angle, step.role)]

    other = rewritten(circuit, bound)
    other._free_angles = []
    return other


def append_steps(circuit: Circuit, steps: Iterable[Step]) -> None:
    """Noise that is known to be valid. It may name qubits that the circuit does not have."""
    circuit._append(*within(steps, circuit.qubits))


def within(steps: Iterable[Step], qubits: int) -> Iterator[Step]:
    """A Pauli generator's letters on absent qubits cannot reach any observable."""
    for step in steps:
        if isinstance(step, Rotation) and max(step.qubits) >= qubits:
            digits = tuple(d * (q < qubits) for q, d in zip(step.qubits, step.digits, strict=True))
            yield from wide_operations.pauli_flip(step.name, step.qubits, digits, step.cos)
        else:
            yield step
