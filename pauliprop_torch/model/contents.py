"""What a Circuit and an Observable hold, for the rest of the package. Users only build them."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pauliprop_torch.errors import InputError
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.operations import Operation, Step, Transfer
from pauliprop_torch.model.paulis import Terms, from_traces
from pauliprop_torch.runtime.arrays import Complex

if TYPE_CHECKING:
    from qiskit.circuit import ParameterExpression


@dataclass(frozen=True)
class CircuitContents:
    qubits: int
    blocks: Sequence[Transfer]  # input states of a few qubits
    entanglers: Sequence[Step]  # make stabilizer states from |0…0⟩
    operations: Sequence[Operation]
    discarded: Set[int]
    free_angles: Sequence["ParameterExpression"]  # by the slots that `Circuit.rotate` gave out


@dataclass(frozen=True)
class ObservableContents:
    """The sum of the terms, times the product of the blocks."""

    terms: Terms
    blocks: tuple[Transfer, ...]

    @property
    def largest(self) -> float:
        """A bound on the absolute expectation value in any state."""
        blocks = math.prod(map(block_norm, self.blocks))
        return blocks * sum(abs(coefficient) for coefficient, _ in self.terms)

    @property
    def range(self) -> tuple[float, float]:
        """Its eigenvalues lie within this."""
        constant = sum(size for size, string in self.terms if not string)
        rest = sum(abs(size) for size, string in self.terms if string)
        lowest, highest = constant - rest, constant + rest
        for block in self.blocks:
            levels = np.linalg.eigvalsh(_matrix(block))[[0, -1]].tolist()
            ends = [end * level for end in (lowest, highest) for level in levels]
            lowest, highest = min(ends), max(ends)
        return lowest, highest


def circuit_contents(circuit: Circuit) -> CircuitContents:
    return CircuitContents(
        qubits=circuit.qubits,
        blocks=circuit._blocks,
        entanglers=circuit._entanglers,
        operations=circuit._operations,
        discarded=circuit._discarded,
        free_angles=circuit._free_angles,
    )


def observable_contents(observable: Observable) -> ObservableContents:
    return ObservableContents(observable._terms, observable._blocks)


def block_norm(block: Transfer) -> float:
    """The operator norm of an observable's block, in Schrödinger's direction."""
    return float(np.linalg.norm(_matrix(block), 2))


def _matrix(block: Transfer) -> Complex:
    return from_traces(block.ptm[0]) * 2 ** len(block.qubits)


def times(paulis: Observable, blocks: Sequence[tuple[np.ndarray, int]]) -> Observable:
    """A Pauli sum times blocks on other qubits."""
    return replace(paulis, _blocks=Observable.product(blocks)._blocks) if blocks else paulis


def moved(observable: Observable, places: Sequence[int]) -> Observable:
    """The same observable with qubit k at `places[k]`."""
    if observable.qubits and max(observable.qubits) >= len(places):
        raise InputError(
            f"the observable acts on qubit {max(observable.qubits)}, but before transpiling the "
            f"circuit had qubits 0 to {len(places) - 1}"
        )
    terms = [(size, tuple(sorted((places[q], d) for q, d in s))) for size, s in observable._terms]
    blocks = [replace(b, qubits=tuple(places[q] for q in b.qubits)) for b in observable._blocks]
    return Observable(tuple(sorted(terms, key=lambda term: term[1])), tuple(blocks))
