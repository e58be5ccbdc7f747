import math
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pauliprop_torch import Circuit, Observable
from pauliprop_torch.engines.bitsliced.compiler.program import COIN_BITS
from pauliprop_torch.engines.bitsliced.device_check import check_plans
from pauliprop_torch.engines.bitsliced.planner import plain_plan
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.engines.bitsliced.strata import Allocation
from pauliprop_torch.engines.bitsliced.torch_executor import plain_coin
from pauliprop_torch.engines.sampler import Chunks
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.tensor_words import mix
from tests.oracle import Case
from tests.samplers import directed_walk, make_sampler

CASES = ["QAOA, m = 80", "van den Nest", "noisy kicked Ising"]


@pytest.fixture(scope="module")
def plans():
    return check_plans()


def assert_same(first, second):
    assert (first.count, first.nonzero) == (second.count, second.nonzero)
    assert first.nonzero > 0
    assert first.total == pytest.approx(second.total, rel=1e-12)
    assert first.squares == pytest.approx(second.squares, rel=1e-12)


def test_the_mixing_function_is_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert splitmix.draws(1234567, np.arange(1, 4)).tolist() == published
    states = torch.tensor([splitmix.signed(1234567 + k * splitmix.GAMMA) for k in (1, 2, 3)])
    assert mix(states).tolist() == [splitmix.signed(word) for word in published]


@pytest.mark.parametrize("probability", [0.5, 0.75, 0.2929, 0.999, 1e-3])
def test_the_coin_has_its_bias_in_every_lane(probability):
    seeds = mix(torch.arange(2**16))
    heads = plain_coin(torch.full_like(seeds, -1), seeds, 3, round(probability * 2**COIN_BITS))
    lanes = ((heads[:, None] >> torch.arange(64)) & 1).numpy()
    scores = (lanes.mean(axis=0) - probability) / math.sqrt(probability * (1 - probability) / 2**16)
    assert abs(scores.sum() / 8) < 4
    assert stats.chi2.sf((scores**2).sum(), 64) > 1e-4
    assert lanes.sum(axis=1).var() == pytest.approx(64 * probability * (1 - probability), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_sums_do_not_depend_on_how_they_are_drawn(plans, case):
    cuts = [0, 1, 63, 4096, 70_001, 300_007]
    whole = BitSlicedSampler(plans[case], "a").sample(0, cuts[-1])
    for options in {"threads": 3}, {"fused": False}:
        assert_same(BitSlicedSampler(plans[case], "a", **options).sample(0, cuts[-1]), whole)
    small_batches = BitSlicedSampler(plans[case], "a")
    for executor in small_batches._executors:
        executor.batch_words = 5
    assert_same(small_batches.sample(0, cuts[-1]), whole)
    sampler = BitSlicedSampler(plans[case], "a")
    assert_same(reduce(add, (sampler.sample(*span) for span in pairwise(cuts))), whole)
    assert_same(reduce(add, Chunks(sampler, 1e-4).of(0, cuts[-1])), whole)
    assert BitSlicedSampler(plans[case], "b").sample(0, cuts[-1]).total != whole.total


def test_samples_far_along_are_as_good_as_the_first(plans):
    sampler, far = BitSlicedSampler(plans["van den Nest"], "a"), 2**50 - 12345
    first, later = sampler.sample(0, 2**20), sampler.sample(far, far + 2**20)
    assert 0 < abs(first.total - later.total) < 5 * math.sqrt(2 * first.squares)


def test_stabilizer_sums_do_not_depend_on_sharding():
    case = Case(3, 3, 8, widest=1)
    sampler = make_sampler(case.circuit, case.observable, "stabilizer", "a", optimize=False)
    assert_same(sampler.sample(0, 777) + sampler.sample(777, 3000), sampler.sample(0, 3000))


@pytest.mark.slow
def test_weights_whose_parts_overflow_are_kept_as_logarithms():
    circuit = Circuit(1).prepare("+", 0)
    for _ in range(2500):  # factors √2 and 1/√2, counted apart
        circuit.rotate("Z", 0, math.pi / 4).phase_damp(0.5, 0)
    observable = Observable.product([([[1, 1], [1, 1]], 0)])
    plan = plain_plan(directed_walk(circuit, observable, "heisenberg"))
    assert plan.strata[0].program.logarithmic
    fused, plain = (BitSlicedSampler(plan, "a", fused=f).sample(0, 2**14) for f in (True, False))
    assert_same(fused, plain)
    assert fused.squares == pytest.approx(4 * fused.nonzero)
    assert fused.total / fused.count == pytest.approx(1, abs=0.06)


@given(start=st.integers(0, 2**28), size=st.integers(1, 2**28), stratified=st.booleans())
def test_every_sample_gets_one_stratum(start, size, stratified):
    allocation = Allocation(7, np.array([0.5, 0.001, 0.3, 0.199, 0.0]), stratified)
    counts = np.array([last - first for _, first, last in allocation.lanes(start, start + size)])
    assert counts.min() == counts[:, -1].max() == 0
    assert counts.sum() == size


@pytest.mark.slow
@pytest.mark.parametrize("stratified", [False, True])
def test_part_of_a_block_is_a_fair_draw(stratified):
    chances = np.array([0.6, 0.0005, 0.3995])
    counts = np.array(
        [next(Allocation(key, chances, stratified).lanes(0, 100))[2] for key in range(600)]
    )
    assert stats.chisquare(counts.sum(axis=0), 60_000 * chances).pvalue > 0.001
    assert counts[:, 0].var() == pytest.approx(100 * 0.6 * 0.4, rel=0.2)


def test_a_whole_stratified_block_has_its_shares_to_within_two():
    chances = np.array([0.6, 0.0005, 0.3995])
    ((_, _, counts),) = Allocation(1, chances, True).lanes(0, 4096)
    assert np.abs(counts - 4096 * chances).max() < 2
