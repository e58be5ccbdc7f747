"""Light cones: some terms with the steps that can act on them, and nothing else.

A string can hold only some letters on each wire. A step that keeps the trace, and whose Kraus
operators commute with all of those, maps the string to itself, and so lies outside its cone.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pauliprop_torch.model.operations import Step
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.passes.commutation import ANY_LETTER
from pauliprop_torch.passes.step_arrays import (
    CLIFFORD,
    TRANSFER,
    PackedSteps,
    StepArrays,
    TermArrays,
    entries_of,
    packed_terms,
)
from pauliprop_torch.runtime.arrays import IntegerRows, Integers
from pauliprop_torch.runtime.budget import Rate
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import count_bits, lowest_bit
from pauliprop_torch.runtime.jit.shapes import check_indices

_MOST_CONES, _MOST_BITS = 1024, 2**30  # the second for the table of cones and steps
ALIKE = 0.85  # two cones go together if each has this share of their union
_COMPARED = 32  # of the latest cones, since terms are sorted by their qubits


class Wiring(NamedTuple):
    """A cone's steps, with its wires numbered from 0. The fields are those of `StepArrays`."""

    firsts: Integers
    wires: Integers
    letters: Integers


@dataclass(frozen=True, eq=False)
class Cone:
    """A whole problem: its value is that of its terms after its steps alone, in |0…0⟩."""

    source: PackedSteps
    members: Integers  # the places of its steps in the source
    terms: Terms

    def __post_init__(self) -> None:
        check_indices("steps", self.members, len(self.source.steps))

    @classmethod
    def whole(cls, source: PackedSteps, terms: Terms) -> "Cone":
        return cls(source, np.arange(len(source.steps)), terms)

    @property
    def steps(self) -> list[Step]:
        return [self.source.steps[member] for member in self.members.tolist()]

    @cached_property
    def starts(self) -> TermArrays:
        return _starts(self.source, self.terms)

    @cached_property
    def wires(self) -> Integers:
        arrays, is_used = self.source.arrays, np.zeros(self.source.wires, dtype=bool)
        is_used[arrays.wires[entries_of(arrays.firsts, self.members)[0]]] = True
        is_used[self.starts.wires] = True
        return np.flatnonzero(is_used)

    @property
    def branches(self) -> bool:
        return bool(self.source.arrays.branches[self.members].any())

    @property
    def layout_seconds(self) -> float:
        return Rate.CONE + Rate.CONE_STEP * len(self.members)

    def places(self) -> Integers:
        """For each wire of the source that the cone has, its place among the cone's wires."""
        places = np.zeros(self.source.wires, np.int64)
        places[self.wires] = np.arange(len(self.wires))
        return places

    def wiring(self) -> Wiring:
        arrays = self.source.arrays
        entries, firsts = entries_of(arrays.firsts, self.members)
        return Wiring(firsts, self.places()[arrays.wires[entries]], arrays.letters[entries])


