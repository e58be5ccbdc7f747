"""Walk → Plan, as the paper's estimator or with the variance reductions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pauliprop_torch.budget import Budget, Rate
from pauliprop_torch.engines.bitsliced.compiler.grouping import MOST_PROGRAMS, traced_groups
from pauliprop_torch.engines.bitsliced.compiler.masking import quickest_program
from pauliprop_torch.engines.bitsliced.compiler.program import Plan, Program, Stratum
from pauliprop_torch.engines.bitsliced.compiler.strings import Strings
from pauliprop_torch.engines.bitsliced.compiler.tracing import Trace, trace
from pauliprop_torch.errors import InputError
from pauliprop_torch.model.operations import Role, Step, Transfer
from pauliprop_torch.model.paulis import IDENTITY_TERMS, Terms
from pauliprop_torch.passes.fusion import fuse
from pauliprop_torch.passes.ladders import gather_rotations
from pauliprop_torch.passes.walk import Walk

STRATA_OF_AN_EXPANSION = 16


_TRACING_SECONDS = 6.0  # the most for all programs together, unless one alone takes more


@dataclass(frozen=True)
class Effort:
    """How far the first branchings are expanded: in words of strings, and in seconds of work."""

    held: int
    seconds: float

    def within(self, seconds: float) -> "Effort":
        share = min(1.0, seconds / self.seconds)
        return Effort(int(share * self.held) + 1, share * self.seconds)


FULL_EFFORT = Effort(held=2**17, seconds=0.5)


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
    return Plan(tuple(strata)) if strata else certain_plan(0.0)


def simplified(walk: Walk) -> Walk:
    steps = gather_rotations(fuse(gather_rotations(walk.steps), 1))
    return replace(walk, steps=fuse(fuse(steps, 2), 3))


def optimized_plan(walk: Walk, effort: Effort = FULL_EFFORT, budget: Budget | None = None) -> Plan:
    """It is refused if it does not fit into the budget."""
    from pauliprop_torch.engines.bitsliced.expansion import expand

    budget, is_backward = budget or Budget(), bool(walk.steps) and walk.steps[-1].role is Role.STATE
    if any(step.branches and step.role is not Role.STATE for step in walk.steps):
        budget.charge(Rate.FUSED_STEP * len(walk.steps))
        walk = simplified(walk)
    groups = list(_groups(walk, is_backward, min(_TRACING_SECONDS, budget.left)))
    count, tracing = max(1, len(groups)), sum(_tracing_seconds(steps) for _, steps in groups)
    if tracing > budget.left:
        raise InputError(f"not planned: its programs would take about {tracing:.1g} s")
    budget.charge(tracing)
    strata: list[Stratum] = []
    settled: list[float] = []
    for terms, steps in groups:
        traced = trace(Strings.of(terms), steps, walk.ends)
        if traced.is_certain:
            settled.append(traced.certain_value(terms))
            continue
        own = Budget(effort.seconds / count, budget)
        expansion = expand(terms, traced.acting, walk.ends, effort.held // count + 1, own)
        if not expansion.rest:
            settled.append(expansion.strings.overlap(walk.ends))
            continue
        rest = trace(expansion.strings, expansion.rest, walk.ends, expansion.forced)
        if not rest.is_zero:
            strata += _strata(rest, expansion.strings, max(1, STRATA_OF_AN_EXPANSION // count))
    if not strata:
        return certain_plan(math.fsum(settled))
    return Plan(tuple(strata), stratified=True, offset=math.fsum(settled))


def _tracing_seconds(steps: list[Step]) -> float:
    """Each is traced twice. A table's logic grows with its entries."""
    tables = (step for step in steps if isinstance(step, Transfer) and not step.channel.is_clifford)
    return Rate.TRACED_STEP * (len(steps) + sum(np.count_nonzero(s.ptm) for s in tables) / 6)


def _groups(walk: Walk, is_backward: bool, seconds: float) -> Iterator[tuple[Terms, list[Step]]]:
    """The terms of each program, and their cone. A term alone has the smallest range."""
    from pauliprop_torch.passes.cones import cones_of
    from pauliprop_torch.passes.orders import in_good_order
    from pauliprop_torch.passes.packed import PackedSteps

    cones = cones_of(PackedSteps(walk.steps, walk.wires), walk.starts, seconds, Rate.TRACED_STEP)
    once = sum(Rate.CONE + Rate.TRACED_STEP * len(cone.members) for cone in cones)
    for cone in cones:
        steps = in_good_order(cone) if is_backward and cone.branches else cone.steps
        programs = max(1, min(seconds / once, MOST_PROGRAMS / len(cones)))
        size = math.ceil(len(cone.terms) / int(programs))
        yield from ((cone.terms[k : k + size], steps) for k in range(0, len(cone.terms), size))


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


def certain_plan(value: float) -> Plan:
    """The estimator that is left when nothing branches: every weight is 0."""
    start = Strings.of(IDENTITY_TERMS)
    return Plan(tuple(_strata(trace(start, (), ()), start, 1)), offset=value)
