"""Walk → Plan, as the paper's estimator or with the variance reductions."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pauliprop_torch.compiler.expansion import Budget, expand
from pauliprop_torch.compiler.fusion import fuse
from pauliprop_torch.compiler.ladders import gather_rotations
from pauliprop_torch.compiler.program import Plan, Stratum
from pauliprop_torch.compiler.strings import Strings
from pauliprop_torch.compiler.tracing import Trace, trace
from pauliprop_torch.compiler.walk import Walk
from pauliprop_torch.model.operations import Role
from pauliprop_torch.model.paulis import IDENTITY_TERMS, Terms

EXPANSION = Budget(held=2**17, handled=2**24)
# A term alone has the narrowest light cone, but each program is one more pass over the steps.
MOST_STEPS_SEEN, MOST_STEPS_APPLIED = 2**21, 2**16
MOST_PROGRAMS = 1024
STRATA_OF_AN_EXPANSION = 16


def term_groups(walk: Walk) -> list[Terms]:
    programs = min(MOST_PROGRAMS, len(walk.starts), MOST_STEPS_SEEN // (len(walk.steps) + 1))
    if programs > 1 and programs * len(walk.steps) > MOST_STEPS_APPLIED:
        typical = Strings.of(walk.starts[len(walk.starts) // 2 :][:1])
        cone = trace(typical, walk.steps, walk.ends).cone
        programs = min(programs, MOST_STEPS_APPLIED // (len(cone) + 1))
    size = max(1, math.ceil(len(walk.starts) / max(1, programs)))
    return [walk.starts[first : first + size] for first in range(0, len(walk.starts), size)]


def traced_groups(walk: Walk) -> Iterator[tuple[Terms, Trace]]:
    for terms in term_groups(walk):
        yield terms, trace(Strings.of(terms), walk.steps, walk.ends)


def plain_plan(walk: Walk) -> Plan:
    strata = [
        stratum
        for terms, traced in traced_groups(walk)
        for stratum in _strata(traced, Strings.of(terms), 1)
    ]
    if all(stratum.log_range == -math.inf for stratum in strata):
        # Every sample is 0. The paper's range does not see that, and this is the paper's estimator.
        strata = [replace(stratum, log_range=0.0) for stratum in strata]
    return Plan(tuple(strata)) if strata else _certain_plan(0.0)


def simplified(walk: Walk) -> Walk:
    steps = gather_rotations(fuse(gather_rotations(walk.steps), 1))
    return replace(walk, steps=fuse(fuse(steps, 2), 3))


def optimized_plan(walk: Walk, budget: Budget = EXPANSION) -> Plan:
    if any(step.branches and step.role is not Role.STATE for step in walk.steps):
        walk = simplified(walk)
    groups = term_groups(walk)
    count = max(1, len(groups))
    share = Budget(budget.held // count + 1, budget.handled // count)
    strata: list[Stratum] = []
    settled: list[float] = []
    for terms in groups:
        traced = trace(Strings.of(terms), walk.steps, walk.ends)
        if traced.is_certain:
            settled.append(traced.certain_value(terms))
            continue
        expansion = expand(terms, traced.cone, walk.ends, share)
        if not expansion.rest:
            settled.append(expansion.strings.overlap(walk.ends))
            continue
        rest = trace(expansion.strings, expansion.rest, walk.ends, expansion.forced)
        if not rest.is_zero:
            strata += _strata(rest, expansion.strings, max(1, STRATA_OF_AN_EXPANSION // count))
    if not strata:
        return _certain_plan(math.fsum(settled))
    return Plan(tuple(strata), stratified=True, offset=math.fsum(settled))


def _strata(traced: Trace, strings: Strings, most: int) -> Iterator[Stratum]:
    """Up to `most` runs of the strings with about equal weight, sharing one program."""
    program, sizes = traced.program(), np.abs(strings.coefficients)
    before = np.cumsum(sizes) - sizes
    runs = np.floor(most * before / sizes.sum()).clip(max=most - 1)
    for run in np.unique(runs):
        members = runs == run
        weight = float(sizes[members].sum())
        inputs = traced.inputs[members, : program.input_words]
        yield Stratum(program, weight, traced.log_range, inputs, sizes[members] / weight)


def _certain_plan(value: float) -> Plan:
    """The estimator that is left when nothing branches: every weight is 0."""
    start = Strings.of(IDENTITY_TERMS)
    return Plan(tuple(_strata(trace(start, (), ()), start, 1)), offset=value)
