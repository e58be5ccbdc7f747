"""Walk → Plan, as the paper's estimator or with the variance reductions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.grouping import term_groups, traced_groups
from pauliprop_torch.engines.bitsliced.compiler.masking import quickest_program
from pauliprop_torch.engines.bitsliced.compiler.program import Plan, Program, Stratum
from pauliprop_torch.engines.bitsliced.compiler.strings import Strings
from pauliprop_torch.engines.bitsliced.compiler.tracing import Trace, trace
from pauliprop_torch.model.operations import Role
from pauliprop_torch.model.paulis import IDENTITY_TERMS
from pauliprop_torch.passes.fusion import fuse
from pauliprop_torch.passes.ladders import gather_rotations
from pauliprop_torch.passes.walk import Walk

STRATA_OF_AN_EXPANSION = 16


@dataclass(frozen=True)
class Budget:
    """Counted in words of strings and in work, so that every machine stops at the same step."""

    held: int
    work: int


EXPANSION = Budget(held=2**17, work=2**23)


def plain_plan(walk: Walk, samples: float = math.inf) -> Plan:
    """`samples` changes none of them: it only says how much compiling they will repay."""
    strata: list[Stratum] = []
    for terms, traced in traced_groups(walk):
        starts = Strings.of(terms)
        share = len(terms) / len(walk.starts)
        program = quickest_program(traced, starts, walk.ends, share * samples)
        strata += _strata(traced, starts, 1, program)
    if all(stratum.log_range == -math.inf for stratum in strata):
        # Every sample is 0. The paper's range does not see that, and this is the paper's estimator.
        strata = [replace(stratum, log_range=0.0) for stratum in strata]
    return Plan(tuple(strata)) if strata else _certain_plan(0.0)


def simplified(walk: Walk) -> Walk:
    steps = gather_rotations(fuse(gather_rotations(walk.steps), 1))
    return replace(walk, steps=fuse(fuse(steps, 2), 3))


def optimized_plan(walk: Walk, budget: Budget = EXPANSION) -> Plan:
    is_backward = bool(walk.steps) and walk.steps[-1].role is Role.STATE
    if any(step.branches and step.role is not Role.STATE for step in walk.steps):
        if is_backward and budget.work and (value := _by_all_strings(walk, budget)) is not None:
            return _certain_plan(value)
        walk = simplified(walk)
    groups = term_groups(walk)
    count = max(1, len(groups))
    strata: list[Stratum] = []
    settled: list[float] = []
    for terms in groups:
        traced = trace(Strings.of(terms), walk.steps, walk.ends)
        if traced.is_certain:
            settled.append(traced.certain_value(terms))
            continue
        from pauliprop_torch.engines.bitsliced.expansion import expand
        from pauliprop_torch.passes.orders import swept

        cone = swept(traced.cone, walk.wires) if is_backward else traced.cone
        expansion = expand(terms, cone, walk.ends, budget.held // count + 1, budget.work // count)
        if not expansion.rest:
            settled.append(expansion.strings.overlap(walk.ends))
            continue
        rest = trace(expansion.strings, expansion.rest, walk.ends, expansion.forced)
        if not rest.is_zero:
            strata += _strata(rest, expansion.strings, max(1, STRATA_OF_AN_EXPANSION // count))
    if not strata:
        return _certain_plan(math.fsum(settled))
    return Plan(tuple(strata), stratified=True, offset=math.fsum(settled))


def _by_all_strings(walk: Walk, budget: Budget) -> float | None:
    """Before fusing, which can hide that steps commute."""
    from pauliprop_torch.engines.strings.cones import Cones
    from pauliprop_torch.engines.strings.exact import AllStrings

    return AllStrings(budget.work, budget.held).value(Cones(walk))


def _strata(
    traced: Trace, strings: Strings, most: int, program: Program | None = None
) -> Iterator[Stratum]:
    """Up to `most` runs of the strings with about equal weight, sharing one program."""
    program, sizes = program or traced.program(), np.abs(strings.coefficients)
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
