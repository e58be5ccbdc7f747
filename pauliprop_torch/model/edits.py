"""What readers of other formats may do to a Circuit, beyond its public methods."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from pauliprop_torch.errors import InputError
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.operations import Conditional, Free, Measure, Operation, Rotation, Step
from pauliprop_torch.runtime.arrays import Real


def extend(circuit: Circuit, operations: Iterable[Operation]) -> None:
    """By operations that are known to be valid."""
    circuit._operations += operations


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
    other = rewritten(circuit, lambda s: [s.at(angles) if isinstance(s, Rotation) else s])
    other._free_angles = []
    return other
