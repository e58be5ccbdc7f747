"""`spread` on deep circuits, beside a state vector."""

import statistics

import pytest

from benchmarks.families import FAMILIES, instance
from benchmarks.spreads import ratio
from pauliprop_torch import estimate


@pytest.mark.slow
def test_it_covers_the_error_without_being_useless():
    ratios = [ratio(family, seed) for family in FAMILIES for seed in (210, 211, 212)]
    assert sum(each < 1 for each in ratios) <= 1
    assert statistics.median(ratios) < 30


def test_a_value_that_fades_away_says_how_much_may_be_missing():
    """All budgets agree on a value near zero here, since each loses nearly all the norm."""
    case = instance("floquet", 15, narrow=True)
    found = estimate(case.circuit(), case.observable, method="truncated", strings=512)
    assert 0.3 < estimate(case.circuit(), case.observable).value - found.value < found.spread


def test_a_drifting_value_has_a_notice_and_a_settled_one_has_none():
    def drifts(family, seed):
        case = instance(family, seed, narrow=True)
        found = estimate(case.circuit(), case.observable, method="truncated", strings=8192)
        return found.biased and any("still drifting" in notice for notice in found.notices)

    assert drifts("floquet", 27)
    assert not drifts("kicked", 12)
