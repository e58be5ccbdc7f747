"""Steps and terms as arrays, which is how the compiled passes and the engines read them."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from pauliprop_torch.model.operations import Mixture, Role, Rotation, Step, Transfer, snap_rotations
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.passes.commutation import adds_letters, letters_of
from pauliprop_torch.runtime.arrays import Flags, Integers, Real
from pauliprop_torch.runtime.jit.shapes import check_indices, check_shape

ROTATION, CLIFFORD, TRANSFER, MIXTURE = range(4)  # the kinds of step
FIXED = -1  # in place of the slot of a free angle


class StepArrays(NamedTuple):
    """A row for each step of the walk, and after those one for each step inside a mixture."""

    kinds: Integers
    is_unital: Flags
    branches: Flags
    adds_letters: Flags
    first_inner: Integers  # step k of the walk has the rows from here to first_inner[k + 1]

    firsts: Integers  # row k has the entries from here to firsts[k + 1], one for each wire
    wires: Integers
    letters: Integers  # as bits; see commutation.py
    axes: Integers  # a rotation's digit on the wire

    cos: Real
    sin: Real
    slots: Integers  # of a free angle, or FIXED
    channels: Integers  # a transfer's place among the different ones

    # A channel that does not branch takes local Pauli j to a multiple of one other.
    first_images: Integers
    images: Integers
    multiples: Real


class TermArrays(NamedTuple):
    coefficients: Real
    firsts: Integers  # term k has the entries from here to firsts[k + 1]
    wires: Integers
    digits: Integers


class PackedSteps:
    """Steps in Heisenberg's direction. What is left after the last is measured in |0…0⟩."""

    def __init__(self, steps: Sequence[Step], wires: int) -> None:
        self.steps, self.wires = steps, wires
        inner = {
            place: list(chain(*step.options))
            for place, step in enumerate(steps)
            if isinstance(step, Mixture)
        }
        sizes = np.zeros(len(steps), np.int64)
        sizes[list(inner)] = list(map(len, inner.values()))
        rows = [*steps, *chain(*inner.values())]
        self.transfers: list[Transfer] = []  # one for each number in `channels`
        self._free_factors: list[float] = []
        self.arrays = self._arrays(rows, len(steps) + firsts_of(sizes))
        check_indices("wires", self.arrays.wires, wires)
        check_shape("axes", self.arrays.axes, self.arrays.wires.shape)
        check_indices("axes", self.arrays.axes, 4)

    @cached_property
    def is_free(self) -> Flags:
        return self.arrays.slots != FIXED

    @cached_property
    def free_factors(self) -> Real:
        """Each row's angle is this times the value of its slot, or 0 if the row has none."""
        factors = np.zeros(len(self.is_free))
        factors[self.is_free] = self._free_factors
        return factors

    @cached_property
    def log_norms(self) -> Real:
        """ln of the most by which each row can multiply a single path's weight."""
        turning = np.maximum(1, np.abs(self.arrays.cos) + np.abs(self.arrays.sin))
        return self._logs(turning, [each.norm for each in self.transfers])

    @cached_property
    def log_shrinks(self) -> Real:
        """ln of the least share of a string's length that each row leaves: 0 if it is unitary."""
        least = [np.linalg.norm(each.ptm, axis=0).min() for each in self.transfers]
        return self._logs(np.hypot(self.arrays.cos, self.arrays.sin), least)

    def _logs(self, of_rotations: Real, of_channels: Sequence[float]) -> Real:
        kinds, own = self.arrays.kinds, np.append(of_channels, 1)[self.arrays.channels]
        sizes = np.where(kinds == ROTATION, of_rotations, np.where(kinds == MIXTURE, 1, own))
        return np.log(np.maximum(sizes, 0.1))

    def at(self, angles: Real | None) -> StepArrays:
        """With these values for the free angles."""
        if angles is None or not self._free_factors:
            return self.arrays
        cos, sin, free = self.arrays.cos.copy(), self.arrays.sin.copy(), self.is_free
        cos[free], sin[free] = snap_rotations(
            self.free_factors[free] * angles[self.arrays.slots[free]]
        )
        return self.arrays._replace(cos=cos, sin=sin, slots=np.full(len(cos), FIXED))

    def _arrays(self, rows: Sequence[Step], first_inner: Integers) -> StepArrays:
        kinds, slots, channels = [MIXTURE] * len(rows), [FIXED] * len(rows), [0] * len(rows)
        cos, sin, axes = [1.0] * len(rows), [0.0] * len(rows), list[int]()
        numbers: dict[object, int] = {}
        for row, step in enumerate(rows):
            if isinstance(step, Rotation):
                kinds[row], cos[row], sin[row] = ROTATION, step.cos, step.sin
                axes += step.digits
                if step.free:
                    slots[row] = step.free.slot
                    self._free_factors.append(step.free.factor)
                continue
            axes += [0] * len(step.qubits)
            if isinstance(step, Transfer):
                check_shape("a PTM", step.ptm, 2 * (4 ** len(step.qubits),))
                is_block = step.role is Role.OBSERVABLE
                kinds[row] = CLIFFORD if step.channel.is_clifford else TRANSFER
                channels[row] = numbers.setdefault((step.channel, is_block), len(numbers))
                if len(numbers) > len(self.transfers):
                    self.transfers.append(step)
        maps = [transfer.channel.images for transfer in self.transfers]
        return StepArrays(
            kinds=_integers(kinds),
            is_unital=np.array([step.is_unital for step in rows], dtype=bool),
            branches=np.array([step.branches for step in rows], dtype=bool),
            adds_letters=np.array(list(map(adds_letters, rows)), dtype=bool),
            first_inner=first_inner,
            firsts=firsts_of([len(step.qubits) for step in rows]),
            wires=_integers([wire for step in rows for wire in step.qubits]),
            letters=_integers([letters for step in rows for letters in letters_of(step)]),
            axes=_integers(axes),
            cos=np.array(cos, dtype=float),
            sin=np.array(sin, dtype=float),
            slots=_integers(slots),
            channels=_integers(channels),
            first_images=firsts_of([len(images) for images, _ in maps]),
            images=np.concatenate([_integers([]), *(images for images, _ in maps)]),
            multiples=np.concatenate([[], *(multiples for _, multiples in maps)]),
        )


def packed_terms(terms: Terms) -> TermArrays:
    pairs = np.fromiter(chain.from_iterable(chain(*(string for _, string in terms))), np.int64)
    return TermArrays(
        coefficients=np.array([size for size, _ in terms], dtype=float),
        firsts=firsts_of([len(string) for _, string in terms]),
        wires=pairs[::2].copy(),
        digits=pairs[1::2].copy(),
    )


def firsts_of(sizes: Sequence[int] | Integers) -> Integers:
    """Where each of some runs begins when they stand end to end, and where the last one ends."""
    firsts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, dtype=np.int64, out=firsts[1:])
    return firsts


def entries_of(firsts: Integers, rows: Integers) -> tuple[Integers, Integers]:
    """The entries of these rows, in their order, and the rows' firsts among those."""
    sizes = firsts[rows + 1] - firsts[rows]
    own = firsts_of(sizes)
    return np.arange(own[-1]) + np.repeat(firsts[rows] - own[:-1], sizes), own


def _integers(values: Sequence[int]) -> Integers:
    return np.array(values, dtype=np.int64)
