"""Expands the first branchings exactly, merging equal strings, until a budget ends."""

from collections.abc import Sequence
from dataclasses import dataclass

from pauliprop_torch.compiler.forcing import Constraint, forced_branches
from pauliprop_torch.compiler.strings import Strings, TooManyStrings
from pauliprop_torch.model.operations import Step
from pauliprop_torch.model.paulis import Terms

STEP_OVERHEAD = 1000  # NumPy's fixed cost for a step, in words handled


@dataclass(frozen=True)
class Budget:
    """Counted in words of strings, not seconds, so that every machine stops at the same step."""

    held: int
    handled: int


@dataclass(frozen=True)
class Expansion:
    strings: Strings
    rest: Sequence[Step]
    forced: Sequence[Sequence[Constraint]]  # for each step of `rest`
    handled: int


def expand(starts: Terms, steps: Sequence[Step], ends: Terms, budget: Budget) -> Expansion:
    on_start, forced = forced_branches(steps, ends)
    strings = Strings.of(starts, steps).satisfying(on_start)
    most, handled, done = budget.held // len(strings.keys), 0, 0
    while done < len(steps) and len(strings) and handled < budget.handled:
        try:
            strings = strings.after(steps[done], forced[done], most)
        except TooManyStrings:
            break
        handled += strings.keys.size + STEP_OVERHEAD
        done += 1
    rest = steps[done:] if len(strings) else ()
    return Expansion(strings, rest, forced[done:], handled)
