"""The engine on tensors, against density matrices; and the kernel against it."""

import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.field import kicked
from pauliprop_torch import Circuit
from pauliprop_torch.engines.strings.kernel.shard import KEEP_ALL
from pauliprop_torch.engines.strings.pilots import ROUNDING, TRUNCATION
from pauliprop_torch.engines.strings.rows import HASH, KEY, coefficients_of, merged_rows
from pauliprop_torch.engines.strings.sharing import propagation
from pauliprop_torch.engines.strings.sharing.job import Job, propagate
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.passes.turns import as_rotations
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.runtime.checkpoint_folder import FolderShelf
from pauliprop_torch.runtime.ranks import ALONE
from pauliprop_torch.statistics.bounds import martingale_bound
from tests.engines.strings.test_checkpoints import bits, mixed_job, stopped_at
from tests.engines.strings.test_propagation import as_written, layout_of, seeds, whole_layout
from tests.lattices import lattice
from tests.oracle import Case
from tests.runtime import on_ranks

pytestmark = pytest.mark.parametrize(
    "device", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda)]
)
RESCUING = TRUNCATION._replace(rescues=True)
TALLIES = "variance", "quantum", "dropped", "dropped_squares", "correction"
cases = st.builds(Case, seeds, st.integers(1, 5), st.integers(2, 10))


def on_tensors(device, layout, strings, rule=KEEP_ALL, threshold=0.0):
    return Job(layout, strings, rule, threshold, device=device).run(ALONE, 1)


def assert_twins(device, layout, rule, threshold):
    """Returns the strings that both are left with, if anything was rounded."""
    kernel = propagate(layout, 10**6, rule, threshold=threshold)
    twin = on_tensors(device, layout, 10**6, rule, threshold)
    own, others = merged_rows(kernel.rows), merged_rows(twin.rows)
    assert (len(own), len(others)) == (len(kernel.rows), len(twin.rows))
    assert np.array_equal(own[:, KEY:], others[:, KEY:])
    assert coefficients_of(own) == pytest.approx(coefficients_of(others), abs=1e-12)
    for name in TALLIES:
        assert getattr(kernel, name) == pytest.approx(getattr(twin, name), abs=1e-12), name
    return len(own) if kernel.quantum or kernel.dropped else 0


