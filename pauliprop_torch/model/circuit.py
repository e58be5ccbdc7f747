"""The package's own circuit: an input state and a list of channels."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, suggest
from pauliprop_torch.model import channels, validation, wide_operations
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.operations import (
    Conditional,
    Free,
    Measure,
    Mixture,
    Operation,
    Role,
    Step,
    Transfer,
    turn,
)
from pauliprop_torch.model.paulis import parse_letters
from pauliprop_torch.model.validation import Qubits
from pauliprop_torch.model.wide_operations import PTM_QUBITS, placed

if TYPE_CHECKING:
    from qiskit.circuit import ParameterExpression

BLOCK_QUBITS = 4


class Circuit:
    """Qubits start in |0⟩ unless prepared. Methods append, and return the circuit.

    In a matrix or a label, the first qubit listed is the leftmost tensor factor.

    >>> circuit = Circuit(2).gate("h", 0).gate("cx", 0, 1).depolarize(0.1, [0, 1])
    >>> circuit.rotate("ZZ", [0, 1], 0.3).qubits
    2
    """

    def __init__(self, qubits: int) -> None:
        if not isinstance(qubits, int | np.integer) or qubits < 1:
            raise InputError(f"a circuit needs at least one qubit, not {brief(qubits)}")
        limits.check(qubits, limits.QUBITS, "qubits")
        self.qubits = int(qubits)
        self._blocks: list[Transfer] = []
        self._entanglers: list[Step] = []
        self._operations: list[Operation] = []
        self._free_angles: list[ParameterExpression] = []  # by slot
        self._used: set[int] = set()
        self._discarded: set[int] = set()
        self._measured: set[int] = set()
        self._open_conditions = 0

    def __copy__(self) -> Self:
        """Steps never change, so it shares them, but none of the lists that hold them."""
        other = object.__new__(type(self))
        vars(other).update({name: copy.copy(each) for name, each in vars(self).items()})
        return other

    def prepare(self, state: ArrayLike | str, qubits: Qubits) -> Self:
        """Start these qubits in a vector, a density matrix, or each in "1", "+", "-i" etc."""
        targets = self._fresh(qubits)
        block = channels.reset(validation.state(state, BLOCK_QUBITS))
        groups = [(qubit,) for qubit in targets] if isinstance(state, str) else [targets]
        self._blocks += [placed("state", block, group, Role.STATE) for group in groups]
        self._used.update(targets)
        return self

    def prepare_stabilizer(self, generators: Sequence[str], qubits: Qubits) -> Self:
        """Start in the stabilizer state of generators such as ["+XX", "-ZZ"]."""
        return self.prepare_stabilizer_mixture([(1.0, generators)], qubits)

    def prepare_stabilizer_mixture(
        self, mixture: Sequence[tuple[float, Sequence[str]]], qubits: Qubits
    ) -> Self:
        """Start in a mixture, given as (probability, generators) pairs."""
        targets = self._fresh(qubits)
        chances = tuple(validation.real(chance, "a probability", 0, 1) for chance, _ in mixture)
        if abs(sum(chances) - 1) > validation.TOLERANCE:
            raise InputError(f"the mixture's probabilities add up to {sum(chances):g}, not 1")
        options = tuple(
            wide_operations.stabilizer_preparation(state, targets) for _, state in mixture
        )
        mixed = Mixture("state", targets, chances, options, Role.STATE)
        self._entanglers += options[0] if len(options) == 1 else [mixed]
        self._used.update(targets)
        return self

    def add_qubit(self, state: ArrayLike | str = "0") -> int:
        """Bring in a new qubit and return its index."""
        block = channels.reset(validation.state(state, 1))
        self._blocks.append(placed("state", block, (self.qubits,), Role.STATE))
        self._used.add(self.qubits)
        self.qubits += 1
        return self.qubits - 1

    def discard(self, qubits: Qubits) -> Self:
        """Trace these qubits out. The others keep their indices."""
        self._refuse_under_condition("discard")
        self._discarded.update(self._targets(qubits))
        return self

    def gate(self, name: str, *qubits: int) -> Self:
        """id, x, y, z, h, s, sdg, sx, sxdg, t, tdg, cx, cy, cz, swap or ccx; controls first."""
        if name.lower() not in channels.GATES:
            raise InputError(f"unknown gate {brief(name)}. {suggest(name, channels.GATES)}")
        return self._apply(name.lower(), channels.GATES[name.lower()], qubits, role=Role.GATE)

    def rotate(
        self,
        pauli: str,
        qubits: Qubits,
        angle: float | ParameterExpression,
        *,
        fidelity: float = 1.0,
    ) -> Self:
        """exp(−i·angle·P/2) for a Pauli of any weight, depolarized to `fidelity` as one channel.

        The angle is a number, or an expression in Qiskit's `Parameter`s.
        """
        targets, is_free = self._targets(qubits), validation.is_free(angle)
        size = Free(len(self._free_angles)) if is_free else validation.real(angle, "the angle")
        name, digits = f"r{str(pauli).lower()}", parse_letters(pauli, len(targets))
        steps = [turn(name, targets, digits, size, Role.GATE)] if any(digits) else []
        self._free_angles += [angle] * is_free
        if fidelity == 1:
            return self._append(*steps)
        noise = wide_operations.depolarizing(
            1 - validation.real(fidelity, "the fidelity", 0, 1), targets
        )
        if not isinstance(noise, Transfer) or not all(digits) or is_free:
            # The two commute. With the rotation last, the noise on gates follows them both.
            return self._append(noise, *steps)
        return self._apply(name, channels.channel(noise.ptm @ steps[0].ptm), targets, Role.GATE)

    def unitary(self, matrix: ArrayLike, qubits: Qubits) -> Self:
        """Any unitary on up to three qubits."""
        return self._append(wide_operations.unitary(matrix, self._targets(qubits)))

    def kraus(self, operators: Sequence[ArrayLike], qubits: Qubits) -> Self:
        """ρ → Σ KρK† on up to three qubits. It may lower the trace, which postselects."""
        return self._append(wide_operations.kraus(operators, self._targets(qubits)))

    def ptm(self, matrix: ArrayLike, qubits: Qubits) -> Self:
        """A channel on up to three qubits by its Pauli transfer matrix, in the order I, X, Y, Z."""
        ptm = validation.completely_positive(matrix, PTM_QUBITS)
        if ptm.shape[0] != ptm.shape[1]:
            raise InputError("the PTM is not square; use add_qubit and discard to change the size")
        return self._apply("ptm", channels.channel(validation.trace_non_increasing(ptm)), qubits)

    def depolarize(self, probability: float, qubits: Qubits) -> Self:
        """With this probability, replace the qubits together by the maximally mixed state."""
        return self._append(wide_operations.depolarizing(probability, self._targets(qubits)))

    def pauli_noise(self, probabilities: Mapping[str, float], qubits: Qubits) -> Self:
        """At most one of the errors, as in {"XI": 0.01, "ZZ": 0.02}."""
        return self._append(wide_operations.pauli_noise(probabilities, self._targets(qubits)))

    def pauli_lindblad(self, rates: Mapping[str, float], qubits: Qubits) -> Self:
        """exp Σ rate·(PρP − ρ)."""
        return self._append(*wide_operations.pauli_lindblad(rates.items(), self._targets(qubits)))

    def amplitude_damp(self, probability: float, qubit: int) -> Self:
        """|1⟩ decays to |0⟩ with this probability."""
        probability = validation.real(probability, "the damping probability", 0, 1)
        return self._apply("amplitude_damp", channels.amplitude_damping(probability), qubit)

    def phase_damp(self, probability: float, qubit: int) -> Self:
        """Coherences shrink by √(1 − probability)."""
        probability = validation.real(probability, "the damping probability", 0, 1)
        return self._apply("phase_damp", channels.phase_damping(probability), qubit)

    def reset(self, qubits: Qubits, state: ArrayLike | str = "0") -> Self:
        """Replace these qubits by any state, given as for `prepare`."""
        targets, block = self._targets(qubits), channels.reset(validation.state(state, PTM_QUBITS))
        groups = [(qubit,) for qubit in targets] if isinstance(state, str) else [targets]
        return self._append(*(placed("reset", block, group) for group in groups))

    def measure(self, qubit: int, bit: int | None = None) -> Self:
        """Measure Z and keep the qubit. The outcome goes to `bit`, by default the qubit's index."""
        (qubit,) = self._targets(qubit)
        bit = qubit if bit is None else bit
        if not isinstance(bit, int | np.integer) or bit < 0:
            raise InputError(f"a bit is a whole number from 0, not {brief(bit)}")
        self._measured.add(bit)
        self._used.add(qubit)
        self._operations.append(Measure(qubit, bit))
        return self

    def postselect(self, qubit: int, outcome: int = 0) -> Self:
        """Keep the runs with this Z outcome. The state is not normalized afterwards."""
        return self._apply("postselect", channels.postselection(_outcome(outcome)), qubit)

    @contextmanager
    def when(self, outcomes: Mapping[int, int]) -> Iterator[Self]:
        """What is appended inside applies only if each measured bit has its outcome."""
        if not outcomes or not self._measured.issuperset(outcomes):
            raise InputError(f"a condition needs bits that were measured, not {brief(outcomes)}")
        pattern = tuple(map(_outcome, outcomes.values()))
        outer, self._operations = self._operations, []
        self._open_conditions += 1
        try:
            yield self
        finally:
            body, self._operations = tuple(self._operations), outer
            self._open_conditions -= 1
        self._operations.append(Conditional(tuple((bit,) for bit in outcomes), (pattern,), body))

    def _targets(self, qubits: Qubits) -> tuple[int, ...]:
        targets = validation.qubit_tuple(qubits)
        if max(targets) >= self.qubits:
            raise InputError(
                f"there is no qubit {max(targets)}: the circuit has qubits 0 to {self.qubits - 1}"
            )
        if gone := self._discarded.intersection(targets):
            raise InputError(f"qubit {min(gone)} has been discarded")
        return targets

    def _fresh(self, qubits: Qubits) -> tuple[int, ...]:
        self._refuse_under_condition("prepare")
        targets = self._targets(qubits)
        if used := self._used.intersection(targets):
            raise InputError(f"qubit {min(used)} is already in use: prepare it first, or reset it")
        return targets

    def _refuse_under_condition(self, what: str) -> None:
        if self._open_conditions:
            raise InputError(f"{what} cannot depend on a condition; reset can")

    def _apply(
        self, name: str, channel: Channel, qubits: Qubits, role: Role = Role.CHANNEL
    ) -> Self:
        return self._append(placed(name, channel, self._targets(qubits), role))

    def _append(self, *steps: Step) -> Self:
        for step in steps:
            self._used.update(step.qubits)
        self._operations += steps
        return self


def _outcome(value: int) -> int:
    if value not in (0, 1):
        raise InputError(f"an outcome is 0 or 1, not {brief(value)}")
    return int(value)
