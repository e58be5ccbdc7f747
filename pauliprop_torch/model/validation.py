"""Checks at the door. Each returns the value in the form that the package uses."""

import math
import numbers
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pauliprop_torch.errors import InputError, brief, notify, suggest
from pauliprop_torch.model.paulis import width_of
from pauliprop_torch.model.representations import largest_trace, ptm_to_choi
from pauliprop_torch.runtime.arrays import Complex, Real

Qubits = int | Iterable[int]
TOLERANCE = 1e-8
_TYPED = 2e-5  # numbers typed to five or six digits are off by so much, which Qiskit accepts too

_WHOLE = (int, np.integer)
_SEVERAL = (tuple, list, Iterable)  # the first two are far quicker to tell
_HALF = math.sqrt(0.5)
_NAMED_STATES = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (_HALF, _HALF),
    "-": (_HALF, -_HALF),
    "+i": (_HALF, 1j * _HALF),
    "-i": (_HALF, -1j * _HALF),
}


def real(value: object, what: str, low: float = -math.inf, high: float = math.inf) -> float:
    if type(value) is not float and not isinstance(value, numbers.Real):
        raise InputError(f"{what} must be a real number, not {brief(value)}")
    number = float(value)
    if not math.isfinite(number):
        raise InputError(f"{what} must be finite, not {number}")
    if not low <= number <= high:
        raise InputError(f"{what} must lie between {low:g} and {high:g}, not {number:g}")
    return number


def distribution(values: Iterable[float], what: str) -> list[float]:
    chances = [max(0.0, real(value, f"each of {what}", -TOLERANCE)) for value in values]
    if (error := abs((total := math.fsum(chances)) - 1)) > _TYPED:
        raise InputError(f"{what} must add up to 1, but they add up to {total:g}")
    if error > TOLERANCE:
        notify(f"{what} are off by {error:.0e}, as if rounded; they are normalized")
    return [chance / total for chance in chances]


def is_free(value: object) -> bool:
    """Whether it is one of Qiskit's expressions, with parameters that have no value yet."""
    return bool(getattr(value, "parameters", None))


def qubit_tuple(qubits: Qubits) -> tuple[int, ...]:
    listed = tuple(qubits) if isinstance(qubits, _SEVERAL) else (qubits,)
    for qubit in listed:
        if not isinstance(qubit, _WHOLE) or qubit < 0:
            raise InputError(f"a qubit is a whole number from 0, not {brief(qubit)}")
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"need one or more different qubits, not {brief(listed)}")
    return tuple(map(int, listed))


def finite_array(value: ArrayLike, what: str) -> Complex:
    try:
        array = np.asarray(value, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be an array of numbers, not {brief(value)}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{what} has entries that are not finite")
    return array


def _check_sides(shape: tuple[int, ...], what: str, base: int, most: int) -> None:
    if len(shape) != 2 or any(side != base ** width_of(side or 1, base) for side in shape):
        raise InputError(f"{what} must be a matrix whose sides are powers of {base}, not {shape}")
    if max(shape) > base**most:
        raise InputError(f"{what} may act on at most {most} qubits, but its shape is {shape}")


def operator(value: ArrayLike, what: str, most: int) -> Complex:
    matrix = finite_array(value, what)
    _check_sides(matrix.shape, what, 2, most)
    return matrix


def nearest_unitary(matrix: Complex) -> Complex:
    if matrix.shape[0] != matrix.shape[1] or (error := _incompleteness([matrix])) > _TYPED:
        raise InputError("the matrix is not unitary")
    return matrix if error <= TOLERANCE else _completed([matrix], error)[0]


def kraus_operators(matrices: list[Complex]) -> list[Complex]:
    """Those that increase the trace only by the rounding of their digits are made to keep it."""
    excess = np.linalg.eigvalsh(_effect(matrices))[-1] - 1
    is_rounded = excess > TOLERANCE and (error := _incompleteness(matrices)) <= _TYPED
    return _completed(matrices, error) if is_rounded else matrices


def _effect(matrices: list[Complex]) -> Complex:
    return np.sum([matrix.conj().T @ matrix for matrix in matrices], axis=0)


def _incompleteness(matrices: list[Complex]) -> float:
    return float(np.abs(_effect(matrices) - np.eye(len(matrices[0]))).max())


def _completed(matrices: list[Complex], error: float) -> list[Complex]:
    notify(f"a matrix is off by {error:.0e}, as if rounded; the nearest valid one is used")
    levels, vectors = np.linalg.eigh(_effect(matrices))
    return [matrix @ (vectors / np.sqrt(levels)) @ vectors.conj().T for matrix in matrices]


def hermitian(value: ArrayLike, what: str, most: int) -> Complex:
    matrix = operator(value, what, most)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{what} is not square: its shape is {matrix.shape}")
    if np.abs(matrix - matrix.conj().T).max() > TOLERANCE * max(1, np.abs(matrix).max()):
        raise InputError(f"{what} is not Hermitian")
    return matrix


def state(value: ArrayLike | str, most: int) -> Complex:
    """A density matrix, from one of those, a state vector, or a name such as "+"."""
    if isinstance(value, str):
        if value not in _NAMED_STATES:
            raise InputError(f"unknown state {brief(value)}. {suggest(value, _NAMED_STATES)}")
        value = _NAMED_STATES[value]
    array = finite_array(value, "the state")
    if array.ndim == 1:
        _check_sides((array.size, 1), "the state", 2, most)
        array = np.outer(array, array.conj())
    matrix = hermitian(array, "the state", most)
    if (error := abs((trace := np.trace(matrix).real) - 1)) > _TYPED:
        raise InputError(f"the state is not normalized: its trace is {trace:.10g}")
    if error > TOLERANCE:
        notify(f"a state's trace is off by {error:.0e}, as if rounded; it is normalized")
        matrix = matrix / trace
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -TOLERANCE:
        raise InputError(f"the state is not positive semidefinite: an eigenvalue is {lowest:.6g}")
    return matrix


def completely_positive(value: ArrayLike, most: int) -> Real:
    """The PTM of a completely positive map."""
    matrix = finite_array(value, "the PTM")
    _check_sides(matrix.shape, "the PTM", 4, most)
    if np.abs(matrix.imag).max() > TOLERANCE:
        raise InputError("the PTM is not real, so the map does not keep matrices Hermitian")
    if (lowest := np.linalg.eigvalsh(ptm_to_choi(matrix.real))[0]) < -TOLERANCE:
        raise InputError(
            f"the map is not completely positive: its Choi state has the eigenvalue {lowest:.6g}"
        )
    return matrix.real


def trace_non_increasing(ptm: Real) -> Real:
    if (most := float(largest_trace(ptm))) > 1 + TOLERANCE:
        raise InputError(f"the map increases the trace of some state, to {most:.10g}")
    return ptm
