"""Expands a walk's first branchings exactly, as the start of a sampler of single paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.dead_ends import Constraint, forced_branches
from pauliprop_torch.engines.bitsliced.compiler.pauli_sum import Strings
from pauliprop_torch.engines.strings.plan.actions import framed
from pauliprop_torch.engines.strings.plan.layout import laid_out
from pauliprop_torch.engines.strings.rows import KEY, coefficients_of
from pauliprop_torch.engines.strings.sharing.job import grow
from pauliprop_torch.model.operations import Rotation, Step
from pauliprop_torch.model.paulis import Terms, X, Y, Z
from pauliprop_torch.passes.cones import Cone
from pauliprop_torch.passes.step_arrays import PackedSteps
from pauliprop_torch.runtime.budget import Budget

_PARITY_LETTER = {1: Y, 2: X, 3: Z}  # digit & mask is odd where this letter anticommutes


@dataclass(frozen=True)
class Expansion:
    strings: Strings
    rest: Sequence[Step]
    forced: Sequence[Sequence[Constraint]]  # for each step of `rest`


def expand(
    starts: Terms, steps: Sequence[Step], ends: Terms, held: int, budget: Budget
) -> Expansion:
    """It stops at about `held` words of strings, or once the budget is spent."""
    on_start, forced = forced_branches(steps, ends)
    used = {qubit for _, string in starts for qubit, _ in string}.union(*(s.qubits for s in steps))
    spare = max(used, default=0) + 1  # it holds X in every string, to turn an odd parity even
    filtered: list[Step] = [_filter(each, spare) for each in on_start]
    steps_done = [0] * len(filtered)  # by the time that each of `filtered` is next
    for done, (step, constraints) in enumerate(zip(steps, forced, strict=True)):
        filtered += [step, *(_filter(each, spare) for each in constraints)]
        steps_done += [done] + [done + 1] * len(constraints)

    marked = tuple((size, (*string, (spare, X))) for size, string in starts)
    cone = Cone.whole(PackedSteps(filtered, spare + 1), marked)
    layout = laid_out(cone, framed(cone, absorbs=False), cone.members, closes=False)
    outcome = grow(layout, held // (layout.starts.shape[1] - KEY), budget)

    done = len(steps)
    if outcome.line < layout.length:
        row, first_inner = layout.steps[outcome.line], cone.source.arrays.first_inner
        done = steps_done[
            row if row < len(filtered) else first_inner.searchsorted(row, "right") - 1
        ]
    keys = outcome.rows[:, KEY:].copy()
    keys[:, len(used) >> 5] &= ~(1 << (len(used) & 31))
    places = {wire: place for place, wire in enumerate(sorted(used))}
    keys = np.ascontiguousarray(keys[:, : max(1, -(-len(used) // 32))])
    return Expansion(
        Strings(places, keys, coefficients_of(outcome.rows)), steps[done:], forced[done:]
    )


def _filter(constraint: Constraint, spare: int) -> Rotation:
    """Drops the strings that break the constraint: those that anticommute with its axis."""
    letters = {wire: _PARITY_LETTER[mask] for wire, mask in constraint.masks.items() if mask}
    letters |= {spare: Z} if constraint.parity else {}
    return Rotation("filter", tuple(letters), tuple(letters.values()), 0.0, 0.0)
