"""Aer's errors, read into values that cannot change, as Aer's own objects can.

Aer itself is never imported: its objects come from the user.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import PTM, Pauli, SuperOp

from pauliprop_torch.errors import InputError
from pauliprop_torch.model import channels, validation
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.operations import Step
from pauliprop_torch.model.paulis import apply_on_axes
from pauliprop_torch.model.representations import kraus_to_ptm, ptm_to_kraus
from pauliprop_torch.model.wide_operations import PTM_QUBITS, pauli_lindblad, pauli_noise, placed
from pauliprop_torch.runtime.arrays import Complex, Real
from pauliprop_torch.runtime.input_cache import RECENT

if TYPE_CHECKING:
    from qiskit_aer.noise.errors import base_quantum_error

_RESET = np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]], dtype=complex).tobytes()


@dataclass(frozen=True)
class PauliRates:
    rates: tuple[tuple[str, float], ...]

    def steps(self, qubits: tuple[int, ...]) -> Iterable[Step]:
        return pauli_lindblad(self.rates, qubits[::-1])


@dataclass(frozen=True)
class PauliMixture:
    chances: tuple[tuple[str, float], ...]

    def steps(self, qubits: tuple[int, ...]) -> Iterable[Step]:
        merged: dict[str, float] = {}
        for label, chance in self.chances:
            merged[label] = merged.get(label, 0.0) + chance
        return [pauli_noise(merged, qubits[::-1])]


class _Factor(NamedTuple):
    places: tuple[int, ...]  # among the error's qubits
    operators: bytes | str  # the entries of its Kraus operators, or a Pauli's label


@dataclass(frozen=True)
class KrausMixture:
    width: int
    terms: tuple[tuple[float, tuple[_Factor, ...]], ...]  # a chance, and what then acts in turn

    def steps(self, qubits: tuple[int, ...]) -> Iterable[Step]:
        return [placed("noise", self._channel, qubits[::-1])]

    @cached_property
    def _channel(self) -> Channel:
        size = sum(100 + len(each.operators) for _, factors in self.terms for each in factors)
        return RECENT.get(KrausMixture(self.width, self.terms), self._multiplied_out, size)

    def _multiplied_out(self) -> Channel:
        """Term by term: Aer's own conversion takes a tenth of a second for a two-qubit gate."""
        identity, embedded = np.eye(4**self.width), cache(self._embedded)
        total = np.zeros_like(identity)
        for chance, factors in self.terms:
            term = chance * identity
            for factor in factors:
                term = embedded(factor) @ term
            total += term
        # Aer's errors keep the trace; rounding in their Kraus form would widen every light cone.
        if np.abs(total[0] - identity[0]).max() < validation.TOLERANCE:
            total[0] = identity[0]
        return channels.channel(total)

    def _embedded(self, factor: _Factor) -> Real:
        side, size = 2 ** len(factor.places), 4**self.width
        if isinstance(factor.operators, str):
            operators = Pauli(factor.operators).to_matrix()[None]
        else:
            operators = np.frombuffer(factor.operators, complex).reshape(-1, side, side)
        identity = np.eye(size).reshape((4,) * self.width + (-1,))
        axes = [self.width - 1 - place for place in reversed(factor.places)]
        return apply_on_axes(kraus_to_ptm(list(operators)), identity, axes).reshape(size, -1)


AerError = PauliRates | PauliMixture | KrausMixture


def read_error(error: base_quantum_error.BaseQuantumError) -> AerError:
    if hasattr(error, "rates"):
        return PauliRates(tuple(zip(_labels(error.generators), error.rates.tolist(), strict=True)))
    chances = validation.distribution(error.probabilities, "an Aer error's probabilities")
    if hasattr(error, "paulis"):
        return PauliMixture(tuple(zip(_labels(error.paulis), chances, strict=True)))
    if error.num_qubits <= PTM_QUBITS:
        factors = map(_factors, error.circuits)
        return KrausMixture(error.num_qubits, tuple(zip(chances, factors, strict=True)))
    try:
        return PauliMixture(tuple(zip(_labels(map(Pauli, error.circuits)), chances, strict=True)))
    except (QiskitError, AttributeError, TypeError):
        raise InputError(
            f"a quantum error on {error.num_qubits} qubits must be a mixture of Paulis; "
            f"general ones may have {PTM_QUBITS}"
        ) from None


def _labels(paulis: Iterable[Pauli]) -> list[str]:
    return [pauli.to_label().lstrip("-i") for pauli in paulis]


def _factors(circuit: QuantumCircuit) -> tuple[_Factor, ...]:
    place_of = circuit.qubits.index
    return tuple(
        _Factor(tuple(map(place_of, each.qubits)), _operators(each)) for each in circuit.data[:]
    )


def _operators(instruction: CircuitInstruction) -> bytes | str:
    """Like Aer, it knows instructions by their names."""
    if instruction.is_standard_gate():
        return instruction.matrix.tobytes()
    name = instruction.name
    if name == "reset":
        return _RESET
    if name == "pauli" and instruction.params:
        return instruction.params[0]
    operation = instruction.operation
    is_given = name in ("kraus", "unitary") and np.ndim(operation.params) == 3
    operators = operation.params if is_given else kraus_operators(operation)
    return np.array(operators, dtype=complex).tobytes()


def kraus_operators(channel: Operation | Complex) -> list[Complex]:
    """Qiskit's own conversion drops the faint ones."""
    return ptm_to_kraus(validation.completely_positive(PTM(SuperOp(channel)).data, PTM_QUBITS))