def left_open(circuit, observable, more_terms=()):
    """No wire closes, and the last steps are not run, so that many strings are left at the end."""
    walk = backward_walk(circuit, observable)
    steps, terms = as_rotations(walk.steps), (*walk.starts, *more_terms)
    layout = as_written(steps, walk.wires, terms, closes=False)
    ends = np.flatnonzero(layout.lines.first_bits == 0)
    return replace(layout, steps=layout.steps[: ends[len(ends) * 2 // 3]])


@given(case=cases)
def test_it_agrees_with_a_density_matrix(device, case):
    assert on_tensors(device, whole_layout(case), 10**6).value == pytest.approx(
        case.value, abs=1e-10
    )


@pytest.mark.parametrize("rule", [ROUNDING, TRUNCATION], ids=["rounding", "truncation"])
def test_the_kernel_rounds_alike_under_every_kind_of_noise(device, rule):
    layouts = [whole_layout(Case(seed, 4, 10, 2)) for seed in range(12)]
    for case in (lattice(seed, 2, 4, 3) for seed in range(8)):
        layouts.append(layout_of(case.circuit, case.observable, case.noise))
    left = [
        assert_twins(device, each, rule._replace(key=k), 0.0137) for k, each in enumerate(layouts)
    ]
    assert sum(left) >= 8


@pytest.mark.parametrize("rule", [ROUNDING, RESCUING], ids=["rounding", "truncation"])
@pytest.mark.parametrize("shard", [40, 6000])
def test_the_kernel_keeps_the_same_strings_of_several_words(device, rule, shard, monkeypatch):
    monkeypatch.setattr(propagation, "SHARD", shard)
    circuit = Circuit(70)
    for layer in range(5):
        for qubit in range(70):
            circuit.rotate("X", qubit, 0.3 + 0.01 * qubit).amplitude_damp(
                0.01 * (layer == 3), qubit
            )
        for qubit in range(70):
            circuit.rotate("ZZ", [qubit, (qubit + 29) % 70], 0.35)
    layout = left_open(circuit, parse_observable("Z2 + X40 Y41 + Y62 Z33"))
    assert layout.starts.shape[1] == KEY + 3
    assert assert_twins(device, layout, rule, 0.000137) > 300


def test_the_kernel_rescues_and_corrects_alike(device):
    circuit, rule = Circuit(6), RESCUING._replace(corrects=True)
    for qubit in [*range(6)] * 4:
        circuit.rotate("X", qubit, 0.1).rotate("ZZ", [qubit, (qubit + 1) % 6], 0.03)
        circuit.amplitude_damp(0.02, qubit)
    layout = layout_of(circuit, parse_observable("Y2"))
    rules = [rule._replace(key=key) for key in range(6)]
    assert all(assert_twins(device, layout, own, 0.000137) for own in rules)
    assert len({propagate(layout, 10**5, own, threshold=0.000137).correction for own in rules}) > 3


def test_strings_that_share_a_hash_are_not_confused(device):
    case = lattice(3, 2, 3, 2, "relaxing")
    layout = layout_of(case.circuit, case.observable, case.noise)
    expected = propagate(layout, 10**6).value
    for rows in layout.starts, layout.lines.factors:
        rows[:, HASH] &= 255
    assert on_tensors(device, layout, 10**7).value == pytest.approx(expected, abs=1e-12)
    assert propagate(layout, 10**7).value == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(2))
def test_a_population_under_a_budget_is_unbiased_and_its_bound_covers(device, seed):
    for case in (Case(1000 * seed + k, 4, 14, 2) for k in range(1000)):
        layout = whole_layout(case)
        if abs(case.value) > 0.1 and 0 < propagate(layout, 8, ROUNDING).variance < 0.3:
            break
    runs = [on_tensors(device, layout, 6, ROUNDING._replace(key=key)) for key in range(60)]
    errors = np.array([run.value for run in runs]) - case.value
    assert abs(errors.mean()) <= 4 * errors.std() / math.sqrt(len(runs)) < abs(case.value)
    assert np.mean(errors**2) <= 1.6 * np.mean([run.variance for run in runs])
    size = observable_contents(case.observable).largest
    bounds = [size * martingale_bound(r.variance / size**2, r.quantum / size, 0.05) for r in runs]
    assert (np.abs(errors) > np.array(bounds) + 1e-12).sum() <= 3


@given(case=cases, strings=st.integers(1, 12))
def test_what_truncation_drops_bounds_its_error(device, case, strings):
    outcome = on_tensors(
        device, whole_layout(case), strings, RESCUING if strings % 2 else TRUNCATION
    )
    assert abs(outcome.value - case.value) <= outcome.dropped + 1e-10


@pytest.mark.parametrize("rule", [ROUNDING, TRUNCATION])
def test_it_uses_its_budget_and_no_more(device, rule):
    layout = left_open(kicked(0.7, 7, "", "").circuit(), parse_observable("Z62"))
    kept = len(on_tensors(device, layout, 500, rule).rows)
    assert 0.7 * len(propagate(layout, 500, rule).rows) < kept <= 500
    assert on_tensors(device, layout, 500).line < layout.length


def test_no_tensor_is_made_on_another_device(device):
    """One that is made without naming the device would have no values, and mix with no other."""
    jobs = [mixed_job(), replace(mixed_job(RESCUING), strings=50)]
    circuit = kicked(0.3, 4, "", "").circuit()
    jobs.append(
        Job(layout_of(circuit, parse_observable("Z62")), 8, RESCUING._replace(corrects=True))
    )
    for job in jobs:
        expected = replace(job, device=device).run(ALONE, 1)
        with torch.device("meta"):
            assert bits(replace(job, device=device).run(ALONE, 1)) == bits(expected)


def test_a_stopped_run_ends_with_the_same_bits(device, tmp_path):
    job, shelf, told = replace(mixed_job(), device=device), FolderShelf(tmp_path, 1e6), []
    for share in 0.3, 0.6:
        stopped_at(share, job, shelf)
    assert bits(job.run(ALONE, 1, shelf, told.append)) == bits(job.run(ALONE, 1))
    assert told[0] > 0.6


def test_neither_engine_resumes_a_run_of_the_other(device, tmp_path, monkeypatch):
    on_ranks.shrink(monkeypatch.setattr)
    kernel, twin = mixed_job(), replace(mixed_job(), device=device)
    for stopped, other in (kernel, twin), (twin, kernel):
        shelf, told = FolderShelf(tmp_path / stopped.name, 1e6), []
        stopped_at(0.5, stopped, shelf)
        other.run(ALONE, 1, shelf, told.append)
        assert (len(shelf.sealed(stopped.name)), told[0]) == (1, 0)
