import math

import numpy as np
import pytest

from pauliprop_torch.engines.bitsliced.strata import Allocation
from pauliprop_torch.statistics.bounds import (
    Stopping,
    bernstein,
    best_rate,
    hoeffding,
    martingale_bound,
)
from pauliprop_torch.statistics.estimate import summarize
from pauliprop_torch.statistics.sums import Sums


def test_the_bounds_follow_their_formulas():
    # 600 samples of +2, 200 of −2 and 200 of 0.
    sums = Sums(task="a", log_range=math.log(3), count=1000, nonzero=800, total=800, squares=3200)
    result, variance = summarize(sums, "heisenberg", 0.05), (3200 - 640) / 999
    assert result.value == 0.8
    assert result.stderr == pytest.approx(math.sqrt(variance / 1000))
    assert result.hoeffding == pytest.approx(3 * math.sqrt(2 * math.log(40) / 1000))
    assert result.bernstein == pytest.approx(
        math.sqrt(2 * variance * math.log(80) / 1000) + 14 * math.log(80) / 999
    )


def test_one_sample_has_no_variance_to_go_by():
    result = summarize(
        Sums(task="a", log_range=0, count=1, nonzero=1, total=1, squares=1), "heisenberg", 0.01
    )
    assert result.stderr == result.bernstein == math.inf


def test_sums_of_different_tasks_do_not_add():
    with pytest.raises(ValueError, match="'a' and 'b'"):
        Sums(task="a", log_range=0) + Sums(task="b", log_range=0)


@pytest.mark.parametrize("budget", [1, 4096, 4097, 10**6, 2**60])
def test_all_looks_together_spend_at_most_delta(budget):
    looks = Stopping.looks(budget)
    assert looks[-1] == budget
    assert looks == sorted(set(looks))
    assert sum(2 * Stopping.spent(count, 0.01) for count in looks) <= 0.01


@pytest.mark.parametrize("count", [40, 100, 171, 1000, 5000])
@pytest.mark.slow
def test_bernstein_covers_on_part_of_a_stratified_block(count):
    """Strata that are nearly certain, one of them rare: the sample variance is at its worst."""
    chances, means, misses = np.array([0.02, 0.48, 0.5]), np.array([-1.0, 1.0, 0.9]), 0
    for key in range(200):
        lanes = Allocation(key, chances, stratified=True).lanes(0, count)
        counts = sum(last - first for _, first, last in lanes)
        sums = Sums(
            task="a", log_range=0, count=count, total=counts @ means, squares=counts @ means**2
        )
        misses += abs(sums.total / count - chances @ means) > bernstein(sums, 0.02)
    assert misses <= 4


def test_the_step_that_closes_the_proof_for_stratified_samples():
    s, deviation = np.meshgrid(np.linspace(1e-3, 0.25, 200), np.linspace(0, 0.5, 200))
    bound = s * deviation + 7 / 6 * s**2  # in units of the width 2B
    assert (bound >= s * np.hypot(deviation, bound) + (0.5**0.5 + 1 / 6) * s**2).all()
    few = Sums(task="a", log_range=0, count=150)
    assert bernstein(few, 0.01) == hoeffding(0, 150, 0.01)


def test_sums_of_two_choices_of_auto_are_never_added():
    first, second = (
        Sums(task="a", log_range=0.0, count=1, method=name)
        for name in ("heisenberg", "schrodinger")
    )
    assert (first + first).count == 2
    with pytest.raises(ValueError, match="different estimators"):
        first + second


@pytest.mark.parametrize("variance, quantum", [(1e-6, 1e-6), (1e-2, 1e-3), (1e-6, 1e-3)])
def test_a_foretold_rate_narrows_the_martingale_bound_and_a_wrong_one_costs_little(
    variance, quantum
):
    known = variance, quantum, 0.01
    plain, rate = martingale_bound(*known), best_rate(*known)
    gaussian = math.sqrt(2 * variance * math.log(2 / 0.01))  # with all of δ on the best λ
    assert gaussian < martingale_bound(*known, rate) < 0.83 * plain
    assert plain < martingale_bound(*known, rate * 1e4) < 1.25 * plain
