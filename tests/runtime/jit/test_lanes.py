"""Eight lanes at a time against NumPy, and the strings' kernel on other kinds of processor."""

import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core import codegen

from pauliprop_torch.runtime.jit import lanes
from pauliprop_torch.runtime.jit.scalars import pointer
from pauliprop_torch.runtime.jit.vectors import store

RUNS = """
from tests.engines.strings.test_tensors import *

case, propagation.SHARD = lattice(0, 2, 4, 4, "relaxing"), 300
layout = layout_of(case.circuit, case.observable, case.noise)
for rule in ROUNDING, RESCUING._replace(corrects=len(layout.mean_field.at_start) > 0):
    print(bits(propagate(layout, 2000, rule)))
"""


@numba.njit
def each_operation(values, places, found):
    own, chosen, out = pointer(values), lanes.eight_from(pointer(places), 0), pointer(found)
    first = lanes.eight_from(own, 0)
    store(out, 0, lanes.gather(own, chosen & 15))
    store(out, 8, lanes.look_up(own, 1, chosen) + lanes.look_up_32(own, chosen))
    store(out, 16, lanes.negated_if_odd(first * first + first / 3.0, chosen))
    lanes.scatter(out, (chosen & 7) + 24, first)
    return lanes.append(out, 32, first, first > 0.0), lanes.total_of(first)


@given(seed=st.integers(0, 2**32))
def test_each_operation_gives_numpys_bits(seed):
    rng, found, scattered = np.random.default_rng(seed), np.zeros(40), np.zeros(8)
    values, places = rng.normal(size=32), rng.integers(-(2**62), 2**62, 8)
    end, total = each_operation(values, places, found)
    first = values[:8]
    scattered[places & 7] = first
    signed = (first * first + first / 3) * (1 - 2 * (places & 1))
    looked_up = values[1 + (places & 15)] + values[places & 31]
    parts = values[places & 15], looked_up, signed, scattered, first[first > 0]
    assert np.array_equal(found[:end], np.concatenate(parts))
    assert total == np.cumsum(first)[-1]


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names a processor of that kind")
@pytest.mark.parametrize("features", ["", "+avx2"])
def test_strings_have_the_same_bits_with_fewer_instructions(features):
    if features and features not in codegen.get_host_cpu_features():
        pytest.skip("this processor lacks them")

    def shown(**variables):
        return subprocess.check_output([sys.executable, "-c", RUNS], env=os.environ | variables)

    assert shown(NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES=features) == shown()
