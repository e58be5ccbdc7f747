import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pauliprop_torch.engines.bitsliced import planner
from pauliprop_torch.engines.bitsliced.compiler import term_groups
from pauliprop_torch.engines.bitsliced.expansion import expand
from pauliprop_torch.engines.bitsliced.planner import Effort
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.engines.bitsliced.torch_executor import TorchExecutor
from pauliprop_torch.methods.exact import exact_value
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.passes.fusion import fuse
from pauliprop_torch.passes.ladders import gather_rotations
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.statistics.bounds import bernstein
from tests.oracle import Case
from tests.samplers import directed_walk, make_sampler

cases = st.builds(Case, st.integers(0, 2**32), st.integers(1, 6), st.integers(2, 10))
directions = pytest.mark.parametrize("method", ["heisenberg", "schrodinger"])
budgets = st.sampled_from([Effort(1, 0), Effort(4, 1e-9), Effort(6, 60.0), Effort(100, 60.0)])


def assert_agrees(sums, value):
    error = abs(sums.offset + sums.total / sums.count - value)
    assert error <= bernstein(sums, 1e-6) + 1e-10
    if sums.nonzero > 1000:
        # The slack is for a path so rare that it was never drawn.
        slack = min(0.003, 10 * math.exp(sums.log_range) / sums.count) + 1e-10
        assert error <= 5 * sums.stderr + slack


def expanded(walk):
    expansion = expand(walk.starts, walk.steps, walk.ends, 10**7, Budget())
    assert not expansion.rest
    return expansion.strings.overlap(walk.ends)


@directions
@given(case=cases)
def test_the_papers_estimator_agrees_with_a_density_matrix(method, case):
    plan = planner.plain_plan(directed_walk(case.circuit, case.observable, method))
    assert_agrees(BitSlicedSampler(plan, "test").sample(0, 2**20), case.value)


@directions
@given(case=cases, budget=budgets)
def test_the_optimized_estimator_agrees_wherever_the_expansion_stops(method, case, budget):
    plan = planner.optimized_plan(directed_walk(case.circuit, case.observable, method), budget)
    assert_agrees(BitSlicedSampler(plan, "test").sample(0, 2**20 - 77), case.value)


def test_an_expansion_that_stops_at_a_mixture_keeps_its_strings():
    case = Case(6, 6, 6)
    walk = directed_walk(case.circuit, case.observable, "schrodinger")
    plan = planner.optimized_plan(walk, Effort(4, 1e-9))
    assert_agrees(BitSlicedSampler(plan, "test").sample(0, 2**20), case.value)


@given(case=cases)
def test_terms_may_share_a_program(case):
    walk = directed_walk(case.circuit, case.observable, "heisenberg")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(term_groups, "MOST_PROGRAMS", 1)
        (stratum,) = (plan := planner.plain_plan(walk)).strata
    assert len(stratum.chances) == len(walk.starts)
    assert_agrees(BitSlicedSampler(plan, "test").sample(0, 2**20), case.value)


@directions
@given(case=cases, budget=st.none() | budgets)
def test_no_sample_exceeds_the_range_and_the_executors_agree(method, case, budget):
    walk = directed_walk(case.circuit, case.observable, method)
    plan = planner.optimized_plan(walk, budget) if budget else planner.plain_plan(walk)
    plan = replace(plan, strata=plan.strata[:3])
    for stratum in plan.strata:
        executor = TorchExecutor(stratum, "cpu")
        planes, live = executor.propagate(np.array([[1, 0, 4096]]))
        weights = executor.weigh(planes, *((live[:, None] >> executor._lanes) & 1).nonzero().T)
        assert (
            weights.abs() * stratum.program.scale <= math.exp(stratum.log_range) * (1 + 1e-12)
        ).all()
    fused, plain = (BitSlicedSampler(plan, "t", fused=f).sample(3, 3000) for f in (True, False))
    assert fused.nonzero == plain.nonzero
    assert fused.squares == pytest.approx(plain.squares, rel=1e-12)
    assert fused.total == pytest.approx(plain.total, rel=1e-12, abs=1e-14 * plain.squares**0.5)


@pytest.mark.slow
@directions
@given(case=cases)
def test_each_optimization_keeps_the_mean(method, case):
    walk = directed_walk(case.circuit, case.observable, method)
    rewrites = [walk.steps, gather_rotations(walk.steps), *planner.fusions(walk.steps)]
    for steps in rewrites + [fuse(walk.steps, width) for width in (1, 2, 3)]:
        assert expanded(replace(walk, steps=steps)) == pytest.approx(case.value, abs=1e-10)


@given(case=cases)
def test_exact_agrees_with_a_density_matrix(case):
    assert exact_value(Problem(Steps(case.circuit), case.observable)) == pytest.approx(
        case.value, abs=1e-10
    )


@given(
    case=st.builds(Case, st.integers(0, 2**32), st.integers(1, 5), st.integers(2, 8), st.just(1)),
    optimize=st.booleans(),
)
def test_stabilizer_propagation_agrees_with_a_density_matrix(case, optimize):
    sampler = make_sampler(case.circuit, case.observable, "stabilizer", "test", optimize=optimize)
    assert np.abs(sampler.values(0, 500)).max() <= math.exp(sampler.empty.log_range) * (1 + 1e-12)
    assert_agrees(sampler.sample(0, 2**14), case.value)
