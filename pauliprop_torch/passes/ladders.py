"""Finds rotations that were spread over Cliffords: C, a rotation, C⁻¹ is one rotation.

Working from the inside out, this takes in whole CX ladders and their changes of basis. Inverse
gates that meet cancel, and rotations about the same axis merge.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pauliprop_torch.model.operations import Rotation, Step, Transfer, snap_rotation
from pauliprop_torch.model.paulis import ROUNDING, digits_of, index_of


def gather_rotations(steps: Sequence[Step]) -> list[Step]:
    wires = _Wires()
    for step in steps:
        if isinstance(step, Rotation):
            absorbed = _merge(wires, step)
        else:
            absorbed = isinstance(step, Transfer) and (
                _close_ladder(wires, step) if step.channel.is_clifford else _cancel(wires, step)
            )
        if not absorbed:
            wires.put(len(wires.steps), step)
    return [step for step in wires.steps if step]


class _Wires:
    """The steps so far, and for each wire the places of those on it."""

    def __init__(self) -> None:
        self.steps: list[Step | None] = []
        self._stacks: defaultdict[int, list[int]] = defaultdict(list)

    def last(self, qubits: Sequence[int], besides: int = -1) -> set[int]:
        tops = ([p for p in self._stacks[qubit][-2:] if p != besides] for qubit in qubits)
        return {places[-1] if places else -1 for places in tops}

    def at(self, place: int) -> Step | None:
        return self.steps[place] if place >= 0 else None

    def put(self, place: int, step: Step | None) -> None:
        """Wires that the step gains must have nothing later on them."""
        if place == len(self.steps):
            self.steps.append(None)
        old, new = (set(s.qubits if s else ()) for s in (self.steps[place], step))
        for qubit in old - new:
            stack = self._stacks[qubit]
            del stack[-1 if stack[-1] == place else -2]
        for qubit in new - old:
            self._stacks[qubit].append(place)
        self.steps[place] = step


def _merge(wires: _Wires, step: Rotation) -> bool:
    place, *others = wires.last(step.qubits)
    earlier = wires.at(place)
    if others or not isinstance(earlier, Rotation) or _axis(earlier) != _axis(step):
        return False
    if earlier.free or step.free:
        return False
    turn = complex(earlier.cos, earlier.sin) * complex(step.cos, step.sin)
    cos, sin = snap_rotation(turn.real, turn.imag)
    merged = Rotation(step.name, step.qubits, step.digits, cos, sin)
    wires.put(place, None if (cos, sin) == (1, 0) else merged)
    return True


def _axis(step: Rotation) -> dict[int, int]:
    return dict(zip(step.qubits, step.digits, strict=True))


def _cancel(wires: _Wires, gate: Transfer) -> bool:
    if not gate.channel.is_unitary:
        return False
    place, *others = wires.last(gate.qubits)
    earlier = wires.at(place)
    if others or not isinstance(earlier, Transfer) or earlier.qubits != gate.qubits:
        return False
    if np.abs(earlier.ptm - gate.ptm.T).max() >= ROUNDING:
        return False
    wires.put(place, None)
    return True


def _close_ladder(wires: _Wires, gate: Transfer) -> bool:
    latest = max(wires.last(gate.qubits))
    middle = wires.at(latest)
    place, *others = wires.last(gate.qubits, latest if isinstance(middle, Rotation) else -1)
    opener = wires.at(place)
    if others or not isinstance(opener, Transfer) or opener.qubits != gate.qubits:
        return False
    if opener.channel != gate.channel.adjoint:
        return False
    wires.put(place, None)
    if isinstance(middle, Rotation):
        axis = _axis(middle)
        column = gate.ptm[:, index_of([axis.get(qubit, 0) for qubit in gate.qubits])]
        image = int(np.flatnonzero(column)[0])
        axis.update(zip(gate.qubits, digits_of(image, len(gate.qubits)), strict=True))
        wires.put(latest, middle.about((*axis,), (*axis.values(),), float(column[image])))
    return True
