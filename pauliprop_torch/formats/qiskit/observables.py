"""The observables that Qiskit's estimators take."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from pauliprop_torch.errors import InputError, brief
from pauliprop_torch.formats.qiskit.parameters import as_number
from pauliprop_torch.formats.qiskit.serialization import digest_of
from pauliprop_torch.model.contents import times
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.paulis import LETTERS, basis
from pauliprop_torch.runtime.input_cache import RECENT

_PROJECTORS = {"0": ("Z", 1), "1": ("Z", -1), "+": ("X", 1), "-": ("X", -1)}
_PROJECTORS |= {"r": ("Y", 1), "l": ("Y", -1)}
_MOST_EXPANDED = 6  # projectors in a term that is written out as Paulis

Term = tuple[complex, str, list[int]]


def as_operator(given: object) -> SparsePauliOp | SparseObservable:
    """Also from a label or a mapping of labels."""
    try:
        if isinstance(given, Mapping):
            terms = [(_labelled(label), size) for label, size in given.items()]
            return sum((term * size for term, size in terms[1:]), terms[0][0] * terms[0][1])
        return given if isinstance(given, SparsePauliOp | SparseObservable) else _labelled(given)
    except (QiskitError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"{brief(given)} is not one of Qiskit's observables: {error}") from None


def _labelled(label: object) -> SparseObservable:
    read = SparseObservable.from_pauli if isinstance(label, Pauli) else SparseObservable
    return read(label)


def as_pauli_sum(operator: Pauli | SparseObservable | SparsePauliOp) -> SparsePauliOp:
    if isinstance(operator, SparseObservable):
        return SparsePauliOp.from_sparse_observable(operator)
    terms = SparsePauliOp(operator)
    if terms.paulis.phase.any():
        raise InputError(
            "a Pauli of a SparsePauliOp was given a sign in place, which only some of Qiskit's "
            "functions see; put it into the coefficient"
        )
    return terms


def parts_of(operator: SparsePauliOp | SparseObservable) -> list[Observable]:
    """Observables that add up to it: one, unless it has different wide projectors."""
    is_sparse = isinstance(operator, SparseObservable)
    letters = len(operator.indices) if is_sparse else np.sum(operator.paulis.x | operator.paulis.z)
    size = 1000 + 200 * len(operator) + 70 * int(letters)
    return list(RECENT.get(digest_of(operator), lambda: _parts_of(operator), size))


def _parts_of(operator: SparsePauliOp | SparseObservable) -> list[Observable]:
    by_projectors: defaultdict[tuple[tuple[int, str], ...], list[Term]] = defaultdict(list)
    operator = operator if isinstance(operator, SparseObservable) else as_pauli_sum(operator)
    for letters, qubits, size in operator.to_sparse_list():
        size, pairs = as_number(size), list(zip(qubits, letters, strict=True))
        projectors = tuple(pair for pair in pairs if pair[1] in _PROJECTORS)
        paulis = [pair for pair in pairs if pair[1] not in _PROJECTORS]
        if len(projectors) > _MOST_EXPANDED:
            by_projectors[projectors].append(_term(size, paulis))
            continue
        for taken in product((False, True), repeat=len(projectors)):
            chosen = [
                (q, *_PROJECTORS[p]) for (q, p), on in zip(projectors, taken, strict=True) if on
            ]
            share = np.prod([sign for *_, sign in chosen]) / 2 ** len(projectors)
            by_projectors[()].append(_term(size * share, paulis + [each[:2] for each in chosen]))
    parts = [
        times(Observable.paulis(terms), [(_matrix(letter), qubit) for qubit, letter in projectors])
        for projectors, terms in by_projectors.items()
    ]
    return parts or [Observable.paulis([(0, "", [])])]


def _term(size: complex, pairs: list[tuple[int, str]]) -> Term:
    return size, "".join(letter for _, letter in pairs), [qubit for qubit, _ in pairs]


def _matrix(projector: str) -> np.ndarray:
    letter, sign = _PROJECTORS[projector]
    return (np.eye(2) + sign * basis(1)[LETTERS.index(letter)]) / 2
