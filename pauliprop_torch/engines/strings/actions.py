"""Steps → actions on keys, in a frame where Cliffords do nothing.

A string's key is what the Cliffords so far, undone, would make of it. Every other step then reads a
few parities of the key and multiplies it by a few Paulis. The input state is left as |0…0⟩.

Two steps that commute may swap places without changing either's action: conjugating one by the
other's Clifford part leaves it as it is. So the actions serve any order of the steps given. They
serve no order of only some of those, which could move a step past a Clifford that it left out.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.forcing import Constraint
from pauliprop_torch.engines.strings.tables import ROTATION, Tables, TableWriter
from pauliprop_torch.errors import InputError
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.contents import block_norm
from pauliprop_torch.model.operations import Mixture, Role, Rotation, Step, Transfer
from pauliprop_torch.model.paulis import Integers, PauliString, Real, Terms, X, Y, Z, digits_of
from pauliprop_torch.passes.commutation import ANY_LETTER, PAULI_NOISE, letters_of

Pauli = tuple[int, int, int]  # x, z and p of i^p X^x Z^z, with a bit for each wire
_MOST_BYTES = 2**30
_PARITY_LETTER = {1: Y, 2: X, 3: Z}  # digit & mask is odd where this letter anticommutes


class Arrays(NamedTuple):
    """An action's Paulis stand together: its support, what it reads, then its factors."""

    tables: Integers  # or ROTATION, which reads its one factor
    firsts: Integers
    reads: Integers
    factors: Integers
    numbers: Real  # cos, sin, the angle by which it can flip a wire, and an observable's norm
    paulis: Integers  # [Pauli, x or z, word]
    signs: Real


@dataclass(frozen=True)
class Choice:
    """A mixture: each option is a run of actions, counted from the step's first."""

    probabilities: tuple[float, ...]
    ends: tuple[int, ...]


