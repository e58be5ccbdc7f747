import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pauliprop_torch.engines.bitsliced.compiler import masks
from pauliprop_torch.engines.bitsliced.compiler.program import ZEROS, Op
from pauliprop_torch.engines.bitsliced.planner import plain_plan
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.problems.e3lin2 import random_instance
from pauliprop_torch.problems.qaoa import objective, qaoa_circuit
from tests.oracle import Case
from tests.samplers import directed_walk


def masked_coins(plan):
    codes = (stratum.program.code for stratum in plan.strata)
    return sum(((code[:, 0] == Op.COIN) & (code[:, 4] != ZEROS)).sum() for code in codes)


def assert_same_samples(walk, **options):
    plain, masked = (
        BitSlicedSampler(plain_plan(walk, samples), "a", **options).sample(0, 2**16)
        for samples in (0, math.inf)
    )
    assert (masked.nonzero, masked.log_range) == (plain.nonzero, plain.log_range)
    assert masked.total == pytest.approx(plain.total, rel=1e-12, abs=1e-9)
    assert masked.squares == pytest.approx(plain.squares, rel=1e-12)


@given(st.integers(0, 2**32), st.sampled_from(["heisenberg", "schrodinger"]))
def test_masks_change_no_sample(seed, method):
    case = Case(seed, 4, 10)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(masks, "_WORTH", math.inf)
        patch.setattr(masks, "_FEWEST_COINS", 0)
        assert_same_samples(directed_walk(case.circuit, case.observable, method))


@pytest.mark.parametrize("gamma, is_masked", [(math.pi / 8, True), (math.pi / 4, False)])
def test_only_biased_coins_are_masked(gamma, is_masked):
    instance = random_instance(12, 16, 4, "a")
    walk = backward_walk(qaoa_circuit(instance, [gamma], [math.pi / 4]), objective(instance))
    assert bool(masked_coins(plain_plan(walk))) == is_masked
    assert_same_samples(walk)
    masked, plain = (plain_plan(walk, samples).strata[0].program for samples in (2**40, 2**20))
    assert len(masked.code) < len(plain.code) / 2
    assert_same_samples(walk, fused=False)
