"""Maps on a few qubits, held as Pauli transfer matrices, and the named ones."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.paulis import ROUNDING, basis, traces, width_of
from pauliprop_torch.model.representations import kraus_to_ptm
from pauliprop_torch.runtime.arrays import Complex, Integers, Real
from pauliprop_torch.runtime.input_cache import RECENT


@dataclass(frozen=True)
class Channel:
    """`ptm[i, j]` is the coefficient of Pauli i in the image of Pauli j.

    Make one with `channel`, which shares equal ones, and with them all that is derived.
    """

    entries: bytes = field(repr=False)

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        return _shared, (self.entries,)

    @cached_property
    def ptm(self) -> Real:
        flat = np.frombuffer(self.entries)
        return flat.reshape(2 * [math.isqrt(flat.size)])

    @cached_property
    def width(self) -> int:
        return width_of(len(self.ptm), 4)

    @cached_property
    def adjoint(self) -> Channel:
        return channel(self.ptm.T)

    @cached_property
    def norm(self) -> float:
        return float(channel_norm(self.ptm))

    @cached_property
    def branches(self) -> bool:
        return bool(np.count_nonzero(self.ptm, axis=0).max() > 1)

    @cached_property
    def images(self) -> tuple[Integers, Real]:
        """If it does not branch: the Pauli that each Pauli goes to, and its coefficient."""
        images = np.abs(self.ptm).argmax(axis=0)
        return images, self.ptm[images, np.arange(len(images))]

    @cached_property
    def is_unitary(self) -> bool:
        """A channel is, if its PTM is orthogonal."""
        error = np.abs(self.ptm @ self.ptm.T - np.eye(len(self.ptm))).max()
        return self.is_unital and bool(error < ROUNDING)

    @cached_property
    def is_diagonal(self) -> bool:
        return np.count_nonzero(self.ptm) == np.count_nonzero(self.ptm.diagonal())

    @cached_property
    def is_unital(self) -> bool:
        return bool(self.ptm[0, 0] == 1 and not self.ptm[1:, 0].any())

    @cached_property
    def is_clifford(self) -> bool:
        size = np.abs(self.ptm)
        permutes = (size.sum(axis=1) == 1).all() and (size.max(axis=0) == 1).all()
        return self.is_unital and not self.branches and bool(permutes)

    @cached_property
    def is_reset(self) -> bool:
        return bool(self.ptm[0, 0] == 1 and not self.ptm[:, 1:].any())


def channel_norm(ptm: Real) -> Real:
    """D(Λ), the largest column sum, over any leading batch axes."""
    return np.abs(ptm).sum(axis=-2).max(axis=-1)


def snap(values: Real, scale: float = 1.0) -> Real:
    nearest = np.round(values)
    close = np.abs(values - nearest) < ROUNDING * scale
    return np.where(close, nearest, values) + 0.0


def _shared(entries: bytes) -> Channel:
    return RECENT.get(entries, lambda: Channel(entries), 4000 + 8 * len(entries))


def channel(ptm: Real) -> Channel:
    return _shared(snap(ptm, min(1.0, np.abs(ptm).max())).tobytes())


def _from_identity(column: Real) -> Real:
    return np.pad(column[:, None], ((0, 0), (0, len(column) - 1)))


def reset(state: Complex) -> Channel:
    return channel(_from_identity(traces(state) / np.trace(state).real))


def effect(observable: Complex) -> Channel:
    """The map that sends σ to Tr(σE)/2^k times the identity: a block E of an observable."""
    return channel(_from_identity(traces(observable) / len(observable)).T)


def depolarizing(fidelity: float, width: int) -> Channel:
    """It follows every gate of a noisy circuit, so it is found without making its entries."""
    diagonal, key = [1.0] + [fidelity] * (4**width - 1), (depolarizing, fidelity, width)
    return RECENT.get(key, lambda: channel(np.diag(diagonal)), 4000 + 64 * 16**width)


def amplitude_damping(probability: float) -> Channel:
    ptm = np.diag([1, math.sqrt(1 - probability), math.sqrt(1 - probability), 1 - probability])
    ptm[3, 0] = probability
    return channel(ptm)


def phase_damping(probability: float) -> Channel:
    return channel(np.diag([1, math.sqrt(1 - probability), math.sqrt(1 - probability), 1]))


def rotation_ptm(index: int, width: int, cos: float, sin: float) -> Real:
    """The map that takes each σ that anticommutes with Pauli `index` to cos·σ − i sin·Pσ."""
    return np.dot((1.0, cos, sin), _rotation_parts(index, width)).reshape(4**width, -1)


@cache
def _rotation_parts(index: int, width: int) -> Real:
    """As rows: the entries that 1, cos and sin multiply."""
    pauli = basis(width)[index]
    turned = traces(-0.5j * (pauli @ basis(width) - basis(width) @ pauli)).T / 2**width
    anticommutes = turned.any(axis=0)
    return np.array([np.diag(~anticommutes), np.diag(anticommutes), turned]).reshape(3, -1)


@derived
def adaptive(body: Channel, outcome: int) -> Channel:
    """A(Λ): measure a first qubit in Z and keep it; on `outcome`, apply Λ to the others."""
    taken, skipped = postselection(outcome).ptm, postselection(1 - outcome).ptm
    return channel(np.kron(taken, body.ptm) + np.kron(skipped, np.eye(len(body.ptm))))


@cache
def postselection(outcome: int) -> Channel:
    return channel(kraus_to_ptm([np.diag([1 - outcome, outcome]).astype(complex)]))


def _controlled(target: Complex) -> Complex:
    return np.kron(np.diag([1, 0]), np.eye(len(target))) + np.kron(np.diag([0, 1]), target)


def _named_gates() -> dict[str, Channel]:
    identity, x, y, z = basis(1)
    unitaries = {"id": identity, "x": x, "y": y, "z": z, "h": (x + z) / math.sqrt(2)}
    for name, axis, angle in ("s", z, math.pi / 2), ("sx", x, math.pi / 2), ("t", z, math.pi / 4):
        unitaries[name] = math.cos(angle / 2) * identity - 1j * math.sin(angle / 2) * axis
        unitaries[f"{name}dg"] = unitaries[name].conj().T
    unitaries |= {"cx": _controlled(x), "cy": _controlled(y), "cz": _controlled(z)}
    unitaries |= {
        "swap": np.eye(4, dtype=complex)[[0, 2, 1, 3]],
        "ccx": _controlled(_controlled(x)),
    }
    return {name: channel(kraus_to_ptm([matrix])) for name, matrix in unitaries.items()}


GATES = _named_gates()
DEPHASE = phase_damping(1.0)
RESET_TO_ZERO = reset(np.diag([1, 0]).astype(complex))
