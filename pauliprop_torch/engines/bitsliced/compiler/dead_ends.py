"""Finds the branches that are sure to end at zero.

A path survives only if its string satisfies some parity constraints: on |0⟩, no X bit. Carried
from the end of the walk to its start, a constraint passes each step whose branches all agree on
it. At the first step whose branches disagree it picks among them, and is used up.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import xor

import numpy as np

from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.operations import Rotation, Step, Transfer
from pauliprop_torch.model.paulis import Terms, index_of

MOST_WIRES = 1024  # the analysis is quadratic in the wires


@dataclass(frozen=True)
class Constraint:
    """The parity that the bits `digit & mask` of a surviving string have, over all qubits."""

    masks: dict[int, int]
    parity: int

    def local_mask(self, qubits: Sequence[int]) -> int:
        return index_of([self.masks.get(qubit, 0) for qubit in qubits])


def forced_branches(
    steps: Sequence[Step], ends: Terms
) -> tuple[list[Constraint], list[list[Constraint]]]:
    """The constraints on a start string, and those on each step's image."""
    wires = sorted({qubit for step in steps for qubit in step.qubits})
    if len(wires) > MOST_WIRES:
        return [], [[] for _ in steps]
    system = _System()
    end_digits = [dict(string) for _, string in ends]
    for wire in wires:
        seen = {digits.get(wire, 0) for digits in end_digits}
        for mask in 1, 2, 3:
            if len(parities := {(digit & mask).bit_count() & 1 for digit in seen}) == 1:
                system.add(_bits([wire], mask), parities.pop())
    forced = [system.pull_back(step) for step in reversed(steps)]
    left = [used for bit in list(system.users) for used in system.use_up([bit])]
    return left, forced[::-1]


def _bits(qubits: Sequence[int], mask: int) -> list[int]:
    """The bits of a local index, numbered 2·qubit + place within the digit."""
    return [
        2 * qubits[-1 - bit // 2] + bit % 2 for bit in range(mask.bit_length()) if mask >> bit & 1
    ]


class _System:
    """Bit-sliced over the constraints: `users[bit]` marks those in which the bit occurs."""

    def __init__(self) -> None:
        self.users: defaultdict[int, int] = defaultdict(int)
        self._odd = 0
        self._count = 0

    def add(self, bits: Sequence[int], parity: int) -> None:
        for bit in bits:
            self.users[bit] ^= 1 << self._count
        self._odd |= parity << self._count
        self._count += 1

    def _upset_by(self, bits: Sequence[int]) -> int:
        return reduce(xor, (self.users[bit] for bit in bits), 0)

    def use_up(self, flipped: Sequence[int]) -> list[Constraint]:
        """Remove a constraint that the flip upsets, and make the others blind to the flip."""
        upset = self._upset_by(flipped)
        if not upset:
            return []
        pivot = upset & -upset
        masks: defaultdict[int, int] = defaultdict(int)
        for bit, users in self.users.items():
            if users & pivot:
                masks[bit >> 1] |= 1 << (bit & 1)
                self.users[bit] = users ^ upset
        parity = int(bool(self._odd & pivot))
        self._odd ^= upset * parity
        return [Constraint(dict(masks), parity)]

    def pull_back(self, step: Step) -> list[Constraint]:
        if isinstance(step, Transfer):
            return self._transfer(step)
        if isinstance(step, Rotation):
            axis = _bits(step.qubits, index_of(step.digits))
            if step.branches:
                return self.use_up(axis)
            upset = self._upset_by(axis) if step.sin else 0
            for bit in axis:
                self.users[bit ^ 1] ^= upset
            return []
        for bit in _bits(step.qubits, 4 ** len(step.qubits) - 1):
            self.use_up([bit])
        return []

    def _transfer(self, step: Transfer) -> list[Constraint]:
        qubits = step.qubits
        free, images, needs = _relation(step.channel)
        forced = [used for flip in free for used in self.use_up(_bits(qubits, flip))]
        users = [self._upset_by(_bits(qubits, image)) for image in images]
        self.users.update(zip(_bits(qubits, 4 ** len(qubits) - 1), users, strict=True))
        for mask in needs:
            self.add(_bits(qubits, mask), 0)
        return forced


@derived
def _relation(channel: Channel) -> tuple[list[int], list[int], list[int]]:
    """The GF(2) span of the (source, image) pairs: the flips of an image that no source bit
    explains, an image for each source bit, and the masks that are even on every live source.
    """
    size = 2 * channel.width
    rows: dict[int, int] = {}
    for image, source in np.argwhere(channel.ptm).tolist():
        pair = source << size | image
        for lead, row in rows.items():
            pair ^= row * (pair >> lead & 1)
        if pair:
            lead = pair.bit_length() - 1
            rows = {old: row ^ pair * (row >> lead & 1) for old, row in rows.items()} | {lead: pair}
    free = [row for lead, row in rows.items() if lead < size]
    images = [rows.get(size + bit, 0) % (1 << size) for bit in range(size)]
    needs = [
        sum(1 << (lead - size) for lead, row in rows.items() if row >> (size + bit) & 1) | 1 << bit
        for bit in range(size)
        if size + bit not in rows
    ]
    return free, images, needs