class Actions:
    """`absorbs` is whether Cliffords go into the frame; if not, keys are the strings themselves."""

    def __init__(
        self,
        steps: Sequence[Step],
        wires: Iterable[int],
        *,
        absorbs: bool,
        forced: Sequence[Sequence[Constraint]] = (),
    ) -> None:
        self.place_of = {wire: place for place, wire in enumerate(wires)}
        self._images = {
            wire: ((1 << place, 0, 0), (0, 1 << place, 0)) for wire, place in self.place_of.items()
        }
        self._tables, self._paulis = TableWriter(), list[Pauli]()
        self._rows: list[tuple[int, int, int, int]] = []
        self._numbers: list[tuple[float, float, float, float]] = []
        self.choices: dict[int, Choice] = {}
        spans = []
        for index in reversed(range(len(steps))):
            step, first = steps[index], len(self._rows)
            if isinstance(step, Mixture):
                self._mixture(index, step)
            else:
                self._step(step, absorbs, 0)
            for constraint in forced[index] if forced else ():
                self._filter(constraint)
            spans.append((first, len(self._rows)))
        self.spans = np.array(spans[::-1], dtype=np.int64).reshape(-1, 2)  # of each step
        self.tables: Tables = self._tables.finished()
        columns = np.array(self._rows, dtype=np.int64).reshape(-1, 4).T.copy()
        numbers = np.array(self._numbers, dtype=float).reshape(-1, 4)
        self.arrays = Arrays._make([*columns, numbers, *self._packed(self._paulis)])

    def keys_of(self, terms: Terms) -> tuple[Integers, Real]:
        """The starts as Paulis in the frame, and their coefficients."""
        paulis, signs = self._packed([self._image(string) for _, string in terms])
        return paulis, signs * [coefficient for coefficient, _ in terms]

    def _packed(self, paulis: Sequence[Pauli]) -> tuple[Integers, Real]:
        size = 8 * (len(self.place_of) // 64 + 1)
        if 2 * size * len(paulis) > _MOST_BYTES:
            raise InputError(
                f"{len(paulis):,} Paulis on {len(self.place_of):,} qubits are too many to merge "
                "strings; use method heisenberg"
            )
        joined = b"".join((x | z << 8 * size).to_bytes(2 * size, "little") for x, z, _ in paulis)
        signs = [1.0 - ((power - (x & z).bit_count()) & 2) for x, z, power in paulis]
        words = np.frombuffer(bytearray(joined), dtype="<i8").reshape(-1, 2, size // 8)
        return words, np.array(signs, dtype=float)

    def _image(self, string: Iterable[tuple[int, int]] | PauliString) -> Pauli:
        x = z = power = 0
        for wire, digit in string:
            if digit:
                of_x, of_z = self._images[wire]
                if digit != Z:
                    power += of_x[2] + 2 * (z & of_x[0]).bit_count() + (digit == Y)
                    x, z = x ^ of_x[0], z ^ of_x[1]
                if digit != X:
                    power += of_z[2] + 2 * (z & of_z[0]).bit_count()
                    x, z = x ^ of_z[0], z ^ of_z[1]
        return x, z, power & 3

    def _add(
        self,
        table: int,
        support: int,
        reads: Sequence[Pauli],
        factors: Sequence[Pauli],
        numbers: tuple[float, float, float, float],
    ) -> None:
        self._rows.append((table, len(self._paulis), len(reads), len(factors)))
        self._paulis += [(support, 0, 0), *reads, *factors]
        self._numbers.append(numbers)

    def _step(self, step: Transfer | Rotation, absorbs: bool, held_open: int) -> None:
        if isinstance(step, Rotation):
            self._rotation(step, absorbs, held_open)
        elif absorbs and step.channel.is_clifford:
            new = [self._local_image(step.qubits, *each) for each in _generators(step.channel)]
            self._images.update(
                zip(step.qubits, zip(new[::2], new[1::2], strict=True), strict=True)
            )
        else:
            table, factors = self._tables.of_channel(step.channel)
            reads = [self._image([(qubit, d)]) for qubit in step.qubits[::-1] for d in (Y, X)]
            images = [self._local_image(step.qubits, digits, 0) for digits in factors]
            angle = 0.0 if letters_of(step)[0] & PAULI_NOISE else math.inf
            norm = block_norm(step.adjoint()) if step.role is Role.OBSERVABLE else 1.0
            self._add(table, self._support(step) | held_open, reads, images, (0, 0, angle, norm))

    def _local_image(self, qubits: Sequence[int], digits: Sequence[int], power: int) -> Pauli:
        x, z, own = self._image(zip(qubits, digits, strict=True))
        return x, z, own + power

    def _rotation(self, step: Rotation, absorbs: bool, held_open: int) -> None:
        axis, cos, sin = self._image(zip(step.qubits, step.digits, strict=True)), step.cos, step.sin
        quarters = 0
        while absorbs and (cos < 0 or cos < abs(sin)):
            cos, sin, quarters = sin, -cos, quarters + 1
        if (cos, sin) != (1, 0):
            angle = math.atan2(abs(sin), abs(cos))  # a half turn is a Pauli, which flips only signs
            self._add(ROTATION, axis[0] | held_open, (), [axis], (cos, sin, angle, 1.0))
        if quarters:
            for wire, digit in zip(step.qubits, step.digits, strict=True):
                of_x, of_z = self._images[wire]
                self._images[wire] = (
                    of_x if digit == X else _turned(of_x, axis, quarters),
                    of_z if digit == Z else _turned(of_z, axis, quarters),
                )

    def _support(self, step: Step) -> int:
        """The wires of the frame that a Kraus operator of the step can flip."""
        support = 0
        for wire, letters in zip(step.qubits, letters_of(step), strict=True):
            letters &= ANY_LETTER
            digits = () if letters == ANY_LETTER else (letters.bit_length(),) if letters else (X, Z)
            for digit in digits:
                support |= self._image([(wire, digit)])[0]
        return support

    def _mixture(self, index: int, step: Mixture) -> None:
        """No wire may close inside it, so each of its actions has the whole support."""
        first, ends, support = len(self._rows), [], self._support(step)
        for option in step.options:
            for inner in option:
                assert not isinstance(inner, Mixture)
                self._step(inner, False, support)
            ends.append(len(self._rows) - first)
        if ends[-1]:
            self.choices[index] = Choice(step.probabilities, tuple(ends))

    def _filter(self, constraint: Constraint) -> None:
        pairs = [(wire, _PARITY_LETTER[mask]) for wire, mask in constraint.masks.items() if mask]
        table = self._tables.of_parity(constraint.parity)
        self._add(table, 0, [self._image(pairs)], (), (0, 0, 0, 1.0))


def _turned(pauli: Pauli, axis: Pauli, quarters: int) -> Pauli:
    """A quarter turn takes an anticommuting σ to −i·P·σ."""
    x, z, power = pauli
    if quarters == 2:
        return x, z, power + 2 & 3
    power += axis[2] + 2 * (axis[1] & x).bit_count() + (3 if quarters == 1 else 1)
    return x ^ axis[0], z ^ axis[1], power & 3


@lru_cache(maxsize=2**12)
def _generators(clifford: Channel) -> list[tuple[tuple[int, ...], int]]:
    """The images of X and Z on each qubit, as digits and a power of i."""
    width, images = clifford.width, []
    for place in reversed(range(width)):
        for digit in X, Z:
            column = clifford.ptm[:, digit << 2 * place]
            image = int(np.flatnonzero(column)[0])
            images.append((digits_of(image, width), 2 * int(column[image] < 0)))
    return images
