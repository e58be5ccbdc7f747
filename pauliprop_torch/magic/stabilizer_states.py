"""Every pure stabilizer state of a few qubits, as its vector of Tr(σρ)."""

from collections.abc import Sequence
from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.model.channels import GATES
from pauliprop_torch.model.paulis import (
    LETTERS,
    apply_on_axes,
    commutation_signs,
    digits_of,
    width_of,
)
from pauliprop_torch.runtime.arrays import Real

MOST_QUBITS = 4

Rows = NDArray[np.int8]


@cache
def _clifford_generators(width: int) -> list[tuple[NDArray[np.intp], Rows]]:
    """H, S and CX as signed permutations: image[i] = sign[i] · vector[source[i]]."""
    placed = [(name, [qubit]) for name in ("h", "s") for qubit in range(width)]
    placed += [("cx", list(pair)) for pair in permutations(range(width), 2)]
    identity = np.eye(4**width).reshape((4,) * width + (-1,))
    ptms = (apply_on_axes(GATES[n].ptm, identity, axes).reshape(4**width, -1) for n, axes in placed)
    return [(np.abs(ptm).argmax(axis=1), ptm.sum(axis=1).astype(np.int8)) for ptm in ptms]


def clifford_orbit(vector: Sequence[int] | Rows, *, signed: bool = True) -> Rows:
    """All images of an integer vector under the Clifford group; one per pattern of sizes if not
    `signed`."""
    frontier = np.array([vector], dtype=np.int8)
    generators, seen = _clifford_generators(width_of(frontier.shape[1], 4)), dict[bytes, Rows]()
    while len(frontier):
        fresh = []
        for row, key in zip(frontier, frontier if signed else np.abs(frontier), strict=True):
            if seen.setdefault(key.tobytes(), row) is row:
                fresh.append(row)
        rows = np.array(fresh, dtype=np.int8).reshape(-1, frontier.shape[1])
        frontier = np.concatenate([rows[:, source] * sign for source, sign in generators])
    return np.array(list(seen.values()))


@cache
def stabilizer_states(width: int) -> Rows:
    """6, 60, 1080 or 36720 rows. Those with the same Paulis are consecutive, 2^width at a time."""
    zeros = [int(set(digits_of(index, width)) <= {0, 3}) for index in range(4**width)]
    signs, states = commutation_signs(width).astype(np.int8), list[Rows]()
    for group in clifford_orbit(zeros, signed=False):
        conjugated = {row.tobytes(): row for row in signs * group}
        states += conjugated.values()
    return np.array(states)


def stabilizers_of(state: Rows | Real) -> list[str]:
    """The state's stabilizer group, less the identity, as labels such as "-XZ"."""
    width = width_of(len(state), 4)
    return [
        "+-"[int(state[index] < 0)] + "".join(LETTERS[digit] for digit in digits_of(index, width))
        for index in np.flatnonzero(state)[1:].tolist()
    ]
