"""Light cones, and orders of the steps that close each wire as early as they can.

Closing a wire in |0⟩ sends X and Y to zero and merges Z into I. So the fewer wires are open at
once, the fewer strings there are. Only steps that commute change places, and no value changes.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.jit.compiling import scalar_kernel
from pauliprop_torch.jit.scalars import lowest_bit
from pauliprop_torch.model.operations import Step
from pauliprop_torch.model.paulis import Integers, Terms
from pauliprop_torch.passes.commutation import ANY_LETTER, PAULI_NOISE, letters_of

MOST_PAIRS = 2 * 10**9  # of a step and a wire; a larger cone keeps its written order
_MOST_REMEMBERED = 10**6  # steps, in all orders
_LOG_GROWTH = math.log(3)  # of the strings, for each open wire


@dataclass(frozen=True)
class Order:
    steps: Integers
    log_score: float  # ln Σ 3^(open wires) over the steps that branch


_SEARCHED: dict[bytes, list[Order]] = {}


class Graph:
    """The steps as arrays. Entries `firsts[k]` to `firsts[k + 1]` are step k's wires."""

    def __init__(self, steps: Sequence[Step], wires: int) -> None:
        self.wire_count = wires
        self.firsts = np.cumsum([0, *(len(step.qubits) for step in steps)])
        self.wires = np.array([qubit for step in steps for qubit in step.qubits], dtype=np.int64)
        self.letters = np.array([x for step in steps for x in letters_of(step)], dtype=np.int64)
        self.is_unital = np.array([step.is_unital for step in steps], dtype=bool)
        self.branches = np.array([step.branches for step in steps], dtype=bool)

    def cone(self, terms: Terms) -> NDArray[np.bool_]:
        """The steps that can act on these terms."""
        possible = np.zeros(self.wire_count, dtype=np.int64)
        for _, string in terms:
            for qubit, digit in string:
                possible[qubit] |= 1 << (digit - 1)
        return _cone(self.firsts, self.wires, self.letters, self.is_unital, possible)


class Sweeps:
    """The orders of one light cone."""

    def __init__(self, graph: Graph, cone: NDArray[np.bool_]) -> None:
        self.written = np.flatnonzero(cone)
        sizes = np.diff(graph.firsts)
        entries = np.repeat(cone, sizes)
        used, self._wires = np.unique(graph.wires[entries], return_inverse=True)
        self._firsts = np.concatenate([[0], np.cumsum(sizes[cone])])
        self._letters, self._branches = graph.letters[entries], graph.branches[cone]
        self._count = len(used)
        self.pairs = len(self.written) * len(used)  # the work of one greedy run

    def best(self, tries: int, most: int) -> list[Order]:
        """The best few of some greedy runs, with different scores."""
        if not 0 < self.pairs <= MOST_PAIRS:
            return [Order(self.written, math.inf)]
        # Other angles, other observables and later calls often have a cone of the same shape.
        shape = hashlib.blake2b(repr((tries, most, len(self._firsts))).encode())
        for array in self._firsts, self._wires, self._letters, self._branches:
            shape.update(array.tobytes())
        if (best := _SEARCHED.get(key := shape.digest())) is None:
            found = {}
            for seed in range(tries):
                places, score = _greedy(
                    self._firsts, self._wires, self._branches, *self._needs, seed
                )
                found[round(score, 9)] = places
            if len(_SEARCHED) * len(self.written) > _MOST_REMEMBERED:
                _SEARCHED.clear()
            best = _SEARCHED[key] = [Order(found[score], score) for score in sorted(found)[:most]]
        return [Order(self.written[order.steps], order.log_score) for order in best]

    @cached_property
    def _needs(self) -> Any:
        return _needs(self._firsts, self._wires, self._letters, self._branches, self._count)


