"""Gates and Pauli terms as the kernel for state vectors applies them.

A gate makes each amplitude a sum over a few `flips` of its index. The weights depend only on a few
parities of that index, its `reads`. That covers a matrix on three qubits and a rotation on any.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.operations import Role, Rotation, Transfer
from pauliprop_torch.model.paulis import ROUNDING, Terms, X, Y, Z, from_traces
from pauliprop_torch.model.representations import ptm_to_kraus
from pauliprop_torch.passes.step_arrays import FIXED, TermArrays, packed_terms
from pauliprop_torch.runtime.arrays import Complex, Flags, IntegerRows, Integers, Real

MOST_READS, MOST_FLIPS = 4, 16


class Gates(NamedTuple):
    """A weight is `resting`·cos + `turning`·sin, of half the gate's angle."""

    touched: Integers  # a mask of its qubits
    read_counts: Integers
    reads: IntegerRows  # [gate, k]: masks
    flip_counts: Integers
    flips: IntegerRows  # [gate, k]: masks, where flips[j] ^ flips[k] is flips[j ^ k]
    first_weights: Integers  # its table [parities of the reads, flip] begins here
    resting: Complex
    turning: Complex


class Angles(NamedTuple):
    """A gate's angle is `fixed`, plus `factors` times the value in its slot if it has one."""

    fixed: Real
    slots: Integers
    factors: Real

    def cos_sin(self, angles: Real | None) -> Real:
        """The cosines and the sines of half of the gates' angles."""
        whole = self.fixed
        if angles is not None:
            whole = whole + self.factors * np.append(angles, 0)[self.slots]
        halves = whole / 2
        return np.array([np.cos(halves), np.sin(halves)])


class Paulis(NamedTuple):
    """(Pψ)[i] is (−i)^(number of Y) · (−1)^(parity of i & z) · ψ[i ^ x]."""

    x: Integers
    z: Integers
    coefficients: Real


class _Table(NamedTuple):
    flips: list[list[int]]  # a bit for each of the step's qubits, last qubit first
    resting: Complex
    turning: Complex


def gates_of(
    steps: Sequence[Transfer | Rotation], bit_of: Mapping[int, int]
) -> tuple[Gates, Angles]:
    """The steps come in the order in which they act on the state, each as Heisenberg has it."""
    touched, reads, flips, firsts = [], [], [], []
    fixed, slots, factors = [0.0] * len(steps), [FIXED] * len(steps), [0.0] * len(steps)
    tables, size = dict[int, tuple[int, _Table]](), 0
    for place, step in enumerate(steps):
        masks = [1 << bit_of[qubit] for qubit in reversed(step.qubits)]
        if isinstance(step, Rotation):
            x = sum(mask for mask, d in zip(masks, reversed(step.digits), strict=True) if d != Z)
            z = sum(mask for mask, d in zip(masks, reversed(step.digits), strict=True) if d != X)
            table = _rotation_table(bool(x), step.digits.count(Y) % 4)
            reads.append([z] if z else [])
            flips.append([0, x] if x else [0])
            if step.free:
                slots[place], factors[place] = step.free.slot, -step.free.factor
            else:
                fixed[place] = -np.arctan2(step.sin, step.cos)
        else:
            table = _matrix_table(step.channel, step.role is Role.OBSERVABLE)
            reads.append(masks)
            flips.append([sum(compress(masks, flip)) for flip in table.flips])
        if id(table) not in tables:
            tables[id(table)], size = (size, table), size + table.resting.size
        touched.append(sum(masks))
        firsts.append(tables[id(table)][0])
    gates = Gates(
        np.array(touched, dtype=np.int64),
        *_padded(reads, MOST_READS),
        *_padded(flips, MOST_FLIPS),
        np.array(firsts, dtype=np.int64),
        np.concatenate([[0j], *(table.resting.ravel() for _, table in tables.values())])[1:],
        np.concatenate([[0j], *(table.turning.ravel() for _, table in tables.values())])[1:],
    )
    return gates, Angles(np.array(fixed), np.array(slots, dtype=np.int64), np.array(factors))


def paulis_of(terms: Terms, bit_of: Mapping[int, int]) -> Paulis:
    """Sorted by x. A wire without a bit stays in |0⟩, where Z is 1, and X and Y are 0."""
    packed = packed_terms(terms)
    mask_of = np.zeros(max(packed.wires.max(initial=0), *bit_of, 0) + 1, np.int64)
    mask_of[list(bit_of)] = [1 << bit for bit in bit_of.values()]
    masks, flips = mask_of[packed.wires], packed.digits != Z
    x, z = term_sums(packed, masks * flips), term_sums(packed, masks * (packed.digits != X))
    kept = np.flatnonzero(term_sums(packed, (masks == 0) * flips) == 0)
    kept = kept[np.argsort(x[kept], kind="stable")]
    return Paulis(x[kept], z[kept], packed.coefficients[kept])


def term_sums(terms: TermArrays, of_letters: Integers | Flags) -> Integers:
    return np.diff(np.append(0, np.cumsum(of_letters))[terms.firsts])


def flip_count(step: Transfer | Rotation) -> int:
    """The amplitudes that go into each new one."""
    if isinstance(step, Rotation):
        return 1 + (step.digits.count(Z) < len(step.digits))
    return len(_matrix_table(step.channel, step.role is Role.OBSERVABLE).flips)


@derived
def kraus_of(adjoint: Channel) -> list[Complex]:
    """For a reset, the operators that act on |0…0⟩."""
    if not adjoint.adjoint.is_reset:
        return ptm_to_kraus(adjoint.ptm.T)
    weights, vectors = np.linalg.eigh(from_traces(adjoint.ptm[0]))
    return [np.outer(vector, np.eye(len(vector))[0]) for vector in vectors.T[weights > ROUNDING]]


@cache
def _rotation_table(has_x: bool, ys: int) -> _Table:
    """Of cos − i sin·P."""
    turning = np.zeros((2, 1 + has_x), dtype=complex)
    resting = turning.copy()
    resting[:, 0], turning[:, -1] = 1, np.array([1, -1]) * (-1j) ** (ys + 1)
    return _Table([], resting, turning)


@derived
def _matrix_table(adjoint: Channel, is_block: bool) -> _Table:
    matrix = from_traces(adjoint.ptm[:, 0]) * 2**adjoint.width if is_block else kraus_of(adjoint)[0]
    flips, sizes = [0], np.abs(matrix)
    for row, column in np.argwhere(sizes > ROUNDING * sizes.max()).tolist():
        if row ^ column not in flips:
            flips += [flip ^ row ^ column for flip in flips]
    rows = np.arange(len(matrix))[:, None]
    weights = matrix[rows, rows ^ flips]
    bits = [[flip >> place & 1 for place in range(adjoint.width)] for flip in flips]
    return _Table(bits, weights, np.zeros_like(weights))


def _padded(lists: list[list[int]], width: int) -> tuple[Integers, Integers]:
    table = np.array([each + [0] * (width - len(each)) for each in lists], dtype=np.int64)
    return np.array(list(map(len, lists)), dtype=np.int64), table.reshape(-1, width)
