"""A dense state vector, for a light cone that keeps a pure state pure."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.operations import Mixture, Role, Rotation, Step
from pauliprop_torch.model.paulis import Complex, Terms, apply_on_axes, basis, from_traces
from pauliprop_torch.model.representations import ptm_to_kraus

MOST_QUBITS = 24


def work(terms: Terms, cone: Sequence[Step]) -> float:
    """Amplitudes handled, or infinity where this engine does not apply."""
    wires = _wires(terms, cone)
    if len(wires) > MOST_QUBITS:
        return math.inf
    touched: set[int] = set()
    for step in reversed(cone):
        if not _is_pure(step.adjoint(), touched):
            return math.inf
        touched.update(step.qubits)
    passes = sum(len(step.qubits) + 1 for step in cone) + sum(len(s) + 1 for _, s in terms)
    return passes * (2.0 ** len(wires) + 1000)


def value(terms: Terms, cone: Sequence[Step], progress: Callable[[float], object] = float) -> float:
    """`cone` is in Heisenberg's direction. Wires whose state it ignores start in |0⟩."""
    axis_of = {wire: axis for axis, wire in enumerate(_wires(terms, cone))}
    state = np.zeros((2,) * len(axis_of), dtype=complex)
    state.flat[0] = 1
    blocks = []
    for done, step in enumerate(step.adjoint() for step in reversed(cone)):
        progress(done / len(cone))
        assert not isinstance(step, Mixture)
        axes = [axis_of[qubit] for qubit in step.qubits]
        if isinstance(step, Rotation):
            half = math.atan2(step.sin, step.cos) / 2
            turned = _times_pauli(state, axes, step.digits) * (-1j * math.sin(half))
            state *= math.cos(half)
            state += turned
        elif step.role is Role.OBSERVABLE:
            blocks.append((from_traces(step.ptm[0]) * 2 ** len(axes), axes))
        else:
            state = apply_on_axes(_operators(step.channel)[0], state, axes)
    measured = state = np.ascontiguousarray(state)
    for matrix, axes in blocks:
        measured = apply_on_axes(matrix, measured, axes)
    return math.fsum(
        coefficient
        * np.vdot(state, _times_pauli(measured, [axis_of[q] for q, _ in s], [d for _, d in s])).real
        for coefficient, s in terms
    )


def _wires(terms: Terms, cone: Sequence[Step]) -> list[int]:
    measured = {qubit for _, string in terms for qubit, _ in string}
    return sorted(measured.union(*(step.qubits for step in cone)))


def _is_pure(step: Step, touched: set[int]) -> bool:
    if isinstance(step, Mixture):
        return False
    if isinstance(step, Rotation):
        return abs(math.hypot(step.cos, step.sin) - 1) < 1e-14
    if step.role is Role.OBSERVABLE:
        return True
    if step.channel.is_reset and not touched.isdisjoint(step.qubits):
        return False
    return len(_operators(step.channel)) == 1


@lru_cache(maxsize=2**12)
def _operators(channel: Channel) -> list[Complex]:
    """Kraus operators; for a reset, those that act on |0…0⟩."""
    if not channel.is_reset:
        return ptm_to_kraus(channel.ptm)
    weights, vectors = np.linalg.eigh(from_traces(channel.ptm[:, 0]))
    return [np.outer(vector, np.eye(len(vector))[0]) for vector in vectors.T[weights > 1e-13]]


def _times_pauli(state: Complex, axes: Sequence[int], digits: Sequence[int]) -> Complex:
    phases = np.ones((1,) * state.ndim, dtype=complex)
    for axis, digit in zip(axes, digits, strict=True):
        matrix = basis(1)[digit]
        state = state if matrix[0, 0] else np.flip(state, axis)
        phases = phases * matrix.sum(axis=1).reshape((2,) + (1,) * (state.ndim - 1 - axis))
    return state * phases
