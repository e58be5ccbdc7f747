"""A real combination of many Pauli strings, pushed through steps exactly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.compiler.forcing import Constraint
from pauliprop_torch.compiler.program import Integers
from pauliprop_torch.model.operations import Mixture, Rotation, Step, Transfer
from pauliprop_torch.model.paulis import Real, Terms

_PER_WORD = 31
# P·σ = i^_PRODUCT_PHASE[P, σ] times a Pauli.
_PRODUCT_PHASE = np.array([[0, 0, 0, 0], [0, 0, 1, 3], [0, 3, 0, 1], [0, 1, 3, 0]])


class TooManyStrings(Exception):
    pass


@dataclass(frozen=True)
class Strings:
    """Digits packed into words: `keys[word, string]`. `places` numbers the qubits in use."""

    places: Mapping[int, int]
    keys: Integers
    coefficients: Real

    @classmethod
    def of(cls, terms: Terms, steps: Sequence[Step] = ()) -> Strings:
        """The terms, with room for the qubits of `steps`."""
        qubits = {qubit for _, string in terms for qubit, _ in string}
        qubits.update(qubit for step in steps for qubit in step.qubits)
        places = {qubit: place for place, qubit in enumerate(sorted(qubits))}
        keys = np.zeros((len(places) // _PER_WORD + 1, len(terms)), dtype=np.int64)
        for column, (_, string) in enumerate(terms):
            for qubit, digit in string:
                word, shift = divmod(places[qubit], _PER_WORD)
                keys[word, column] |= digit << 2 * shift
        return cls(places, keys, np.array([coefficient for coefficient, _ in terms]))

    def __len__(self) -> int:
        return len(self.coefficients)

    def digits(self, qubit: int) -> Integers:
        word, shift = divmod(self.places[qubit], _PER_WORD)
        return (self.keys[word] >> 2 * shift) & 3

    def take(self, which: NDArray[np.bool_] | Integers, factor: Real | float = 1.0) -> Strings:
        return Strings(self.places, self.keys[:, which], self.coefficients[which] * factor)

    def overlap(self, ends: Terms) -> float:
        """Σ of coefficient × coefficient over the strings that both have."""
        total = 0.0
        for coefficient, string in ends:
            if all(qubit in self.places for qubit, _ in string):
                target = Strings(self.places, np.zeros_like(self.keys[:, :1]), np.ones(1))
                for qubit, digit in string:
                    target._multiply(qubit, digit)
                total += coefficient * self.coefficients[(self.keys == target.keys).all(0)].sum()
        return float(total)

    def satisfying(self, constraints: Sequence[Constraint]) -> Strings:
        kept = self
        for constraint in constraints:
            masks = np.zeros(len(self.keys), dtype=np.int64)
            for qubit, mask in constraint.masks.items():
                if qubit in self.places:
                    word, shift = divmod(self.places[qubit], _PER_WORD)
                    masks[word] |= mask << 2 * shift
            folded = np.bitwise_xor.reduce(kept.keys & masks[:, None])
            kept = kept.take(np.bitwise_count(folded) & 1 == constraint.parity)
        return kept

    def after(self, step: Step, forced: Sequence[Constraint], most: int) -> Strings:
        """The image under a step. Raises TooManyStrings rather than hold far more than `most`."""
        if isinstance(step, Rotation):
            parts = self._rotate(step)
        elif isinstance(step, Mixture):
            parts = self._mix(step, most)
        else:
            parts = [self._transfer(step, most)]
        image = _joined(parts).satisfying(forced)
        if step.branches or (isinstance(step, Transfer) and step.channel.adjoint.branches):
            image = image._merged()
        if len(image) > most:
            raise TooManyStrings
        return image

    def _multiply(self, qubit: int, digits: Integers | int) -> None:
        word, shift = divmod(self.places[qubit], _PER_WORD)
        self.keys[word] ^= digits << 2 * shift

    def _rotate(self, step: Rotation) -> list[Strings]:
        pairs = list(zip(step.qubits, step.digits, strict=True))
        phase = np.sum([_PRODUCT_PHASE[digit][self.digits(qubit)] for qubit, digit in pairs], 0)
        anticommutes = phase & 1 == 1
        scaled = self.coefficients * np.where(anticommutes, step.cos, 1.0)
        parts = [Strings(self.places, self.keys, scaled)]
        if not step.cos:
            parts = [self.take(~anticommutes)]
        if step.sin:
            parts.append(self.take(anticommutes, step.sin * (1 - (phase[anticommutes] & 2))))
            for qubit, digit in pairs:
                parts[1]._multiply(qubit, digit)
        return parts

    def _transfer(self, step: Transfer, most: int) -> Strings:
        source = np.zeros(len(self), dtype=np.int64)
        for qubit in step.qubits:
            source = 4 * source + self.digits(qubit)
        if step.channel.is_diagonal and step.ptm.diagonal().all():
            return Strings(self.places, self.keys, self.coefficients * step.ptm.diagonal()[source])
        columns, images = np.nonzero(step.ptm.T)
        sizes = np.bincount(columns, minlength=len(step.ptm))
        counts = sizes[source]
        if counts.sum() > 8 * most:
            raise TooManyStrings
        parents = np.repeat(np.arange(len(self)), counts)
        first = (np.cumsum(sizes) - sizes)[source] - (np.cumsum(counts) - counts)
        entries = first[parents] + np.arange(len(parents))
        image = self.take(parents, step.ptm[images, columns][entries])
        change = (images ^ columns)[entries]
        for place, qubit in enumerate(reversed(step.qubits)):
            image._multiply(qubit, (change >> 2 * place) & 3)
        return image

    def _mix(self, step: Mixture, most: int) -> list[Strings]:
        total = self.take(np.arange(0))
        for probability, option in zip(step.probabilities, step.options, strict=True):
            part = Strings(self.places, self.keys, self.coefficients * probability)
            for inner in option:
                part = part.after(inner, (), most)
            total = _joined([total, part])._merged()
            if len(total) > 8 * most:
                raise TooManyStrings
        return [total]

    def _merged(self) -> Strings:
        if not len(self):
            return self
        ordered = self.take(np.lexsort(self.keys))
        differs = (ordered.keys[:, 1:] != ordered.keys[:, :-1]).any(axis=0)
        firsts = np.flatnonzero(np.concatenate([[True], differs]))
        totals = np.add.reduceat(ordered.coefficients, firsts)
        sizes = np.add.reduceat(np.abs(ordered.coefficients), firsts)
        kept = np.abs(totals) > 1e-14 * sizes  # the rest cancelled, up to rounding
        return Strings(self.places, ordered.keys[:, firsts[kept]], totals[kept])


def _joined(parts: Sequence[Strings]) -> Strings:
    if len(parts) == 1:
        return parts[0]
    keys = np.concatenate([part.keys for part in parts], axis=1)
    return Strings(parts[0].places, keys, np.concatenate([part.coefficients for part in parts]))
