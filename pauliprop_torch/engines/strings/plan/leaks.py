"""How far a channel can move a wire away from |0⟩. docs/error-bounds.md has the proof.

The Paulis by which a channel multiplies strings generate a group. Each Kraus operator is then one
Pauli, which like Pauli noise changes only signs, times a sum over that group. In that sum, F is the
part that flips a given wire of the frame, and K is the rest.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.paulis import basis, commutation_signs
from pauliprop_torch.runtime.arrays import Complex, Integers

_WIDEST = 3
_ROUNDING = 1e-13  # of the sums below


class Leak(NamedTuple):
    """The largest of each over all wires of all frames."""

    chance: float  # ‖Σ F†F‖
    drift: float  # ‖Σ K†F‖


UNLIMITED = Leak(math.inf, math.inf)


@derived
def leak_of(adjoint: Channel) -> Leak:
    """Of a channel that keeps the trace, given as it acts on observables."""
    images, sources = np.nonzero(adjoint.ptm)
    if (images == sources).all():
        return Leak(0.0, 0.0)
    if adjoint.width > _WIDEST:
        return UNLIMITED
    overlaps = _process_matrix(adjoint).T
    members = _in_group(_generated(images ^ sources), overlaps.diagonal().real)
    # A wire's Z anticommutes with the same members as one of the channel's own Paulis does.
    flips = np.unique(commutation_signs(adjoint.width)[:, members] < 0, axis=0)
    products = overlaps[..., None, None] * _products(adjoint.width)
    with_flips = np.tensordot(flips.astype(complex), products, (1, 1))
    sums = np.einsum("waij,swa->swij", with_flips, np.array([flips, ~flips]))
    return Leak(*np.linalg.norm(sums, 2, axis=(2, 3)).max(axis=1) + _ROUNDING)


def _process_matrix(adjoint: Channel) -> Complex:
    """χ, for which the channel is ρ → Σ χ[a, b] σ_a ρ σ_b. It is found one qubit at a time."""
    width, paulis = adjoint.width, basis(1)
    of_one = np.einsum("iuv,avw,jwx,bxu->abji", paulis, paulis, paulis, paulis).conj() / 8
    tensor: Complex = adjoint.ptm.astype(complex).reshape((4,) * 2 * width)
    for qubit in range(width):
        axes = qubit, width + qubit
        tensor = np.moveaxis(np.tensordot(of_one, tensor, ((2, 3), axes)), (0, 1), axes)
    return tensor.reshape(adjoint.ptm.shape)


def _generated(paulis: Integers) -> Integers:
    group = np.zeros(1, np.int64)
    for pauli in np.unique(paulis):
        group = np.union1d(group, group ^ pauli)
    return group


def _in_group(group: Integers, weights: np.ndarray) -> Integers:
    """Each Pauli, divided by the heaviest of those that differ from it by a member of the group."""
    own = np.arange(len(weights))
    cosets = np.sort(own[:, None] ^ group, axis=1)
    return own ^ cosets[own, weights[cosets].argmax(axis=1)]


@cache
def _products(width: int) -> Complex:
    return np.einsum("aij,bjk->abik", basis(width), basis(width))
