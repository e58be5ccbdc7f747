"""Circuit + Observable → the moves of stabilizer propagation, and their range."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import cast

import numpy as np
import stim

from pauliprop_torch.engines.tableau import moves
from pauliprop_torch.engines.tableau.moves import Move
from pauliprop_torch.errors import InputError
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import circuit_contents, observable_contents
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.operations import (
    Conditional,
    Measure,
    Mixture,
    Operation,
    Rotation,
    Step,
    Transfer,
)
from pauliprop_torch.passes.fusion import fuse
from pauliprop_torch.passes.ladders import gather_rotations
from pauliprop_torch.passes.lowering import touched
from pauliprop_torch.passes.walk import check_fit
from pauliprop_torch.runtime.budget import Budget, Rate

_DRAWN = -1  # the bit that holds a mixture's choice


@dataclass(frozen=True)
class Fork:
    """A sample takes the first arm with a pattern that its parities match; None matches all."""

    parities: tuple[tuple[int, ...], ...]
    arms: tuple[tuple[tuple[tuple[int, ...], ...] | None, tuple[Move | Fork, ...]], ...]

    @property
    def log_range(self) -> float:
        return max(_log_range(body) for _, body in self.arms)


@dataclass(frozen=True)
class StabilizerPlan:
    qubits: int
    moves: tuple[Move | Fork, ...]
    terms: tuple[tuple[float, stim.PauliString], ...]
    log_state: float
    log_channels: tuple[tuple[Operation, float], ...]
    log_observable: float

    @property
    def log_range(self) -> float:
        return self.log_state + math.fsum(log for _, log in self.log_channels) + self.log_observable


def stabilizer_plan(
    circuit: Circuit, observable: Observable, *, optimize: bool, budget: Budget | None = None
) -> StabilizerPlan:
    """It is refused if its linear programs do not fit into the budget."""
    check_fit(circuit, observable)
    held, measured = circuit_contents(circuit), observable_contents(observable)
    live = set(observable.qubits)
    operations = _light_cone([*held.entanglers, *held.operations], live)
    blocks = [block for block in held.blocks if not live.isdisjoint(block.qubits)]
    operations = _fused(operations) if optimize else operations
    _charge_planning(operations, blocks, budget or Budget())

    state = [moves.preparation(block) for block in blocks]
    channels = [(operation, _moves([operation], circuit.qubits)) for operation in operations]
    readout = [moves.block_readout(block) for block in measured.blocks]
    size = sum(abs(coefficient) for coefficient, _ in measured.terms)
    return StabilizerPlan(
        qubits=circuit.qubits,
        moves=(*state, *(move for _, body in channels for move in body), *readout),
        terms=tuple((each, moves.pauli_string(string)) for each, string in measured.terms),
        log_state=_log_range(state),
        log_channels=tuple((operation, _log_range(body)) for operation, body in channels),
        log_observable=_log_range(readout) + math.log(size) if size else -math.inf,
    )


def check_supported(circuit: Circuit, observable: Observable) -> None:
    _general_channels(_light_cone(circuit_contents(circuit).operations, set(observable.qubits)))


def _charge_planning(operations: list[Operation], blocks: list[Transfer], budget: Budget) -> None:
    general = _general_channels(operations)
    states = {block.channel for block in blocks if len(block.qubits) == 4}
    large = len(states) + sum(each.width == 2 for each in general)
    small = sum(each.width == 1 for each in general)
    seconds = Rate.LARGE_PROGRAM * large + Rate.SMALL_PROGRAM * small
    if seconds > budget.left:
        raise InputError(
            f"not costed: it needs {large + small} linear programs, or about {seconds:.1g} s"
        )
    budget.charge(seconds + Rate.TABLEAU_STEP * len(operations))


def _log_range(body: Sequence[Move | Fork]) -> float:
    return math.fsum(move.log_range for move in body)


def _light_cone(operations: Sequence[Operation], live: set[int]) -> list[Operation]:
    """Without the trace-preserving steps that cannot reach `live`, which grows to match."""
    kept = []
    for operation in reversed(operations):
        qubits = set(touched(operation))
        if qubits & live or not (isinstance(operation, Step) and operation.adjoint().is_unital):
            live |= qubits
            kept.append(operation)
    return kept[::-1]


def _fused(operations: Sequence[Operation]) -> list[Operation]:
    fused: list[Operation] = []
    for are_steps, run in groupby(operations, lambda operation: isinstance(operation, Step)):
        alike = list(run)
        fused += fuse(gather_rotations(cast(list[Step], alike)), 1) if are_steps else alike
    return fused


def _general_channels(operations: Sequence[Operation]) -> set[Channel]:
    """Those that need a Choi state. It refuses any that are too wide."""
    found = set[Channel]()
    for operation in operations:
        if isinstance(operation, Conditional):
            found |= _general_channels(operation.then + operation.otherwise)
        elif isinstance(operation, Transfer) and moves.needs_choi_state(operation.channel):
            if len(operation.qubits) > 2:
                raise InputError(
                    f"stabilizer propagation takes general channels on one or two qubits, but "
                    f"{operation.name} acts on {list(operation.qubits)}; decompose it"
                )
            found.add(operation.channel)
    return found


def _moves(operations: Sequence[Operation], spare: int) -> tuple[Move | Fork, ...]:
    body: list[Move | Fork] = []
    for operation in operations:
        if isinstance(operation, Measure):
            body.append(moves.measurement(operation.qubit, operation.bit))
        elif isinstance(operation, Conditional):
            then, otherwise = _moves(operation.then, spare), _moves(operation.otherwise, spare)
            body.append(Fork(operation.parities, ((operation.patterns, then), (None, otherwise))))
        elif isinstance(operation, Mixture):
            chances = np.array(operation.probabilities)
            body.append(Move(chances, np.ones(len(chances)), lambda _state, _k: None, _DRAWN))
            arms = ((((k,),), _moves(option, spare)) for k, option in enumerate(operation.options))
            body.append(Fork(((_DRAWN,),), tuple(arms)))
        elif isinstance(operation, Rotation):
            body.append(moves.rotation(operation))
        else:
            body += moves.transfer(operation, spare)
    return tuple(body)
