"""What a circuit is made of. Every engine handles the three kinds of `Step`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import compress
from typing import ClassVar, NamedTuple

import numpy as np

from pauliprop_torch.model.channels import Channel, rotation_ptm
from pauliprop_torch.model.paulis import ROUNDING, index_of
from pauliprop_torch.runtime.arrays import Real


class Role(Enum):
    """What a step stands for. Its name is only for messages."""

    GATE = auto()  # uniform noise follows it
    CHANNEL = auto()
    STATE = auto()  # part of the input state
    OBSERVABLE = auto()  # a block of the observable


Turn = tuple[tuple[int, ...], float]  # a digit for each of a step's qubits, and an angle


class Free(NamedTuple):
    """An angle that has no value yet: `factor` times the value that `slot` will get."""

    slot: int
    factor: float = 1.0


@dataclass(frozen=True, slots=True)
class Transfer:
    """A channel on a few qubits. It is the product of its `turns`, if any are known."""

    name: str
    qubits: tuple[int, ...]
    channel: Channel
    role: Role = Role.CHANNEL
    turns: tuple[Turn, ...] = ()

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
        turns = self.turns and tuple((digits, -angle) for digits, angle in reversed(self.turns))
        return Transfer(self.name, self.qubits, self.channel.adjoint, self.role, turns)


@dataclass(frozen=True, slots=True)
class Rotation:
    """Takes each σ that anticommutes with a Pauli P of any weight to cos·σ − i sin·Pσ.

    That is exp(−iθP/2) on the unit circle. Inside it P is also applied at random, so sin = 0 is
    one generator of Pauli-Lindblad noise. If θ is `free`, cos and sin are those of an angle that is
    special in no way, so that every pass treats it as one that branches.
    """

    name: str
    qubits: tuple[int, ...]
    digits: tuple[int, ...]
    cos: float
    sin: float
    role: Role = Role.CHANNEL
    free: Free | None = None
    is_unital: ClassVar[bool] = True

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
        return self.about(self.qubits, self.digits, -1)

    def about(self, qubits: tuple[int, ...], digits: tuple[int, ...], sign: float = 1) -> Rotation:
        """The same rotation about another axis, or with `sign` −1 its inverse."""
        if not all(digits):
            qubits, digits = tuple(compress(qubits, digits)), tuple(filter(None, digits))
        free = self.free and Free(self.free.slot, sign * self.free.factor)
        return Rotation(self.name, qubits, digits, self.cos, sign * self.sin, self.role, free)

    def at(self, angles: Sequence[float | Free] | Real | None) -> Rotation:
        """With the value, or the other slot, that its slot has among these."""
        if angles is None or not self.free:
            return self
        angle = scaled(angles[self.free.slot], self.free.factor)
        return turn(self.name, self.qubits, self.digits, angle, self.role)


@dataclass(frozen=True, slots=True)
class Mixture:
    """One of several sequences, chosen at random: what is too wide for a PTM."""

    name: str
    qubits: tuple[int, ...]
    probabilities: tuple[float, ...]
    options: tuple[tuple[Step, ...], ...]
    role: Role = Role.CHANNEL
    branches: ClassVar[bool] = True

    @property
    def is_unital(self) -> bool:
        return all(step.is_unital for option in self.options for step in option)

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


def scaled(angle: float | Free, factor: float) -> float | Free:
    return Free(angle.slot, angle.factor * factor) if isinstance(angle, Free) else angle * factor


def turn(
    name: str,
    qubits: tuple[int, ...],
    digits: tuple[int, ...],
    angle: float | Free,
    role: Role = Role.CHANNEL,
) -> Rotation:
    """exp(−i·angle·P/2), where P may hold identities."""
    if isinstance(angle, Free):
        step = Rotation(name, qubits, digits, 0.8, 0.6, role, angle)
    else:
        cos, sin = snap_rotation(math.cos(angle), math.sin(angle))
        step = Rotation(name, qubits, digits, cos, sin, role)
    return step if all(digits) else step.about(qubits, digits)


def snap_rotations(angles: Real) -> tuple[Real, Real]:
    """Their cosines and sines, as `snap_rotation` leaves them."""
    cos, sin = np.cos(angles), np.sin(angles)
    is_clifford = np.minimum(np.abs(cos), np.abs(sin)) < ROUNDING
    return np.where(is_clifford, cos.round(), cos), np.where(is_clifford, sin.round(), sin)


def snap_rotation(cos: float, sin: float) -> tuple[float, float]:
    """Make multiples of π/2 exactly Clifford."""
    radius = math.hypot(cos, sin)
    radius = 1.0 if abs(radius - 1) < ROUNDING else radius
    if abs(sin) < ROUNDING:
        return math.copysign(radius, cos), 0.0
    if abs(cos) < ROUNDING:
        return 0.0, math.copysign(radius, sin)
    return cos, sin
