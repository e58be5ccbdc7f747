"""Orders of a cone's steps that close each wire as early as they can.

Closing a wire in |0⟩ sends X and Y to zero and merges Z into I. So the fewer wires are open at
once, the fewer strings there are. Only steps that commute change places, and no value changes.
"""

import math
from typing import NamedTuple

import numpy as np

from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.operations import Step
from pauliprop_torch.passes.cones import Cone, Wiring
from pauliprop_torch.runtime.arrays import Flags, IntegerRows, Integers
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import lowest_bit

_MOST_PAIRS = 2 * 10**9  # of a step and a wire; a larger cone keeps its written order
_MOST_TRIES = 60
_LOG_GROWTH = math.log(3)  # of the strings, for each open wire


class Order(NamedTuple):
    places: Integers  # among the cone's steps
    log_score: float  # ln Σ 3^(open wires) over the steps that branch


class _Needs(NamedTuple):
    wires: IntegerRows  # for each step, a bit for each wire that cannot close before it
    totals: Integers  # for each wire, the branching steps that it waits for


def best_orders(cone: Cone, most: int, budget: Budget) -> list[Order]:
    """The best few, with different scores, of as many greedy runs as fit; at least one."""
    steps, wires = len(cone.members), len(cone.wires)
    pairs = (steps + wires) * wires
    if not (steps and pairs <= _MOST_PAIRS):
        return [Order(np.arange(steps), math.inf)]
    each = Rate.ORDER_PAIR * (pairs + 50 * steps + 5000)
    tries = int(max(1, min(_MOST_TRIES, budget.left / each)))
    budget.charge(tries * each)
    return _searched(cone, tries, most)


@derived
def _searched(cone: Cone, tries: int, most: int) -> list[Order]:
    wiring, count = cone.wiring(), len(cone.wires)
    branches = cone.source.arrays.branches[cone.members]
    needs, found = _Needs(*_needs(wiring, branches, count)), {}
    for seed in range(tries):
        places = _greedy(wiring, branches, needs, seed)
        found[round(_score(wiring, branches, places, count), 9)] = places
    return [Order(found[score], score) for score in sorted(found)[:most]]


def in_good_order(cone: Cone, most_open: float = math.inf) -> list[Step]:
    """After a brief search. Empty if far more than so many wires would be open at once."""
    (order,) = best_orders(cone, 1, Budget(Rate.CONE))
    if order.log_score > _LOG_GROWTH * most_open:
        return []
    return [cone.source.steps[member] for member in cone.members[order.places].tolist()]


@scalar_kernel
def _needs(wiring: Wiring, branches: Flags, count: int) -> tuple[Integers, Integers]:
    """A wire's steps fall into runs that share a letter. A step precedes the whole next run."""
    words = (count + 63) >> 6
    needs, totals = np.zeros((len(branches), words), np.int64), np.zeros(count, np.int64)
    from_this_run = np.zeros((count, words), np.int64)  # what the runs from there on need
    from_next_run = np.zeros((count, words), np.int64)
    shared_letters = np.zeros(count, np.int64)
    for step in range(len(branches) - 1, -1, -1):
        for entry in range(wiring.firsts[step], wiring.firsts[step + 1]):
            wire = wiring.wires[entry]
            shared_letters[wire] &= wiring.letters[entry]
            for word in range(words):
                if not shared_letters[wire]:
                    from_next_run[wire, word] = from_this_run[wire, word]
                needs[step, word] |= from_next_run[wire, word]
            shared_letters[wire] = shared_letters[wire] or wiring.letters[entry]
            needs[step, wire >> 6] |= 1 << (wire & 63)
        for entry in range(wiring.firsts[step], wiring.firsts[step + 1]):
            for word in range(words):
                from_this_run[wiring.wires[entry], word] |= needs[step, word]
        _count_in(totals, needs, step, branches[step] * 1)
    return needs, totals


@helper
def _count_in(totals: Integers, needs: IntegerRows, step: int, change: int) -> None:
    for word in range(needs.shape[1] if change else 0):
        bits = needs[step, word]
        while bits:
            totals[64 * word + lowest_bit(bits)] += change
            bits &= bits - 1


@scalar_kernel
def _greedy(wiring: Wiring, branches: Flags, needs: _Needs, seed: int) -> Integers:
    """Close next the wire that waits for the fewest steps. The first wire is at random.

    For an odd seed so are ties. For an even one they go to the wire that opened last, which takes a
    tree, such as a condition on many bits, depth first.
    """
    count, steps, left = len(needs.totals), len(branches), needs.totals.copy()
    opened_at, is_closed = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    waiting, order = np.arange(steps), np.empty(steps, np.int64)
    done, random = 0, seed
    for turn in range(count):
        best, least = 0, math.inf
        for wire in range(count):
            random = random * 6364136223846793005 + 1442695040888963407
            rank = (random >> 40 & 0xFFFFFF) / 2.0**24
            if not seed & 1:
                rank = (steps - opened_at[wire] + rank) / (steps + 1)
            rank += left[wire] if turn or not seed else 0
            if rank < least and not is_closed[wire]:
                best, least = wire, rank
        is_closed[best], kept = True, 0
        for place in range(steps - done):
            step = waiting[place]
            if not needs.wires[step, best >> 6] >> (best & 63) & 1:
                waiting[kept], kept = step, kept + 1
                continue
            order[done], done = step, done + 1
            for entry in range(wiring.firsts[step], wiring.firsts[step + 1]):
                opened_at[wiring.wires[entry]] = opened_at[wiring.wires[entry]] or done
            _count_in(left, needs.wires, step, branches[step] * -1)
    return order


@scalar_kernel
def _score(wiring: Wiring, branches: Flags, order: Integers, count: int) -> float:
    uses_left, is_open = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    for wire in wiring.wires:
        uses_left[wire] += 1
    open_wires, score = 0, -math.inf
    for step in order:
        for entry in range(wiring.firsts[step], wiring.firsts[step + 1]):
            open_wires += not is_open[wiring.wires[entry]]
            is_open[wiring.wires[entry]] = True
        if branches[step]:
            term = _LOG_GROWTH * open_wires
            score = max(score, term) + math.log1p(math.exp(-abs(score - term)))
        for entry in range(wiring.firsts[step], wiring.firsts[step + 1]):
            uses_left[wiring.wires[entry]] -= 1
            open_wires -= not uses_left[wiring.wires[entry]]
    return score
