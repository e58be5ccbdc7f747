"""A circuit as one list of steps, in the direction of propagation."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pauliprop_torch.errors import InputError
from pauliprop_torch.model.channels import RESET_TO_ZERO
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import circuit_contents, observable_contents
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.operations import Role, Step, Transfer
from pauliprop_torch.model.paulis import IDENTITY_TERMS, Terms
from pauliprop_torch.passes.lowering import lower


@dataclass(frozen=True)
class Walk:
    """The value is the sum over paths from a string in `starts` to one in `ends`.

    The input state and an observable's blocks are steps too, with the powers of two that cancel
    between them left out. The two algorithms are therefore adjoints of each other.
    """

    starts: Terms
    steps: list[Step]
    ends: Terms
    wires: int

    def adjoint(self) -> Walk:
        steps = [step.adjoint() for step in reversed(self.steps)]
        return Walk(self.ends, steps, self.starts, self.wires)


def check_fit(circuit: Circuit, observable: Observable) -> None:
    qubits = observable.qubits
    if qubits and max(qubits) >= circuit.qubits:
        raise InputError(
            f"the observable acts on qubit {max(qubits)}, but the circuit has qubits 0 to "
            f"{circuit.qubits - 1}; qubits are counted from 0"
        )
    if gone := qubits & circuit_contents(circuit).discarded:
        raise InputError(f"the observable acts on qubit {min(gone)}, which has been discarded")


def circuit_walk(circuit: Circuit, *, reuses_flags: bool = True) -> Walk:
    """Schrödinger's direction, without an observable."""
    held = circuit_contents(circuit)
    steps, wires = lower(held.operations, held.qubits, reuses_flags)
    prepared = {qubit for block in held.blocks for qubit in block.qubits}
    zeros = [
        Transfer("state", (wire,), RESET_TO_ZERO, Role.STATE)
        for wire in range(wires)
        if wire not in prepared
    ]
    return Walk(IDENTITY_TERMS, [*zeros, *held.blocks, *held.entanglers, *steps], (), wires)


def measured(walk: Walk, observable: Observable) -> Walk:
    held = observable_contents(observable)
    return replace(walk, steps=[*walk.steps, *held.blocks], ends=held.terms)


def forward_walk(circuit: Circuit, observable: Observable, *, reuses_flags: bool = True) -> Walk:
    check_fit(circuit, observable)
    return measured(circuit_walk(circuit, reuses_flags=reuses_flags), observable)


def backward_walk(circuit: Circuit, observable: Observable) -> Walk:
    """Heisenberg's direction."""
    return forward_walk(circuit, observable).adjoint()
