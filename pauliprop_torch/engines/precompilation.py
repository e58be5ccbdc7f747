"""Compiles all the planner's and the engines' kernels together, the first time that any is needed.

Otherwise a user would meet one pause after another, each in the middle of a call that has a budget.
"""

from functools import cache

from pauliprop_torch.engines.dense.job import Binding
from pauliprop_torch.engines.dense.state_vector import Evolution, StateVector
from pauliprop_torch.engines.strings.clifford_value import lone_value
from pauliprop_torch.engines.strings.plan.layout import likely_layouts
from pauliprop_torch.engines.strings.sharing.propagation import propagate
from pauliprop_torch.engines.strings.sharing.segments import segment_from
from pauliprop_torch.engines.strings.sharing.sorter import Held, Parts, Sorter
from pauliprop_torch.model.operations import turn
from pauliprop_torch.model.paulis import X, Z
from pauliprop_torch.passes.cones import cones_of
from pauliprop_torch.passes.merging import merged_rotations
from pauliprop_torch.passes.step_arrays import PackedSteps
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.jit.compiler import has_compiled
from pauliprop_torch.runtime.machine import Workers
from pauliprop_torch.runtime.ranks import ALONE


@cache
def compile_the_rest() -> None:
    """It does nothing where the kernels so far came from the cache."""
    if not has_compiled():
        return
    steps, terms = [turn("", (0,), (X,), 1.0), turn("", (0,), (Z,), 1.0)], ((1.0, ((0, Z),)),)
    packed = PackedSteps(steps, 1)
    merged_rotations(packed)
    (cone,) = cones_of(packed, terms)
    (layout,) = likely_layouts(cone, 1, Budget(0), guesses=True)
    propagate(layout, 4)
    segment = segment_from(layout.lines, 0, 1, 1, layout.starts[0], 1)
    held = Held.of(Parts.whole(layout.starts), ALONE)
    Sorter(layout.starts.shape[1], Workers(1), ALONE).sorted(held, segment.remainders, 2)
    lone_value(cone, Budget())
    StateVector(Evolution(steps), terms).value(Binding(), 1, lambda _share: None)
