"""Walk → Plan, as the paper's estimator or with the variance reductions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.masks import quickest_program
from pauliprop_torch.engines.bitsliced.compiler.pauli_sum import Strings
from pauliprop_torch.engines.bitsliced.compiler.program import Plan, Program, Stratum
from pauliprop_torch.engines.bitsliced.compiler.term_groups import MOST_PROGRAMS, traced_groups
from pauliprop_torch.engines.bitsliced.compiler.trace import Trace, trace
from pauliprop_torch.errors import InputError
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.operations import Role, Step, Transfer
from pauliprop_torch.model.paulis import IDENTITY_TERMS, Terms
from pauliprop_torch.passes.fusion import fuse
from pauliprop_torch.passes.ladders import gather_rotations
from pauliprop_torch.passes.walk import Walk
from pauliprop_torch.runtime.budget import Budget, Rate

STRATA_OF_AN_EXPANSION = 16

Group = tuple[Terms, list[Step]]  # the terms of one program, and their cone


@dataclass(frozen=True)
class Effort:
    """How far the first branchings are expanded: in words of strings, and in seconds of work."""

    held: int
    seconds: float
    tracing: float = 6.0  # the seconds for all programs together, unless the least take more
    longest: float = math.inf  # past which even those are refused

    def within(self, seconds: float) -> "Effort":
        share = min(1.0, seconds / self.seconds)
        return replace(self, held=int(share * self.held) + 1, seconds=share * self.seconds)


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


def fusions(steps: list[Step]) -> list[list[Step]]:
    """The steps fused on up to three qubits, on up to two, and on one."""
    on_one = gather_rotations(fuse(gather_rotations(steps), 1))
    on_two = fuse(on_one, 2)
    return [fuse(on_two, 3), on_two, on_one]


def optimized_plan(walk: Walk, effort: Effort = FULL_EFFORT, budget: Budget | None = None) -> Plan:
    """It is refused if it does not fit into the budget."""
    from pauliprop_torch.engines.bitsliced.expansion import expand

    budget, versions = budget or Budget(), [walk.steps]
    if any(step.branches and step.role is not Role.STATE for step in walk.steps):
        budget.charge(Rate.FUSED_STEP * len(walk.steps))
        versions = fusions(walk.steps)
    groups, tracing = _affordable_groups(walk, versions, min(effort.tracing, budget.left))
    count = max(1, len(groups))
    if tracing > min(budget.left, effort.longest):
        raise InputError(
            f"not planned: its programs would take about {tracing:.1g} s, more than max_seconds"
        )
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


def _affordable_groups(
    walk: Walk, versions: list[list[Step]], seconds: float
) -> tuple[list[Group], float]:
    """Of the first version of the steps that can be traced in time, or else of the quickest.

    Fusing lowers the range, but a wide table can take as long as a thousand rotations.
    """
    is_backward, tried = bool(walk.steps) and walk.steps[-1].role is Role.STATE, []
    for steps in versions:
        groups = list(_groups(replace(walk, steps=steps), is_backward, seconds))
        tried.append((groups, sum(_tracing_seconds(own) for _, own in groups)))
        if tried[-1][1] <= seconds:
            break
    return min(tried, key=lambda each: each[1])


def _tracing_seconds(steps: list[Step]) -> float:
    """Each is traced twice."""
    tables = (step for step in steps if isinstance(step, Transfer) and not step.channel.is_clifford)
    return Rate.TRACED_STEP * (len(steps) + sum(_as_steps(step.channel) for step in tables))


@derived
def _as_steps(table: Channel) -> float:
    """Its logic grows with its entries, and more with their different sizes, which need coins."""
    sizes = np.abs(table.ptm[table.ptm != 0])
    return len(sizes) / 6 + len(np.unique(sizes.astype(np.float32)))


def _groups(walk: Walk, is_backward: bool, seconds: float) -> Iterator[Group]:
    """A term alone has the smallest range."""
    from pauliprop_torch.passes.cones import cones_of
    from pauliprop_torch.passes.orders import in_good_order
    from pauliprop_torch.passes.step_arrays import PackedSteps

    packed = PackedSteps(walk.steps, walk.wires)
    cones = cones_of(packed, walk.starts, seconds, step_seconds=Rate.TRACED_STEP)
    once = sum(Rate.CONE + _tracing_seconds(cone.steps) for cone in cones)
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
