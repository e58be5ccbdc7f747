"""Exact values of small problems in NumPy alone, so that a first call compiles nothing.

The light cone, the order and the state vector here are plain forms of the compiled ones.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import islice
from operator import or_

import numpy as np

from pauliprop_torch.engines.dense.gates import kraus_of, paulis_of
from pauliprop_torch.engines.dense.job import Binding, DenseJob
from pauliprop_torch.engines.dense.operator import DenseOperator, narrow_steps
from pauliprop_torch.engines.dense.state_vector import Evolution, StateVector
from pauliprop_torch.model.operations import Rotation, Step, Transfer
from pauliprop_torch.model.paulis import Terms, basis, index_of
from pauliprop_torch.model.wide_operations import PTM_QUBITS
from pauliprop_torch.passes.commutation import ANY_LETTER, adds_letters, letters_of
from pauliprop_torch.runtime.arrays import Complex
from pauliprop_torch.runtime.budget import Rate

_MOST_STEPS, _MOST_TERMS = 2000, 128
_MOST_BITS, _MOST_GATES = 10, 400  # of a state vector on which NumPy is as quick as the kernel
_MOST_STARTS = 4  # wires of terms that share an operator, since they are all open from the start


def operators_on_cones(
    steps: Sequence[Step], terms: Terms, users: int, seconds: float
) -> list[DenseJob] | None:
    """For Heisenberg's steps, and one of so many observables.

    None if together they would take `seconds` longer than laying out their cones for strings.
    """
    is_narrow = len({wire for _, string in terms for wire, _ in string}) <= _MOST_STARTS
    groups = [terms] if is_narrow else [(term,) for term in terms]
    if len(groups) * users > _MOST_TERMS:
        return None
    allowed = Rate.CONE + seconds / (len(groups) * users)
    most_steps, jobs = min(_MOST_STEPS, allowed / (2 * Rate.DENSE_STEP)), list[DenseJob]()
    for group in groups:
        cone = list(islice(_light_cone(steps, group), int(most_steps) + 1))
        if _narrow_count(cone) > most_steps:
            return None
        jobs.append(DenseOperator(_closing_early(cone), group))
        if jobs[-1].seconds(1) > allowed:
            return None
    return jobs


def _narrow_count(steps: Sequence[Step]) -> int:
    """About how many there are once wide rotations have become ladders."""
    wide = (step for step in steps if isinstance(step, Rotation) and len(step.qubits) > PTM_QUBITS)
    return len(steps) + 4 * sum(len(step.qubits) for step in wide)


def _light_cone(steps: Sequence[Step], terms: Terms) -> Iterator[Step]:
    """passes/cones.py says why the other steps change nothing."""
    possible: dict[int, int] = {}  # on each wire, a bit for each letter that a string can have
    for _, string in terms:
        for wire, digit in string:
            possible[wire] = possible.get(wire, 0) | 1 << (digit - 1)
    reached = possible.keys()
    for step in steps:
        if reached.isdisjoint(step.qubits) and step.is_unital:
            continue
        own = dict(zip(step.qubits, letters_of(step), strict=True))
        if step.is_unital and not any(possible.get(wire, 0) & ~own[wire] for wire in own):
            continue
        yield step
        for wire, letters in own.items() if adds_letters(step) else ():
            keeps_to_its_own = letters & ANY_LETTER and not possible.get(wire, 0) & ~letters
            possible[wire] = letters & ANY_LETTER if keeps_to_its_own else ANY_LETTER


def _closing_early(steps: Sequence[Step]) -> list[Step]:
    """Finishes next the wire that waits for the fewest steps. Each wire keeps its own order."""
    waits: dict[int, int] = {}  # for each wire, a bit for each step that it waits for
    for place, step in enumerate(steps):
        needed = reduce(or_, (waits.get(wire, 0) for wire in step.qubits), 1 << place)
        waits.update(dict.fromkeys(step.qubits, needed))
    ordered, waiting = [], list(waits.values())
    while waiting:
        nearest = min(waiting, key=int.bit_count)
        others = ~nearest
        waiting = [left for needed in waiting if (left := needed & others)]
        while nearest:
            ordered.append(steps[(nearest & -nearest).bit_length() - 1])
            nearest &= nearest - 1
    return ordered


class PlainStateVector(StateVector):
    """For fixed angles, and terms without an observable's blocks."""

    @staticmethod
    def suits(evolution: Evolution, terms: int) -> bool:
        if not evolution.applies or evolution.has_blocks or terms > _MOST_TERMS:
            return False
        gates = _narrow_count(evolution.gates[: _MOST_GATES + 1])
        return len(evolution.bit_of) <= _MOST_BITS and gates <= _MOST_GATES

    def value(self, binding: Binding, threads: int, progress: Callable[[float], None]) -> float:
        if (state := binding.states.get(self.evolution)) is None:
            state = _evolved(self.evolution)
            binding.states[self.evolution] = state
        paulis, index = paulis_of(self._terms, self.evolution.bit_of), np.arange(len(state))
        signs = 1.0 - 2 * (np.bitwise_count(index & paulis.z[:, None]) & 1)
        overlaps = (signs * state[index ^ paulis.x[:, None]]) @ state.conj()
        phases = np.array([1, -1j, -1, 1j])[np.bitwise_count(paulis.x & paulis.z) & 3]
        return math.fsum(paulis.coefficients * (phases * overlaps).real)


def _evolved(evolution: Evolution) -> Complex:
    bits = evolution.bits
    state: Complex = np.zeros(2**bits, dtype=complex)
    state[0] = 1
    axes = list(reversed(range(bits)))  # the bit that each axis of the state stands for
    for step in reversed(list(narrow_steps(evolution.gates[::-1]))):
        assert isinstance(step, Transfer | Rotation)
        own = [evolution.bit_of[qubit] for qubit in step.qubits]
        wanted = own + [bit for bit in axes if bit not in own]
        gathered = state.reshape((2,) * bits).transpose(list(map(axes.index, wanted)))
        state, axes = _matrix(step) @ gathered.reshape(2 ** len(own), -1), wanted
    return state.reshape((2,) * bits).transpose(np.argsort(axes)[::-1]).ravel()


def _matrix(step: Transfer | Rotation) -> Complex:
    """By which the state is multiplied, for a step as Heisenberg has it."""
    if isinstance(step, Transfer):
        return kraus_of(step.channel)[0]
    paulis, half = basis(len(step.qubits)), math.atan2(step.sin, step.cos) / 2
    return math.cos(half) * paulis[0] + 1j * math.sin(half) * paulis[index_of(step.digits)]