def swept(cone: Sequence[Step], wires: int) -> list[Step]:
    """A light cone of Heisenberg's walk, in a good order."""
    sweeps = Sweeps(Graph(cone, wires), np.ones(len(cone), dtype=bool))
    (order,) = sweeps.best(min(8, 1 + 10**6 // (sweeps.pairs + 1)), 1)
    return [cone[index] for index in order.steps.tolist()]


@scalar_kernel
def _cone(firsts: Any, wires: Any, letters: Any, is_unital: Any, possible: Any) -> Any:
    acts = np.zeros(len(is_unital), np.bool_)
    for step in range(len(acts)):
        acts[step] = not is_unital[step]
        for entry in range(firsts[step], firsts[step + 1]):
            if possible[wires[entry]] & ~letters[entry]:
                acts[step] = True
        if acts[step] and not letters[firsts[step]] & PAULI_NOISE:
            for entry in range(firsts[step], firsts[step + 1]):
                own = letters[entry]
                if own != ANY_LETTER:
                    stays = own and not possible[wires[entry]] & ~own
                    possible[wires[entry]] = own if stays else ANY_LETTER
    return acts


@scalar_kernel
def _needs(firsts: Any, wires: Any, letters: Any, branches: Any, count: int) -> Any:
    """For each step the wires that cannot close before it, as bits; and each wire's total.

    The steps on a wire fall into runs that share a letter. A step precedes the whole next run.
    """
    words = (count + 63) >> 6
    needs = np.zeros((len(branches), words), np.int64)
    this_run, next_run = np.zeros((count, words), np.int64), np.zeros((count, words), np.int64)
    shared, totals = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for step in range(len(branches) - 1, -1, -1):
        for entry in range(firsts[step], firsts[step + 1]):
            wire = wires[entry]
            shared[wire] &= letters[entry]
            for word in range(words):
                if not shared[wire]:
                    next_run[wire, word] = this_run[wire, word]
                needs[step, word] |= next_run[wire, word]
            shared[wire] = shared[wire] or letters[entry]
            needs[step, wire >> 6] |= 1 << (wire & 63)
        for word in range(words):
            bits = needs[step, word]
            for entry in range(firsts[step], firsts[step + 1]):
                this_run[wires[entry], word] |= bits
            while bits and branches[step]:
                totals[64 * word + lowest_bit(bits)] += 1
                bits &= bits - 1
    return needs, totals


@scalar_kernel
def _greedy(firsts: Any, wires: Any, branches: Any, needs: Any, totals: Any, seed: int) -> Any:
    """Close next the wire that needs the fewest steps. The first wire is at random.

    For an odd seed so are ties. For an even one they go to the wire that opened last, which takes a
    tree, such as a condition on many bits, depth first.
    """
    count, steps = len(totals), len(branches)
    left, unused = totals.copy(), np.zeros(count, np.int64)
    for wire in wires:
        unused[wire] += 1
    opened_at, is_chosen = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    waiting, order = np.arange(steps), np.empty(steps, np.int64)
    done, opened, score, state = 0, 0, -math.inf, seed
    for turn in range(count):
        best, least = 0, math.inf
        for wire in range(count):
            state = state * 6364136223846793005 + 1442695040888963407
            rank = (state >> 40 & 0xFFFFFF) / 2.0**24
            if not seed & 1:
                rank = (steps - opened_at[wire] + rank) / (steps + 1)
            rank += left[wire] if turn or not seed else 0
            if rank < least and not is_chosen[wire]:
                best, least = wire, rank
        is_chosen[best], kept = True, 0
        for place in range(steps - done):
            step = waiting[place]
            if not needs[step, best >> 6] >> (best & 63) & 1:
                waiting[kept], kept = step, kept + 1
                continue
            order[done], done = step, done + 1
            for entry in range(firsts[step], firsts[step + 1]):
                if not opened_at[wires[entry]]:
                    opened, opened_at[wires[entry]] = opened + 1, done
            if branches[step]:
                term = _LOG_GROWTH * opened
                score = max(score, term) + math.log1p(math.exp(-abs(score - term)))
                for word in range(needs.shape[1]):
                    bits = needs[step, word]
                    while bits:
                        left[64 * word + lowest_bit(bits)] -= 1
                        bits &= bits - 1
            for entry in range(firsts[step], firsts[step + 1]):
                unused[wires[entry]] -= 1
                opened -= not unused[wires[entry]]
    return order, score
