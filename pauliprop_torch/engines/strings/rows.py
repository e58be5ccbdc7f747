"""A string as a row of words.

Its key has 32 slots in each word: their x bits, then their z bits. Its hash is linear in the key,
so that a product's hash is one XOR. Its syndrome has its parities under the reads of some lines.
"""

import numpy as np

from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.scalars import count_bits, shift_down

COEFFICIENT, HASH, SYNDROME, KEY = range(4)  # a factor has its sign in place of a coefficient
X_BITS = 2**32 - 1
GAMMA = splitmix.signed(splitmix.GAMMA)
_FIRST, _SECOND = map(splitmix.signed, splitmix.MULTIPLIERS)
_SHIFTS = splitmix.SHIFTS


def coefficients_of(rows: Integers) -> Real:
    """A view, through which they can be changed."""
    return rows.view(float)[:, COEFFICIENT]


def merged_rows(rows: Integers) -> Integers:
    """In the order of their keys, with equal strings added."""
    rows = rows[np.lexsort(rows[:, KEY:].T)]
    is_first = np.ones(len(rows), dtype=bool)
    is_first[1:] = (rows[1:, KEY:] != rows[:-1, KEY:]).any(axis=1)
    totals = np.bincount(np.cumsum(is_first) - 1, coefficients_of(rows))
    rows = rows[is_first]
    coefficients_of(rows)[:] = totals
    return rows[totals != 0]


@helper
def mixed(state: int) -> int:
    """SplitMix64's output for this state."""
    state = (state ^ shift_down(state, _SHIFTS[0])) * _FIRST
    state = (state ^ shift_down(state, _SHIFTS[1])) * _SECOND
    return state ^ shift_down(state, _SHIFTS[2])


# Below, a row is named by the place of its first word, and `stride` is its length.


@helper
def product_sign(
    rows: Pointer[int], row: int, factors: Pointer[int], factor: int, stride: int, power: int
) -> int:
    """Of i^power · factor · string, as a multiple of the Pauli that their keys' XOR names."""
    word = KEY
    while word < stride:
        left, right = factors[factor + word], rows[row + word]
        both, word = left ^ right, word + 1
        if left:
            power += count_bits(left & shift_down(left, 32))
            power += count_bits(right & shift_down(right, 32))
            power += 2 * count_bits(shift_down(left, 32) & right & X_BITS)
            power -= count_bits(both & shift_down(both, 32))
    return factors[factor + COEFFICIENT] * (1 - (power & 2))


@helper
def write_product(
    rows: Pointer[int], row: int, factors: Pointer[int], factor: int, stride: int, target: int
) -> None:
    """All but the coefficient."""
    column = HASH
    while column < stride:
        rows[target + column] = rows[row + column] ^ factors[factor + column]
        column += 1


@helper
def is_product(
    rows: Pointer[int], row: int, factors: Pointer[int], factor: int, stride: int, other: int
) -> bool:
    column, differences = KEY, 0
    while column < stride:
        differences |= rows[row + column] ^ rows[other + column] ^ factors[factor + column]
        column += 1
    return not differences


@helper
def are_equal(rows: Pointer[int], row: int, other: int, stride: int) -> bool:
    column = HASH
    while column < stride:
        if rows[row + column] != rows[other + column]:
            return False
        column += 1
    return True


@helper
def copy_row(source: Pointer[int], row: int, target: Pointer[int], place: int, stride: int) -> None:
    column = 0
    while column < stride:
        target[place + column], column = source[row + column], column + 1
