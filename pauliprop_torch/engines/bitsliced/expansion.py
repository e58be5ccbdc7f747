"""Expands a walk's first branchings exactly, as the start of a sampler of single paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.forcing import Constraint, forced_branches
from pauliprop_torch.engines.bitsliced.compiler.strings import Strings
from pauliprop_torch.engines.strings.actions import Actions
from pauliprop_torch.engines.strings.layout import KEY, laid_out
from pauliprop_torch.engines.strings.running import propagate
from pauliprop_torch.model.operations import Rotation, Step
from pauliprop_torch.model.paulis import Terms

_NOTHING = Rotation("start", (), (), 1.0, 0.0)  # carries the constraints on the start strings


@dataclass(frozen=True)
class Expansion:
    strings: Strings
    rest: Sequence[Step]
    forced: Sequence[Sequence[Constraint]]  # for each step of `rest`


def expand(starts: Terms, steps: Sequence[Step], ends: Terms, held: int, work: float) -> Expansion:
    """It stops at about `held` words of strings, or once the work is done."""
    on_start, forced = forced_branches(steps, ends)
    wires = {qubit for _, string in starts for qubit, _ in string}
    wires.update(qubit for step in steps for qubit in step.qubits)
    actions = Actions([_NOTHING, *steps], sorted(wires), absorbs=False, forced=[on_start, *forced])
    layout = laid_out(actions, np.arange(len(steps) + 1), starts, closes=False)
    most = max(len(starts), held // (layout.starts.shape[1] - KEY))
    outcome = propagate(layout, most, most_work=work)
    done = len(steps)
    if outcome.line < layout.lines:  # a step whose own line has run counts, filters or not
        done = int(layout.steps[outcome.line - 1]) if outcome.line else 0
    strings = Strings(actions.place_of, outcome.rows[:, KEY:], outcome.coefficients)
    return Expansion(strings, steps[done:], forced[done:])
