"""⟨C⟩ of depth-1 QAOA on E3LIN2 in closed form.

For a term with Y on the qubits F, let K be the equations that hold an odd number of F. The value
is a sum over the subsets of K whose triples XOR to the term's: one coset of a GF(2) null space.
"""

import math

import numpy as np

from pauliprop_torch.model.operations import snap_rotation
from pauliprop_torch.problems.e3lin2 import Equation, Instance
from pauliprop_torch.problems.qaoa import mixed_terms

MOST_SUBSETS = 2**24


def depth_one_value(
    instance: Instance, gamma: float, beta: float, *, signed: bool = True
) -> float | None:
    """None for an instance so dense that the subsets are too many."""
    cos, sin = snap_rotation(math.cos(gamma), math.sin(gamma))
    parts, left = [], MOST_SUBSETS
    for coefficient, triple, flipped in mixed_terms(instance, beta, signed):
        changed = instance.changed_by(flipped)
        first, null_space = _solve(changed, triple)
        if first is None:
            continue
        left -= 2 ** len(null_space) * (len(changed) // 64 + 1)
        if left < 0:
            return None
        subsets = _words(first, len(changed))[None]
        for vector in null_space:
            subsets = np.concatenate([subsets, subsets ^ _words(vector, len(changed))])
        odd_sides = _words(sum(side << k for k, (*_, side) in enumerate(changed)), len(changed))
        size = np.bitwise_count(subsets).sum(axis=1, dtype=np.int64)
        minus = np.bitwise_count(subsets & odd_sides).sum(axis=1, dtype=np.int64)
        signs = 1 - 2 * ((minus + (size - len(flipped)) // 2) % 2)
        parts.append(coefficient * float(np.sum(signs * cos ** (len(changed) - size) * sin**size)))
    return math.fsum(parts)


def _words(subset: int, size: int) -> np.ndarray:
    return np.frombuffer(subset.to_bytes(8 * (size // 64 + 1), "little"), dtype=np.uint64)


def _solve(equations: list[Equation], target: list[int]) -> tuple[int | None, list[int]]:
    """One subset whose triples XOR to the target, and a basis of those that XOR to nothing."""
    pivots: dict[int, tuple[int, int]] = {}

    def reduced(qubits: int, subset: int) -> tuple[int, int]:
        while (pivot := pivots.get(qubits.bit_length())) is not None:
            qubits, subset = qubits ^ pivot[0], subset ^ pivot[1]
        return qubits, subset

    null_space = []
    for index, (*triple, _) in enumerate(equations):
        qubits, subset = reduced(sum(1 << qubit for qubit in triple), 1 << index)
        if qubits:
            pivots[qubits.bit_length()] = qubits, subset
        else:
            null_space.append(subset)
    rest, first = reduced(sum(1 << qubit for qubit in target), 0)
    return None if rest else first, null_space