def cones_of(
    source: PackedSteps,
    terms: Terms,
    seconds: float = math.inf,
    *,
    step_seconds: float = Rate.CONE_STEP,
    alike: float = ALIKE,
) -> list[Cone]:
    """The terms in cones that are as narrow as can be worked on in so many seconds."""
    starts, count = _starts(source, terms), len(source.steps)
    most = max(1, min(_MOST_CONES, _MOST_BITS // (count + 1)))
    while True:
        size = max(1, math.ceil(len(terms) / most))  # so many neighbouring terms go in one bundle
        reached = _reached(source.arrays, starts, size, source.wires)
        owners, sizes = _join_alike(reached, alike)
        heads = np.flatnonzero(owners == np.arange(len(owners)))
        needed = Rate.CONE * len(heads) + step_seconds * sizes[heads].sum()
        if needed <= seconds or len(heads) <= 1:
            break
        most = max(1, int(len(owners) * min(0.7, max(0.25, seconds / needed))))
    own_terms: dict[int, list[Terms]] = {head: [] for head in heads.tolist()}
    for bundle, owner in enumerate(owners.tolist()):
        own_terms[owner].append(terms[bundle * size : (bundle + 1) * size])
    return [
        Cone(source, _set_bits(reached[head]), tuple(term for part in parts for term in part))
        for head, parts in own_terms.items()
    ]


def one_cone(source: PackedSteps, terms: Terms) -> Cone:
    """For all the terms together."""
    reached = _reached(source.arrays, _starts(source, terms), len(terms), source.wires)
    return Cone(source, _set_bits(reached[0]), terms)


def _starts(source: PackedSteps, terms: Terms) -> TermArrays:
    starts = packed_terms(terms)
    check_indices("wires", starts.wires, source.wires)
    check_indices("letters", starts.digits, 4)
    return starts


def _set_bits(words: Integers) -> Integers:
    return np.flatnonzero(np.unpackbits(words.astype("<i8").view(np.uint8), bitorder="little"))


@scalar_kernel
def _reached(steps: StepArrays, starts: TermArrays, size: int, wires: int) -> Integers:
    """For each bundle of `size` terms, a bit for each step that can act on it.

    It follows 64 bundles at once. Bit k of `possible[wire, digit]` says that a string of the k-th
    can have that letter there.
    """
    terms, count = len(starts.coefficients), len(steps.first_inner) - 1
    bundles = (terms + size - 1) // size
    reached = np.zeros((bundles, count // 64 + 1), np.int64)
    possible, images = np.empty((wires, 4), np.int64), np.empty((3, 4), np.int64)
    for first in range(0, bundles, 64):
        possible[:] = 0
        for term in range(first * size, min(terms, (first + 64) * size)):
            for entry in range(starts.firsts[term], starts.firsts[term + 1]):
                possible[starts.wires[entry], starts.digits[entry]] |= 1 << (term // size - first)
        everyone = -1 if bundles - first >= 64 else (1 << (bundles - first)) - 1
        for step in range(count):
            acts = _disturbed(steps, step, possible) if steps.is_unital[step] else everyone
            if acts and _maps_letters(steps, step):
                _map_letters(steps, step, possible, images)
            elif acts and steps.adds_letters[step]:
                _spread_letters(steps, step, possible, acts)
            while acts:
                reached[first + lowest_bit(acts), step >> 6] |= 1 << (step & 63)
                acts &= acts - 1
    return reached


@helper
def _disturbed(steps: StepArrays, step: int, possible: IntegerRows) -> int:
    """The bundles that can have a letter that is not the step's own."""
    bundles = 0
    for entry in range(steps.firsts[step], steps.firsts[step + 1]):
        for digit in range(1, 4):
            if not steps.letters[entry] >> (digit - 1) & 1:
                bundles |= possible[steps.wires[entry], digit]
    return bundles


@helper
def _maps_letters(steps: StepArrays, step: int) -> bool:
    """Whether a string's image is the product of its letters', as for a Clifford or a reset."""
    is_plain = steps.kinds[step] == TRANSFER and steps.is_unital[step] and not steps.branches[step]
    return steps.kinds[step] == CLIFFORD or (
        is_plain and steps.firsts[step + 1] == steps.firsts[step] + 1
    )


@helper
def _map_letters(steps: StepArrays, step: int, possible: IntegerRows, images: IntegerRows) -> None:
    first, width = steps.firsts[step], steps.firsts[step + 1] - steps.firsts[step]
    table = steps.first_images[steps.channels[step]]
    for place in range(width):
        for digit in range(4):
            images[place, digit] = 0
    for source in range(width):
        for digit in range(1, 4):
            image = steps.images[table + (digit << 2 * (width - 1 - source))]
            for place in range(width):
                letter = image >> 2 * (width - 1 - place) & 3
                images[place, letter] |= possible[steps.wires[first + source], digit]
    for place in range(width):
        x, y, z = images[place, 1], images[place, 2], images[place, 3]
        products = (x & y) | (y & z) | (z & x)  # two letters multiply to the third
        for digit in range(1, 4):
            possible[steps.wires[first + place], digit] = images[place, digit] | products


@helper
def _spread_letters(steps: StepArrays, step: int, possible: IntegerRows, acts: int) -> None:
    """On a wire where the step has a letter, it can only multiply a string by that one."""
    for entry in range(steps.firsts[step], steps.firsts[step + 1]):
        wire, own = steps.wires[entry], steps.letters[entry]
        if own == ANY_LETTER:
            continue
        others = 0 if own else -1
        for digit in range(1, 4):
            others |= 0 if own >> (digit - 1) & 1 else possible[wire, digit]
        for digit in range(1, 4):
            possible[wire, digit] |= acts if own >> (digit - 1) & 1 else acts & others


@scalar_kernel
def _join_alike(reached: IntegerRows, alike: float) -> tuple[Integers, Integers]:
    """Each bundle's owner, whose row becomes the union of those it owns; and each row's size."""
    bundles, words = reached.shape
    owners, heads, head_count = np.arange(bundles), np.empty(bundles, np.int64), 0
    sizes, smallest = np.zeros(bundles, np.int64), np.zeros(bundles, np.int64)
    for bundle in range(bundles):
        for word in range(words):
            sizes[bundle] += count_bits(reached[bundle, word])
        smallest[bundle] = sizes[bundle]
        for place in range(max(0, head_count - _COMPARED), head_count):
            head, union = heads[place], 0
            for word in range(words):
                union += count_bits(reached[head, word] | reached[bundle, word])
            least = min(smallest[head], sizes[bundle])
            if least >= alike * union:
                owners[bundle], sizes[head], smallest[head] = head, union, least
                for word in range(words):
                    reached[head, word] |= reached[bundle, word]
                break
        if owners[bundle] == bundle:
            heads[head_count], head_count = bundle, head_count + 1
    return owners, sizes
