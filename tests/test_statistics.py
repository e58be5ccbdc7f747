import math

import pytest

from pauliprop_torch.statistics import Stopping, Sums, summarize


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
