"""What is measured at the end of a circuit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief
from pauliprop_torch.model import channels, validation
from pauliprop_torch.model.circuit import BLOCK_QUBITS
from pauliprop_torch.model.operations import Role, Transfer
from pauliprop_torch.model.paulis import IDENTITY_TERMS, PauliString, Terms, parse_letters
from pauliprop_torch.model.validation import Qubits


@dataclass(frozen=True)
class Observable:
    """A Pauli sum or a product of Hermitian blocks. Qubits left out are traced out.

    Make one with `paulis`, `projector` or `product`.

    >>> sorted(Observable.paulis([(0.5, "ZZ", [0, 1]), (-1, "X", [3])]).qubits)
    [0, 1, 3]
    """

    _terms: Terms = IDENTITY_TERMS
    _blocks: tuple[Transfer, ...] = ()

    @classmethod
    def paulis(cls, terms: Iterable[tuple[complex, str, Sequence[int]]]) -> Observable:
        """A sum of (coefficient, letters, qubits) terms."""
        merged: dict[PauliString, complex] = {}
        for coefficient, letters, qubits in terms:
            targets = validation.qubit_tuple(qubits) if letters else ()
            pairs = zip(targets, parse_letters(letters, len(targets)), strict=True)
            string = tuple(sorted(pair for pair in pairs if pair[1]))
            merged[string] = merged.get(string, 0.0) + _coefficient(coefficient)
        if not merged:
            raise InputError("the observable has no terms")
        limits.check(len(merged), limits.TERMS, "terms in an observable")
        validation.real(sum(map(abs, merged.values())), "the sum of the coefficients", 0, 1e100)
        worst = max(merged.values(), key=lambda value: abs(value.imag))
        if abs(worst.imag) > 1e-12 * max(map(abs, merged.values())):  # more than rounding
            raise InputError(f"the coefficient {worst} is complex; an observable must be Hermitian")
        # Sorted, so that the order in which terms were typed does not change the samples.
        return cls(tuple((merged[s].real, s) for s in sorted(merged) if merged[s].real))

    @classmethod
    def projector(cls, outcomes: Mapping[int, int]) -> Observable:
        """The probability that each qubit given has its outcome: a marginal if some are not."""
        if set(outcomes.values()) - {0, 1}:
            raise InputError(f"outcomes are 0 or 1, not {brief(outcomes)}")
        return cls.product((np.diag([1 - bit, bit]), qubit) for qubit, bit in outcomes.items())

    @classmethod
    def product(cls, blocks: Iterable[tuple[ArrayLike, Qubits]]) -> Observable:
        """A tensor product of (Hermitian matrix, qubits) blocks of up to four qubits each."""
        effects = []
        for matrix, qubits in blocks:
            effect = channels.effect(validation.hermitian(matrix, "a block", BLOCK_QUBITS))
            targets = validation.qubit_tuple(qubits)
            if effect.width != len(targets):
                raise InputError(f"a block on {effect.width} qubit(s) was given {list(targets)}")
            effects.append(Transfer("observable", targets, effect, Role.OBSERVABLE))
        validation.qubit_tuple([qubit for block in effects for qubit in block.qubits])
        return cls(_blocks=tuple(sorted(effects, key=lambda block: block.qubits)))

    @cached_property
    def qubits(self) -> frozenset[int]:
        in_terms = {qubit for _, string in self._terms for qubit, _ in string}
        return frozenset(in_terms.union(*(block.qubits for block in self._blocks)))


def _coefficient(value: complex) -> complex:
    if isinstance(value, complex):
        return complex(
            *(validation.real(part, "a coefficient") for part in (value.real, value.imag))
        )
    return validation.real(value, "a coefficient")
