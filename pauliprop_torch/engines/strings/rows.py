"""A string as a row of words.

Its key has 32 slots in each word: their x bits, then their z bits. Its hash is linear in the key,
so that a product's hash is one XOR. Its syndrome has its parities under the reads of some lines.
"""

import numpy as np

from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers, Real

COEFFICIENT, HASH, SYNDROME, KEY = range(4)  # a factor has its sign in place of a coefficient
X_BITS = 2**32 - 1
GAMMA = splitmix.signed(splitmix.GAMMA)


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
