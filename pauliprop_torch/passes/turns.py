"""Rewrites Heisenberg's walk with rotations on |0…0⟩ wherever it can.

Rotations are what the engine for strings is quickest at, and what its error bound knows most about.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from pauliprop_torch.model import wide
from pauliprop_torch.model.channels import RESET_TO_ZERO, ROUNDING, Channel
from pauliprop_torch.model.operations import Role, Rotation, Step, Transfer, snap_rotation
from pauliprop_torch.model.paulis import X, Y, Z
from pauliprop_torch.passes.ladders import gather_rotations

Turn = tuple[int, float, float]  # a Pauli's digit, cos and sin


def as_rotations(steps: Sequence[Step]) -> list[Step]:
    """Steps with the same value when their last strings are measured in |0…0⟩."""
    forward = list(_turned(reversed(steps)))
    has_ladders = any(
        isinstance(step, Transfer) and len(step.qubits) > 1 and step.channel.is_clifford
        for step in forward
    )
    return gather_rotations(forward[::-1]) if has_ladders else forward[::-1]


def _turned(steps: Iterator[Step]) -> Iterator[Step]:
    """The steps come last first, so the input state comes first."""
    used: set[int] = set()  # the other wires still hold |0⟩
    for step in steps:
        if isinstance(step, Rotation) and not used.issuperset(step.qubits):
            pairs = zip(step.qubits, step.digits, strict=True)
            digits = [0 if digit == Z and qubit not in used else digit for qubit, digit in pairs]
            for rest in wide.rotation(step.name, step.qubits, digits, step.cos, step.sin):
                used.update(rest.qubits)
                yield rest
            continue
        turns = None
        if (
            isinstance(step, Transfer)
            and len(step.qubits) == 1
            and step.role is not Role.OBSERVABLE
        ):
            is_first = step.qubits[0] not in used and step.channel.adjoint.is_reset
            turns = _preparation(step.channel) if is_first else _euler_turns(step.channel)
        if turns is None:
            yield step
        for digit, cos, sin in turns or ():
            yield Rotation(step.name, step.qubits, (digit,), cos, -sin)
        if turns != ():
            used.update(step.qubits)


@lru_cache(maxsize=2**12)
def _preparation(adjoint: Channel) -> tuple[Turn, ...]:
    if adjoint is RESET_TO_ZERO.adjoint:
        return ()
    x, y, z = adjoint.ptm[0, 1:].tolist()
    length = math.hypot(x, y, z)
    mixing = () if abs(length - 1) < ROUNDING else ((X, length, 0.0),)
    return mixing + _turns((Y, math.atan2(math.hypot(x, y), z)), (Z, math.atan2(y, x)))


@lru_cache(maxsize=2**12)
def _euler_turns(adjoint: Channel) -> tuple[Turn, ...] | None:
    """None unless it is a unitary that branches."""
    turn = adjoint.ptm[1:, 1:].T
    is_unitary = adjoint.is_unital and np.abs(turn @ turn.T - np.eye(3)).max() < ROUNDING
    if not (adjoint.branches and is_unitary):
        return None
    tilt = math.hypot(turn[0, 2], turn[1, 2])
    last = math.atan2(turn[1, 2], turn[0, 2]) if tilt else 0.0
    # Near either pole only the sum or the difference of the two outer angles is well defined.
    if turn[2, 2] > 0:
        first = math.atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1]) - last
    else:
        first = last - math.atan2(-turn[1, 0] - turn[0, 1], turn[1, 1] - turn[0, 0])
    return _turns((Z, first), (Y, math.atan2(tilt, turn[2, 2])), (Z, last))


def _turns(*angles: tuple[int, float]) -> tuple[Turn, ...]:
    turns = ((digit, *snap_rotation(math.cos(angle), math.sin(angle))) for digit, angle in angles)
    return tuple(turn for turn in turns if turn[1:] != (1, 0))
