"""Pauli strings, and Hermitian matrices in the Pauli basis.

A Pauli is a digit: I, X, Y, Z = 0, 1, 2, 3, so XOR multiplies them up to a phase. In a matrix or
an index over several qubits, the first qubit listed is the most significant.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from pauliprop_torch.errors import InputError, brief
from pauliprop_torch.runtime.arrays import Complex, Real

PauliString = tuple[tuple[int, int], ...]  # (qubit, digit) pairs without identities
Terms = tuple[tuple[float, PauliString], ...]

# Entries this close to 0 or ±1 are rounding error, which would make a Clifford gate branch.
ROUNDING = 1e-14
LETTERS = "IXYZ"
X, Y, Z = 1, 2, 3
IDENTITY_TERMS: Terms = ((1.0, ()),)

_MATRICES = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]], dtype=complex
)


def has_x(digit: int) -> int:
    return (digit ^ (digit >> 1)) & 1


def has_z(digit: int) -> int:
    return digit >> 1


def digit_of(x: int, z: int) -> int:
    return x ^ (3 * z)


@cache
def digits_of(index: int, width: int) -> tuple[int, ...]:
    return tuple((index >> (2 * place)) & 3 for place in reversed(range(width)))


def index_of(digits: Sequence[int]) -> int:
    return sum(digit << (2 * place) for place, digit in enumerate(reversed(digits)))


# Looking these up makes a circuit of rotations a tenth quicker to build.
_FEW_LETTERS = {
    "".join(LETTERS[digit] for digit in digits): digits
    for width in (1, 2, 3)
    for digits in product(range(4), repeat=width)
}


def parse_letters(letters: str, width: int) -> tuple[int, ...]:
    if isinstance(letters, str) and len(letters) == width and letters in _FEW_LETTERS:
        return _FEW_LETTERS[letters]
    if not isinstance(letters, str) or len(letters) != width or set(letters.upper()) - set(LETTERS):
        raise InputError(f"{brief(letters)} must have one of I, X, Y, Z for each of {width} qubits")
    return tuple(LETTERS.index(letter) for letter in letters.upper())


@cache
def basis(width: int) -> Complex:
    """All 4^width Pauli matrices, stacked in index order."""
    if width == 0:
        return np.ones((1, 1, 1), dtype=complex)
    stacked = np.einsum("aij,bkl->abikjl", basis(width - 1), _MATRICES)
    return stacked.reshape(4**width, 2**width, 2**width)


@cache
def commutation_signs(width: int) -> Real:
    """+1 where two Paulis commute and -1 where they do not."""
    single = np.array([[1.0, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
    return np.kron(commutation_signs(width - 1), single) if width else np.ones((1, 1))


def width_of(dimension: int, base: int = 2) -> int:
    return (dimension.bit_length() - 1) // (base // 2)


def traces(matrix: Complex) -> Real:
    """Tr(σ A) for every Pauli σ, over any leading batch axes."""
    dimension = matrix.shape[-1]
    flat = basis(width_of(dimension)).reshape(dimension**2, -1)
    return (matrix.reshape(*matrix.shape[:-2], dimension**2) @ flat.conj().T).real


def from_traces(values: Real) -> Complex:
    """The inverse of `traces`."""
    width = width_of(values.shape[-1], 4)
    return np.tensordot(values, basis(width), axes=1) / 2**width


def apply_on_axes(matrix: np.ndarray, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The tensor, with a square matrix applied to some of its axes."""
    moved = np.moveaxis(tensor, axes, range(len(axes)))
    image = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
    return np.moveaxis(image, range(len(axes)), axes)
