"""Carries rotations about Z back through gates that keep the number of ones.

A hop, exp(−iθ(XX + YY)/2), commutes with equal rotations about Z on its two wires, though neither
of its halves does. So a uniform field, such as the one that a Hubbard model's interaction leaves,
adds up over the whole circuit and acts only once, at its start.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pauliprop_torch.model.operations import Rotation, Step, snap_rotation
from pauliprop_torch.model.paulis import ROUNDING, X, Y, Z
from pauliprop_torch.passes.commutation import letters_of

_Z_LETTER = 1 << (Z - 1)


def with_phases_gathered(steps: Sequence[Step]) -> Sequence[Step]:
    """Of Heisenberg's walk, which it leaves as it is unless a phase passes a hop."""
    hops = {k: ends for k in range(len(steps) - 1) if (ends := _hop(steps[k], steps[k + 1]))}
    if not hops:
        return steps
    gathered: list[Step] = []
    carried: dict[int, Rotation] = {}
    passed, place = False, 0
    while place < len(steps):
        step, ends = steps[place], hops.get(place, ())
        if isinstance(step, Rotation) and _is_phase(step):
            carried[step.qubits[0]] = _joined(carried.get(step.qubits[0]), step)
        else:
            passing = ends if ends and _are_equal(*map(carried.get, ends)) else ()
            passed |= bool(passing)
            gathered += _stopped(carried, step, passing)
            gathered += steps[place : place + 1 + bool(ends)]
        place += 1 + bool(ends)
    return [*gathered, *carried.values()] if passed else steps


def _hop(first: Step, second: Step) -> tuple[int, ...]:
    """The two wires on which these have XX and YY, if they are alike in all else."""
    if not (isinstance(first, Rotation) and isinstance(second, Rotation)):
        return ()
    if first.qubits != second.qubits or not _is_unitary(first):
        return ()
    if (first.cos, first.sin, first.free) != (second.cos, second.sin, second.free):
        return ()
    letters = zip(first.qubits, first.digits, second.digits, strict=True)
    unlike = {wire: (own, other) for wire, own, other in letters if own != other}
    return tuple(unlike) if list(unlike.values()) in (2 * [(X, Y)], 2 * [(Y, X)]) else ()


def _stopped(carried: dict[int, Rotation], step: Step, passing: Sequence[int]) -> Iterator[Step]:
    """Takes out the phases that cannot pass the step."""
    for wire, letters in zip(step.qubits, letters_of(step), strict=True):
        if wire in carried and wire not in passing and not letters & _Z_LETTER:
            yield carried.pop(wire)


def _is_unitary(step: Rotation) -> bool:
    return abs(step.cos**2 + step.sin**2 - 1) < ROUNDING


def _is_phase(step: Rotation) -> bool:
    return step.digits == (Z,) and not step.free and _is_unitary(step)


def _joined(carried: Rotation | None, step: Rotation) -> Rotation:
    if not carried:
        return step
    turn = complex(carried.cos, carried.sin) * complex(step.cos, step.sin)
    cos, sin = snap_rotation(turn.real / abs(turn), turn.imag / abs(turn))
    return replace(step, cos=cos, sin=sin)


def _are_equal(first: Rotation | None, second: Rotation | None) -> bool:
    if not (first and second):
        return False
    return abs(first.cos - second.cos) + abs(first.sin - second.sin) < ROUNDING
