"""A device's noise, from its calibration figures, modelled as Qiskit Aer models a backend."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from pauliprop_torch.errors import notify
from pauliprop_torch.model import channels, wide_operations
from pauliprop_torch.model.operations import Rotation, Step, Transfer
from pauliprop_torch.model.paulis import PauliString
from pauliprop_torch.runtime.arrays import Real

Place = tuple[int, ...]  # of a gate or a qubit's figure; empty for anywhere
_SYMMETRIC = frozenset("cz swap iswap rxx ryy rzz cp".split())


@dataclass
class GateFigures:
    error: float = 0.0  # the average infidelity, relaxation included
    seconds: float = 0.0
    generators: list[tuple[PauliString, float]] = field(default_factory=list)  # with their rates


@dataclass
class Device:
    gates: dict[str, dict[Place, GateFigures]] = field(default_factory=dict)
    t1: dict[Place, float] = field(default_factory=dict)
    t2: dict[Place, float] = field(default_factory=dict)
    false_ones: dict[Place, float] = field(default_factory=dict)  # P(1 is read | 0)
    false_zeros: dict[Place, float] = field(default_factory=dict)
    dt: float | None = None
    # The errors of other measurements than `measure`, by name. Stored sums are found by a digest of
    # the repr, and no campaign's file can name such a measurement.
    readouts: dict[str, dict[Place, float]] = field(default_factory=dict, repr=False)
    scale: float = field(default=1.0, repr=False)  # each error acts as if so many times over

    def figures(self, name: str, qubits: Place) -> GateFigures | None:
        places = self.gates.get(name, {})
        either_way = places.get(qubits[::-1]) if name in _SYMMETRIC else None
        return places.get(qubits) or either_way or places.get(())

    def after(self, figures: GateFigures, qubits: Place) -> Iterator[Step]:
        """Depolarizing noise for the error that relaxation leaves unexplained, then relaxation."""
        relaxations = [self._relaxation(qubit, figures.seconds) for qubit in qubits]
        size = 2 ** len(qubits)
        process = math.prod(float(step.ptm.trace()) / 4 for steps in relaxations for step in steps)
        fidelity = (size * process + 1) / (size + 1)
        unexplained = min(figures.error, size / (size + 1)) - (1 - fidelity)
        if figures.error and unexplained < -1e-6 * figures.error:
            notify("a gate's error is below what T1 and T2 alone give, so it has theirs instead")
        if figures.error > size / (size + 1):
            notify("a gate's error is above the most that noise can give, so it has that instead")
        if figures.error >= 1 - 1 / size:
            report_unscaled(f"a gate's error of {figures.error:g}", self.scale)
        if unexplained > 0 and size * fidelity > 1:
            most = size**2 / (size**2 - 1) if len(qubits) <= wide_operations.PTM_QUBITS else 1
            probability = min(most, size * unexplained / (size * fidelity - 1))
            yield wide_operations.depolarizing(scaled_probability(probability, self.scale), qubits)
        for qubit in qubits:
            yield from self.relaxation(qubit, figures.seconds)
        for string, rate in figures.generators:
            on, digits = zip(*string, strict=True)
            kept = math.exp(-2 * rate * self.scale)
            yield from wide_operations.pauli_flip("pauli_lindblad", on, digits, kept)

    def relaxation(self, qubit: int, seconds: float) -> list[Transfer]:
        return self._relaxation(qubit, seconds * self.scale)

    def _relaxation(self, qubit: int, seconds: float) -> list[Transfer]:
        t1, t2 = (_of_qubit(times, qubit, math.inf) for times in (self.t1, self.t2))
        kept, coherent = math.exp(-seconds / t1), math.exp(-seconds / min(t2, 2 * t1))
        if kept == coherent == 1:
            return []
        if 2 * t1 < t2 < math.inf:
            notify("a qubit's T2 is above twice its T1, which is the most that it is taken to be")
        ptm = np.diag([1, coherent, coherent, kept])
        ptm[3, 0] = 1 - kept
        return [Transfer("relaxation", (qubit,), channels.channel(ptm))]

    def confusion(self, name: str, qubit: int) -> Real | None:
        """P(recorded | true), with the true outcome as the row."""
        up, down = (_of_qubit(each, qubit, 0.0) for each in (self.false_ones, self.false_zeros))
        own = self.readouts.get(name, {})
        up, down = _of_qubit(own, qubit, up), _of_qubit(own, qubit, down)
        if up + down >= 1:
            report_unscaled(f"the readout error of qubit {qubit}", self.scale)
        if up or down:
            growth = scaled_probability(up + down, self.scale) / (up + down)
            up, down = growth * up, growth * down
        return np.array([[1 - up, up], [down, 1 - down]]) if up or down else None


def within(errors: Iterable[Step], qubits: int) -> Iterator[Step]:
    """A Pauli generator's letters on absent qubits cannot reach any observable."""
    for step in errors:
        if isinstance(step, Rotation) and max(step.qubits) >= qubits:
            digits = tuple(d * (q < qubits) for q, d in zip(step.qubits, step.digits, strict=True))
            yield from wide_operations.pauli_flip(step.name, step.qubits, digits, step.cos)
        else:
            yield step


def scaled_probability(probability: float, scale: float) -> float:
    """Of an error whose generator is multiplied by `scale`, so that 1 − p takes that power."""
    if scale == 1 or (probability >= 1 and scale):  # past 1 it has no generator
        return probability
    return -math.expm1(scale * math.log1p(-probability)) if scale else 0.0


def report_unscaled(error: str, scale: float) -> None:
    """Of one that leaves nothing of the state, and so has no generator to multiply."""
    if scale not in (0, 1):
        notify(
            f"{error} is too large to be scaled, and does not fade with the scale; do not "
            "extrapolate from these values"
        )


def _of_qubit(figures: dict[Place, float], qubit: int, otherwise: float) -> float:
    return figures.get((qubit,), figures.get((), otherwise))
