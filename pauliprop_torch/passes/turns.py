"""Rewrites Heisenberg's walk with rotations on |0…0⟩ wherever it can.

Rotations are what the engine for strings is quickest at, and what its error bound knows most about.
"""

import math
from collections.abc import Sequence

from pauliprop_torch.model.channels import RESET_TO_ZERO, Channel
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.operations import Role, Rotation, Step, Transfer, snap_rotation, turn
from pauliprop_torch.model.paulis import ROUNDING, X, Y, Z

Turn = tuple[int, float, float]  # a Pauli's digit, cos and sin


def as_rotations(steps: Sequence[Step]) -> list[Step]:
    """Steps with the same value when their last strings are measured in |0…0⟩."""
    forward: list[Step] = []
    used: set[int] = set()  # the other wires still hold |0⟩
    for step in reversed(steps):
        parts = _as_rotations(step, used) if isinstance(step, Transfer) else [step]
        forward += parts
        if parts:
            used.update(step.qubits)
    return forward[::-1]


def without_idle_letters(steps: Sequence[Step]) -> list[Step]:
    """A rotation's Z acts as 1 on a wire that still holds |0⟩, and is left out there."""
    forward: list[Step] = []
    used: set[int] = set()
    for step in reversed(steps):
        if isinstance(step, Rotation) and not used.issuperset(step.qubits):
            pairs = zip(step.qubits, step.digits, strict=True)
            digits = tuple(
                0 if digit == Z and qubit not in used else digit for qubit, digit in pairs
            )
            step = step.about(step.qubits, digits)
        if step.qubits:
            forward.append(step)
            used.update(step.qubits)
    return forward[::-1]


def _as_rotations(step: Transfer, used: set[int]) -> list[Step]:
    """In the circuit's order."""
    if step.turns and not step.channel.is_clifford:
        return [turn(step.name, step.qubits, *each) for each in reversed(step.turns)]
    if len(step.qubits) > 1 or step.role is Role.OBSERVABLE:
        return [step]
    is_first = step.qubits[0] not in used and step.channel.adjoint.is_reset
    turns = _preparation(step.channel) if is_first else _euler_turns(step.channel)
    if turns is None:
        return [step]
    return [Rotation(step.name, step.qubits, (digit,), cos, -sin) for digit, cos, sin in turns]


@derived
def _preparation(adjoint: Channel) -> tuple[Turn, ...]:
    if adjoint == RESET_TO_ZERO.adjoint:
        return ()
    x, y, z = adjoint.ptm[0, 1:].tolist()
    length = math.hypot(x, y, z)
    mixing = () if abs(length - 1) < ROUNDING else ((X, length, 0.0),)
    return mixing + _turns((Y, math.atan2(math.hypot(x, y), z)), (Z, math.atan2(y, x)))


@derived
def _euler_turns(adjoint: Channel) -> tuple[Turn, ...] | None:
    """None unless it is a unitary that branches."""
    if not (adjoint.branches and adjoint.is_unitary):
        return None
    bloch = adjoint.ptm[1:, 1:].T
    tilt = math.hypot(bloch[0, 2], bloch[1, 2])
    last = math.atan2(bloch[1, 2], bloch[0, 2]) if tilt else 0.0
    # Near either pole only the sum or the difference of the two outer angles is well defined.
    if bloch[2, 2] > 0:
        first = math.atan2(bloch[1, 0] - bloch[0, 1], bloch[0, 0] + bloch[1, 1]) - last
    else:
        first = last - math.atan2(-bloch[1, 0] - bloch[0, 1], bloch[1, 1] - bloch[0, 0])
    middle = math.atan2(tilt, bloch[2, 2])
    # Of the two ways to write it, the one with the smaller turns. Its inverse then gets their
    # inverses.
    if math.cos(first) + math.cos(last) < 0:
        first, middle, last = first + math.pi, -middle, last + math.pi
    return _turns((Z, first), (Y, middle), (Z, last))


def _turns(*angles: tuple[int, float]) -> tuple[Turn, ...]:
    turns = ((digit, *snap_rotation(math.cos(angle), math.sin(angle))) for digit, angle in angles)
    return tuple(each for each in turns if each[1:] != (1, 0))
