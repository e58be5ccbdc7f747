"""What a circuit is made of. Every engine handles the three kinds of `Step`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto

from pauliprop_torch.model.channels import ROUNDING, Channel, rotation_ptm
from pauliprop_torch.model.paulis import Real, index_of


class Role(Enum):
    """What a step stands for. Its name is only for messages."""

    GATE = auto()  # uniform noise follows it
    CHANNEL = auto()
    STATE = auto()  # part of the input state
    OBSERVABLE = auto()  # a block of the observable


@dataclass(frozen=True, slots=True)
class Transfer:
    """A channel on a few qubits."""

    name: str
    qubits: tuple[int, ...]
    channel: Channel
    role: Role = Role.CHANNEL

    @property
    def is_unital(self) -> bool:
        return self.channel.is_unital

    @property
    def branches(self) -> bool:
        return self.channel.branches

    @property
    def norm(self) -> float:
        return self.channel.norm

    @property
    def ptm(self) -> Real:
        return self.channel.ptm

    def adjoint(self) -> Transfer:
        return Transfer(self.name, self.qubits, self.channel.adjoint, self.role)


@dataclass(frozen=True, slots=True)
class Rotation:
    """Takes each σ that anticommutes with a Pauli P of any weight to cos·σ − i sin·Pσ.

    That is exp(−iθP/2) on the unit circle. Inside it P is also applied at random, so sin = 0 is
    one generator of Pauli-Lindblad noise.
    """

    name: str
    qubits: tuple[int, ...]
    digits: tuple[int, ...]
    cos: float
    sin: float
    role: Role = Role.CHANNEL

    @property
    def is_unital(self) -> bool:
        return True

    @property
    def branches(self) -> bool:
        return bool(self.cos and self.sin)

    @property
    def norm(self) -> float:
        return max(1.0, abs(self.cos) + abs(self.sin))

    @property
    def ptm(self) -> Real:
        return rotation_ptm(index_of(self.digits), len(self.digits), self.cos, self.sin)

    def adjoint(self) -> Rotation:
        return Rotation(self.name, self.qubits, self.digits, self.cos, -self.sin, self.role)


@dataclass(frozen=True, slots=True)
class Mixture:
    """One of several sequences, chosen at random: what is too wide for a PTM."""

    name: str
    qubits: tuple[int, ...]
    probabilities: tuple[float, ...]
    options: tuple[tuple[Step, ...], ...]
    role: Role = Role.CHANNEL

    @property
    def is_unital(self) -> bool:
        return all(step.is_unital for option in self.options for step in option)

    @property
    def branches(self) -> bool:
        return True

    def adjoint(self) -> Mixture:
        options = tuple(tuple(step.adjoint() for step in option[::-1]) for option in self.options)
        return Mixture(self.name, self.qubits, self.probabilities, options, self.role)


@dataclass(frozen=True, slots=True)
class Measure:
    qubit: int
    bit: int


@dataclass(frozen=True, slots=True)
class Conditional:
    """`then` if the parities of some bits match one of the patterns, or else `otherwise`."""

    parities: tuple[tuple[int, ...], ...]
    patterns: tuple[tuple[int, ...], ...]
    then: tuple[Operation, ...]
    otherwise: tuple[Operation, ...] = ()


Step = Transfer | Rotation | Mixture
Operation = Step | Measure | Conditional


def snap_rotation(cos: float, sin: float) -> tuple[float, float]:
    """Make multiples of π/2 exactly Clifford."""
    radius = math.hypot(cos, sin)
    radius = 1.0 if abs(radius - 1) < ROUNDING else radius
    if abs(sin) < ROUNDING:
        return math.copysign(radius, cos), 0.0
    if abs(cos) < ROUNDING:
        return 0.0, math.copysign(radius, sin)
    return cos, sin
