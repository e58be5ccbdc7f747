"""A real combination of many Pauli strings, as arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pauliprop_torch.model.paulis import Terms, has_x, has_z
from pauliprop_torch.runtime.arrays import Integers, Real


@dataclass(frozen=True)
class Strings:
    """`keys[string, word]` has the x bits of 32 places, then their z bits."""

    places: Mapping[int, int]  # of the qubits in use
    keys: Integers
    coefficients: Real

    @classmethod
    def of(cls, terms: Terms, places: Mapping[int, int] | None = None) -> Strings:
        if places is None:
            qubits = sorted({qubit for _, string in terms for qubit, _ in string})
            places = {qubit: place for place, qubit in enumerate(qubits)}
        keys = np.zeros((len(terms), max(1, -(-len(places) // 32))), dtype=np.uint64)
        for row, (_, string) in enumerate(terms):
            for qubit, digit in string:
                word, shift = divmod(places[qubit], 32)
                keys[row, word] |= (has_x(digit) | has_z(digit) << 32) << shift
        return cls(places, keys.view(np.int64), np.array([size for size, _ in terms]))

    def digits(self, qubit: int) -> Integers:
        word, shift = divmod(self.places[qubit], 32)
        bits = self.keys[:, word] >> shift
        return bits & 1 ^ 3 * (bits >> 32 & 1)

    def overlap(self, ends: Terms) -> float:
        """Σ of coefficient × coefficient over the strings that both have."""
        held = tuple(term for term in ends if all(qubit in self.places for qubit, _ in term[1]))
        wanted = Strings.of(held, self.places)
        sizes = dict(zip(map(bytes, wanted.keys), wanted.coefficients.tolist(), strict=True))
        maybe = np.flatnonzero(np.isin(self.keys[:, 0], wanted.keys[:, 0]))
        return float(sum(self.coefficients[k] * sizes.get(bytes(self.keys[k]), 0) for k in maybe))
